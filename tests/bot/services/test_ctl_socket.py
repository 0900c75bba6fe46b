"""`rollgammon ctl` against a real daemon that has no broker."""

import asyncio
import json
import os
import socket
import stat
import subprocess
import sys
from contextlib import asynccontextmanager, closing
from functools import partial

import pytest

from bot.club.server import Club
from bot.club.settings import ClubSettings, TournamentSettings
from bot.config.time_control import PRESETS
from bot.daemon.events import ClusterChanged
from bot.lab.club_daemons import club_daemon
from bot.lab.loopback import free_port
from bot.services import ctl_socket
from bot.services.mqtt import remote
from bot.services.mqtt.remote import NoAnswerError
from tests.bot.fakes import FakeThinker, until
from tests.bot.operated import alice_config, command_line, operated, typed


@pytest.fixture
async def club():
    async with Club(ClubSettings(port=0, seed=1, tournaments=[TournamentSettings(id=7, title="Cup")])) as club:
        yield club


@asynccontextmanager
async def watching(state_dir):
    """Yields the messages and the warnings so far."""
    seen, warnings = [], []
    task = asyncio.create_task(ctl_socket.watch(state_dir, seen.append, warnings.append))
    try:
        await until(lambda: seen)
        yield seen, warnings
    finally:
        task.cancel()
        await asyncio.wait([task])


def has(messages, **fields):
    return any(fields.items() <= message.items() for message in messages)


async def test_every_command_takes_effect(club, tmp_path, capsys):
    (tmp_path / "bot.toml").write_text('state_dir = "."')
    ctl = partial(typed, capsys, "ctl", "--config", tmp_path / "bot.toml")
    config = alice_config(club, tmp_path, {"tournaments": {"register_automatically": False}})
    (slow := FakeThinker()).gate.clear()
    async with (
        club_daemon(club, slow, {"bob": {}}, PRESETS["casual"].with_share(1)),
        operated(config) as daemon,
        watching(tmp_path) as (seen, warnings),
    ):
        status, printed = await ctl("status")
        assert (status, " status online=true mode=running " in printed) == (0, True)

        assert (await ctl("pause"))[0] == 0
        assert await ctl("invite", "bob", 1) == (2, "rollgammon: no match may begin: the daemon is paused\n")
        assert await ctl("resume") == (0, "running\n")
        assert json.loads((await ctl("reload", "--json"))[1])["result"] == "reloaded"
        status, printed = await ctl("invite", "b" * 100_000)
        assert (status, "at most 4096 bytes" in printed) == (2, True)

        refusal = "rollgammon: the server refused: There is no one called nobody"
        assert await ctl("invite", "nobody", 1) == (1, refusal)
        assert await ctl("invite", "bob", 1, "casual") == (0, "invited bob\n")
        await until(lambda: has(seen, event="match_started", opponent="bob"))
        assert (await ctl("set-time-control", "bob", "move_seconds=7"))[0] == 0
        assert daemon.status().tables[0].clock.control == "7 s a move"
        await until(lambda: any(message.get("matches") for message in seen))

        assert (await ctl("join-tournament", 7, "--server", "alice"))[0] == 0
        await until(lambda: has(seen, event="tournament", tournament=7, state="registered"))

        assert (await ctl("drain"))[0] == 0
        slow.gate.set()
        await until(lambda: warnings)
    assert has(seen, event="decision") and has(seen, event="match_ended")
    assert (seen[-1]["online"], seen[-1]["mode"]) == (False, "stopped")
    numbers = [message["sequence"] for message in seen if "event" in message]
    assert numbers == list(range(1, len(numbers) + 1))
    for action in ("status", "pause", "watch"):
        status, printed = await ctl(action)
        assert (status, f"no daemon at {tmp_path}/ctl.sock" in printed) == (1, True)


async def test_watch_goes_on_after_a_restart(club, tmp_path, monkeypatch):
    monkeypatch.setattr(ctl_socket, "RECONNECT_SECONDS", 0.01)
    config = alice_config(club, tmp_path)
    async with operated(config) as first, watching(tmp_path) as (seen, warnings):
        first.stop()
        await until(lambda: warnings and not (tmp_path / "ctl.sock").exists())
        seen.clear()
        async with operated(config):
            await until(lambda: has(seen, online=True))
            assert warnings == [f"lost the daemon at {tmp_path}/ctl.sock; trying again"]


@pytest.mark.parametrize("folder", ["state", "é" * 120])
async def test_only_the_owner_may_open_the_socket_whatever_the_umask_and_the_path(club, tmp_path, capsys, folder):
    (tmp_path / folder).mkdir()
    usual = os.umask(0)
    try:
        async with operated(alice_config(club, tmp_path / folder)):
            assert stat.filemode((tmp_path / folder / "ctl.sock").stat().st_mode) == "srw-------"
            assert await typed(capsys, "ctl", "resume", "--state-dir", tmp_path / folder) == (0, "running\n")
    finally:
        os.umask(usual)
    assert not (tmp_path / folder / "ctl.sock").exists()


async def test_a_refused_account_is_told_why(club, tmp_path):
    program = """
import asyncio, os, pathlib
from bot.services.ctl_socket import read_status
os.chdir({folder!r})
if os.getuid() == 0:
    os.setuid(65534)
else:
    os.chmod("ctl.sock", 0)  # only root can become somebody else
asyncio.run(read_status(pathlib.Path(), 60))
"""
    tmp_path.chmod(0o755)
    async with operated(alice_config(club, tmp_path)):
        command = [sys.executable, "-c", program.format(folder=str(tmp_path))]
        done = await asyncio.to_thread(subprocess.run, command, capture_output=True, text=True)
    assert done.stderr.endswith("cannot open ctl.sock: only the daemon's account may\n")


async def test_a_daemon_with_a_broker_opens_no_socket(club, tmp_path):
    async with operated(alice_config(club, tmp_path, mqtt={"port": free_port()})):
        assert not (tmp_path / "ctl.sock").exists()


async def test_a_file_in_the_way_is_kept_and_the_daemon_goes_on(club, tmp_path, caplog):
    (tmp_path / "ctl.sock").write_text("notes")
    async with operated(alice_config(club, tmp_path)) as daemon:
        assert daemon.status().servers[0].state == "online"
    assert "ctl will not reach this daemon" in caplog.text
    assert (tmp_path / "ctl.sock").read_text() == "notes"


async def test_callers_that_say_nonsense_or_stop_reading_hold_up_nobody(club, tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(ctl_socket, "FAREWELL_SECONDS", 0.01)
    monkeypatch.chdir(tmp_path)
    async with operated(alice_config(club, tmp_path)) as daemon:
        calls = [await asyncio.open_unix_connection("ctl.sock") for _ in range(4)]
        for (_, writer), request in zip(calls, [b"", b"watch\n", b"\xff[\n", b"x" * 2**21], strict=True):
            writer.write(request)
        assert json.loads(await calls[1][0].readline())["online"]
        assert "a command is a JSON object" in json.loads(await calls[2][0].readline())["error"]
        for _ in range(100):
            daemon.stream.publish(ClusterChanged(1, 1, "x" * 20_000))
        assert (await ctl_socket.send(tmp_path, {"command": "pause"}, 60))["ok"]
    assert await calls[0][0].read() == b""
    for _, writer in calls:
        writer.close()
    assert [record.message for record in caplog.records if record.levelname == "ERROR"] == []


async def test_a_stuck_daemon_is_given_up_on(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with closing(socket.socket(socket.AF_UNIX)) as stuck:
        stuck.bind("ctl.sock")
        stuck.listen()
        with pytest.raises(NoAnswerError, match=r"no answer from the daemon at .* within 0\.05 s"):
            await ctl_socket.read_status(tmp_path, 0.05)


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        ("-c bot.toml --state-dir .", 2, "not both"),
        ("--state-dir . --topic a", 2, "leave out the broker's options"),
        ("-c bot.toml --tls", 2, "has no [mqtt] table"),
        ("--state-dir bot.toml", 1, "Not a directory"),
        (f"--state-dir {'x' * 200}", 1, "no daemon at"),
        ("", 1, "name its --config or --state-dir"),
    ],
)
def test_a_mistake_gets_one_line(tmp_path, capsys, monkeypatch, words, status, cause):
    async def no_broker(settings, seconds):
        raise NoAnswerError(f"cannot use the broker at {settings.address}")

    monkeypatch.setattr(remote, "read_status", no_broker)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bot.toml").write_text("")
    found, printed = command_line(capsys, "ctl", "status", *words.split())
    assert (found, len(printed.splitlines())) == (status, 1)
    assert cause in printed
