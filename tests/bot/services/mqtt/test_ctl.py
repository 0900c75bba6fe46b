"""`rollgammon ctl` against a real daemon and broker."""

import asyncio
import json
import signal
import subprocess
import sys
from functools import partial

import pytest

from bot.config.time_control import PRESETS
from bot.lab.club_daemons import club_daemon
from bot.lab.loopback import free_port, rollgammon
from tests.bot.fakes import FakeThinker, until
from tests.bot.operated import alice_config, command_line, operated, typed
from tests.bot.services.mqtt.support import observing


async def test_every_command_takes_effect(broker, club, tmp_path, capsys):
    (tmp_path / "ctl.toml").write_text(f"[MQTT]\nport = {broker.port}")
    ctl = partial(typed, capsys, "ctl", "--config", tmp_path / "ctl.toml")
    entrant = {"tournaments": {"register_automatically": False}}
    config = alice_config(club, tmp_path, entrant, mqtt={"port": broker.port, "commands": True})
    (slow := FakeThinker()).gate.clear()
    async with (
        observing(broker) as observer,
        club_daemon(club, slow, {"bob": {}}, PRESETS["casual"].with_share(1)),
        operated(config) as daemon,
    ):
        await observer.first("status", online=True)
        status, printed = await ctl("status")
        assert (status, "mode=running" in printed) == (0, True)

        assert (await ctl("pause"))[0] == 0
        assert await ctl("invite", "bob", 1) == (2, "rollgammon: no match may begin: the daemon is paused\n")
        assert await ctl("RESUME") == (0, "running\n")
        assert json.loads((await ctl("reload", "--json"))[1])["result"] == "reloaded"

        refusal = "rollgammon: the server refused: There is no one called nobody"
        assert await ctl("invite", "nobody", 1) == (1, refusal)
        assert await ctl("invite", "bob", 1, "casual") == (0, "invited bob\n")
        await observer.first("events/match_started")
        assert daemon.status().tables[0].clock.ours.delay_seconds == 15
        assert (await ctl("set-time-control", "bob", "move_seconds=7"))[0] == 0
        assert daemon.status().tables[0].clock.control == "7 s a move"

        assert (await ctl("join-tournament", 7, "--server", "alice"))[0] == 0
        await observer.first("events/tournament", tournament=7, state="registered")

        assert (await ctl("drain"))[0] == 0
        slow.gate.set()
        await observer.first("status", mode="stopped")
        assert observer.on("events/match_ended")
        assert (await ctl("status"))[0] == 1
        status, printed = await ctl("pause", "--timeout", 0.5)
        assert (status, "no answer" in printed) == (1, True)


async def test_the_status_is_for_people_only_on_a_terminal(broker, club, tmp_path, capsys, monkeypatch):
    ctl = partial(typed, capsys, "ctl", "status", "--port", broker.port)
    (slow := FakeThinker()).gate.clear()
    async with (
        observing(broker) as observer,
        club_daemon(club, slow, {"bob": {}}) as bob,
        operated(alice_config(club, tmp_path, mqtt={"port": broker.port}), slow),
    ):
        bob.invite(None, "alice", 5, "move_seconds=3600")
        await until(lambda: any(status["matches"] for status in observer.on("status")))
        [line] = (await ctl())[1].splitlines()
        assert " status online=true mode=running " in line
        monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
        lines = (await ctl())[1].splitlines()
        assert lines[0] == "The daemon is running."
        assert {"Server:   alice, online as alice, rated 1500", "Match:    0-0 against bob on alice, to 5"} < {*lines}
        assert json.loads((await ctl("--json"))[1])["mode"] == "running"


async def test_a_strangers_status_cannot_steer_the_terminal(broker, capsys, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    odd = {"online": 1, "mode": [], "started_at": 1e99, "servers": 7, "matches": [3, {}], "problems": ["\x1b[2J"]}
    async with observing(broker) as observer:
        await observer.client.publish("rollgammon/status", json.dumps(odd), qos=1, retain=True)
        status, printed = await typed(capsys, "ctl", "status", "--port", broker.port)
    assert (status, printed.splitlines()[-1]) == (0, r"Problem:  \x1b[2J")


async def test_watch_follows_the_events_until_ctrl_c(broker, club, tmp_path):
    command = rollgammon("ctl", "watch", "--json", "--port", str(broker.port))
    async with operated(alice_config(club, tmp_path, mqtt={"port": broker.port})) as daemon:
        watch = await asyncio.create_subprocess_exec(*command, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        try:
            while "online" not in json.loads(await watch.stdout.readline()):
                pass
            daemon.pause()
            while (fields := json.loads(await watch.stdout.readline())).get("event") != "mode":
                pass
            assert fields["mode"] == "paused"
        finally:
            watch.send_signal(signal.SIGINT)
            _, errors = await watch.communicate()
    assert (watch.returncode, errors) == (0, b"")


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        ("invite", 2, "invite takes OPPONENT [LENGTH] [TIME_CONTROL]"),
        ("invite bob five", 2, "LENGTH should be a whole number"),
        ("pause now", 2, "no more words"),
        ("pause --server club", 2, "only for invite"),
        ("pause --host mqtt://me:secret@127.0.0.1", 2, "without a scheme"),
        ("pause --topic a/#", 2, "topic: should be words"),
        ("pause", 1, "cannot use the broker"),
        ("watch", 1, "cannot use the broker"),
    ],
)
def test_a_mistake_gets_one_line(capsys, words, status, cause):
    found, printed = command_line(capsys, "ctl", *words.split(), "--port", free_port())
    assert (found, len(printed.splitlines())) == (status, 1)
    assert cause in printed
    assert "secret" not in printed
