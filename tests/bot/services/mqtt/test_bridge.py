"""The daemon on a real broker."""

import getpass
import shutil
import subprocess
from pathlib import Path

import pytest

from bot.config.operations import MqttSettings
from bot.daemon.daemon import Daemon
from bot.lab.club_daemons import club_daemon, running
from bot.lab.loopback import mosquitto
from bot.lab.soak.relay import Relay
from bot.services.mqtt import remote
from bot.services.mqtt.bridge import Bridge
from tests.bot.fakes import FakeThinker, until
from tests.bot.operated import alice_config, operated
from tests.bot.services.mqtt.support import MOSQUITTO, needs_mosquitto, new_broker, observing


async def test_a_match_is_published_and_the_status_is_retained(broker, club, tmp_path):
    config = alice_config(club, tmp_path, mqtt={"port": broker.port})
    async with observing(broker) as observer, club_daemon(club, FakeThinker(), {"bob": {}}) as bob:
        async with operated(config):
            await observer.first("status", online=True, mode="running", problems=[])
            bob.invite(None, "alice", 1)
            ended = await observer.first("events/match_ended")
            assert "commands are off" in (await observer.ask({"id": "a", "command": "drain"}))["error"]
        await observer.first("status", online=False)
    [result] = await club.wait_for_results(1)

    started, decisions = await observer.first("events/match_started"), observer.on("events/decision")
    assert (started["opponent"], started["length"], started["match"]) == ("bob", 1, ended["match"])
    assert ended["won"] == (result.winner == "alice")
    assert len(decisions) > 5
    assert decisions[0].keys() >= {"choice", "position", "dice", "equity", "trials", "seconds", "fallback"}
    assert (decisions[0]["searched"], decisions[0]["starved"]) == ("net", False)
    assert observer.on("events/cluster")[0]["workers"] == 0
    assert {fields["version"] for _, fields in observer.heard} == {1}
    numbers = sorted(fields["sequence"] for _, fields in observer.heard if "event" in fields)
    assert numbers == list(range(1, len(numbers) + 1))
    assert (await remote.read_status(config.mqtt, 30))["mode"] == "stopped"


async def test_a_repeated_or_retained_command_is_not_run_again_even_after_a_restart(broker, club, tmp_path):
    config = alice_config(club, tmp_path, mqtt={"port": broker.port, "commands": True})
    pause = {"id": "one", "command": "pause"}
    async with observing(broker) as observer:
        async with operated(config) as daemon:
            await observer.first("status", online=True)
            assert (await observer.ask(pause))["ok"]
            assert daemon.mode == "paused"
            daemon.resume()
            assert (await observer.ask(pause))["repeated"]
            assert daemon.mode == "running"
        await observer.client.publish("rollgammon/command", '{"id": "two", "command": "drain"}', qos=1, retain=True)

        async with operated(config) as daemon:
            assert "retained" in (await observer.first("reply", id="two"))["error"]
            assert (await observer.ask(pause))["repeated"]
            assert daemon.mode == "running"


BAD_COMMANDS = [
    (b"pause", "a JSON object"),
    (b"\xff\xfe\x00", "a JSON object"),
    (b"[" * 4000, "a JSON object"),
    (b" " * 5000, "at most 4096 bytes"),
    ({"command": "pause"}, "needs a new id"),
    ({"id": "a\nb", "command": "pause"}, "needs a new id"),
    ({"id": "a", "command": ["pause"]}, "there is no command"),
    ({"id": "a", "command": "pause", "version": 2}, "version"),
    ({"id": "a", "command": "invite", "oponent": "bob"}, "did you mean opponent"),
    ({"id": "a", "command": "invite", "opponent": "bob", "length": "5"}, "length should be a whole number"),
    (b'{"id": "a", "command": "drain", "grace_seconds": NaN}', "grace_seconds"),
    ({"id": "b", "command": "invite", "opponent": "bob\r\nbye", "length": 1}, "a player's name"),
    ({"id": "c", "command": "invite", "opponent": "\ud800", "length": 1}, "opponent|name"),
    ({"id": "d", "command": "set_time_control", "match": "bob", "time_control": "blitz"}, "no running matches"),
]


async def test_bad_commands_are_answered_with_their_cause(broker, club, tmp_path):
    config = alice_config(club, tmp_path, mqtt={"port": broker.port, "commands": True})
    async with observing(broker) as observer, operated(config) as daemon:
        await observer.first("status", online=True)
        for command, causes in BAD_COMMANDS:
            reply = await observer.ask(command)
            assert not reply["ok"]
            assert any(cause in reply["error"] for cause in causes.split("|")), reply
        assert daemon.mode == "running"


async def test_a_broker_that_is_down_costs_the_oldest_decisions_but_no_result(broker, club, tmp_path):
    broker.kill()
    daemon = Daemon(alice_config(club, tmp_path), FakeThinker())
    bridge = Bridge(daemon, MqttSettings(port=broker.port), list, capacity=10)
    async with running(daemon, [bridge.listen]), club_daemon(club, FakeThinker(), {"bob": {}}) as bob:
        bob.invite(None, "alice", 1)
        await club.wait_for_results(1)
        assert "refused" in bridge.problem
        assert bridge.dropped > 0

        # On another port first, so that the observer is there before the daemon comes back.
        async with new_broker(tmp_path) as later, observing(later) as observer, Relay(later.port, broker.port):
            await observer.first("events/match_ended")
            await observer.first("status", online=True)
    assert len(observer.on("events/decision")) == 10
    assert len(observer.on("events/match_started")) == 1


async def test_a_cut_connection_brings_the_last_will_and_then_the_status_again(broker, club, tmp_path):
    async with (
        observing(broker) as observer,
        Relay(broker.port) as relay,
        operated(alice_config(club, tmp_path, mqtt={"port": relay.port})),
    ):
        await observer.first("status", online=True)
        relay.cut()
        await observer.first("status", online=False, mode="lost")
        await until(lambda: observer.on("status")[-1]["online"])


async def test_a_broker_that_is_frozen_while_the_daemon_exits_does_not_keep_it_online(broker, club, tmp_path):
    config = alice_config(club, tmp_path, mqtt={"port": broker.port})
    async with observing(broker) as observer:
        async with operated(config) as daemon:
            await observer.first("status", online=True)
            broker.freeze()
            daemon.pause()  # an event that is never acknowledged, so that the last status cannot even be sent
        broker.thaw()
        await until(lambda: not observer.on("status")[-1]["online"], 30)
    assert (await remote.read_status(config.mqtt, 30))["mode"] == "lost"


@pytest.mark.parametrize("hangs_up", [False, True])
async def test_without_commands_a_broker_need_not_allow_subscriptions(broker, club, tmp_path, hangs_up):
    refusals = []

    def refuse(data):
        if not data.startswith(b"\x90"):  # SUBACK
            return data
        refusals.append(data)
        if hangs_up:
            relay.cut()
        return data[:4] + b"\x80"

    async with observing(broker) as observer, Relay(broker.port) as relay:
        relay.from_server = refuse
        async with operated(alice_config(club, tmp_path, mqtt={"port": relay.port})):
            await until(lambda: observer.on("events/server") or len(refusals) > 1)
            assert len(refusals) == 1
            await observer.first("status", online=True)


@pytest.fixture
def guarded_broker(tmp_path):
    key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes", "-keyout", "key.pem"]
    name = ["-subj", "/CN=broker", "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(["openssl", "req", "-x509", *key, *name, "-out", "cert.pem"], cwd=tmp_path, check=True)
    passwd = shutil.which("mosquitto_passwd") or Path(MOSQUITTO).with_name("mosquitto_passwd")
    subprocess.run([passwd, "-c", "-b", tmp_path / "users", "bot", "open sesame"], check=True)
    files = f"certfile {tmp_path}/cert.pem\nkeyfile {tmp_path}/key.pem\npassword_file {tmp_path}/users"
    return mosquitto(MOSQUITTO, tmp_path, f"{files}\nuser {getpass.getuser()}")


@needs_mosquitto
async def test_password_and_tls(guarded_broker, club, tmp_path, monkeypatch, caplog):
    caplog.set_level("DEBUG")
    monkeypatch.setenv("RIGHT", "open sesame")
    monkeypatch.setenv("WRONG", "open barley")
    good = {"port": guarded_broker.port, "tls": True, "ca_file": tmp_path / "cert.pem", "username": "bot"}
    good |= {"password_env": "RIGHT", "commands": True}
    async with guarded_broker, operated(alice_config(club, tmp_path, mqtt=good)):
        assert (await remote.read_status(MqttSettings(**good), 30))["online"]
        assert (await remote.send(MqttSettings(**good), {"command": "pause"}, 30))["ok"]
        for change, cause in (({"password_env": "WRONG"}, "Not authorized"), ({"ca_file": None}, "certificate")):
            with pytest.raises(remote.NoAnswerError, match=cause):
                await remote.read_status(MqttSettings(**good | change), 30)
    assert "sesame" not in caplog.text
