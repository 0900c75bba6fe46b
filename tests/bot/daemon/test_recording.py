"""The daemon writes its conversations down, on real sockets and files."""

import asyncio
import errno
import os
import socket
import threading
from contextlib import asynccontextmanager

import pytest
from pydantic import ValidationError

from bot.club.server import Club
from bot.club.settings import ClubSettings
from bot.config.load import explain
from bot.config.server import ServerConfig
from bot.config.settings import Config
from bot.daemon import recording
from bot.daemon.connecting import connect, needs_new_connection
from bot.daemon.recording import ConversationFile
from bot.lab.replaying import replay_file
from protocols import events
from protocols.actions import Invite
from protocols.conversation.lines import HEADING
from protocols.link import LinkError
from tests.protocols.bgammon.server import Server
from tests.protocols.conversation.support import assert_replays
from tests.protocols.fibs.support import link_to
from tests.protocols.support import Player, play, until

START = "2026-01-02T03:04:05.678Z recap {}\n"


@pytest.fixture(autouse=True)
def password(monkeypatch):
    monkeypatch.setenv("TEST_PASSWORD", "sesame")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "logs" / "talk.txt"


def server_config(protocol, address, path, **keys):
    login = {"username": "alice", "password_env": "TEST_PASSWORD"}
    return ServerConfig(name="a", protocol=protocol, address=address, conversation_file=path, **login, **keys)


@asynccontextmanager
async def at_bgammon(path, matches=1, drop_at_step=None, **keys):
    async with Server(matches=matches, password="sesame", drop_at_step=drop_at_step).listening() as url:
        yield server_config("bgammon", url, path, **{"match_length": 1} | keys)


async def play_at_bgammon(path, **keys):
    async with at_bgammon(path, **keys) as server, connect(server, None) as link:
        return await play(link, Player(1), keys.get("matches", 1))


async def play_at_the_club(path, **keys):
    async with Club(ClubSettings(port=0, seed=3, misbehave=True)) as club, link_to(club, "bob") as bob:
        server = server_config("fibs", club.address, path, command_gap_seconds=0.05, watchdog_seconds=0.4, **keys)
        async with connect(server, None) as alice:
            await until(alice, lambda one: isinstance(one, events.PlayerSeen) and one.name == "bob" and one.ready)
            seen, ours, theirs = [], Player(1), Player(2)
            while sum(isinstance(event, events.Moved) for event in seen) < 150:  # well over 0.1 MB
                alice.send(Invite("bob", 3))
                await asyncio.gather(play(alice, ours, seen=seen), play(bob, theirs))
            return seen


async def test_a_dropped_connection_and_the_next_replay_from_one_private_file(path):
    seen = []
    async with at_bgammon(path, drop_at_step=5) as server:
        with pytest.raises(LinkError):
            async with connect(server, None) as link:
                await play(link, Player(1), seen=seen)
        async with connect(server, None) as link:
            await play(link, Player(2), seen=seen)
    assert assert_replays(path)[: len(seen)] == seen
    text = path.read_text()
    assert (text.count("Z connect "), text.count("Z end LinkError"), text.count("Z end we hung up")) == (2, 1, 1)
    assert "sesame" not in text
    assert path.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("protocol", ["fibs", "bgammon"])
async def test_what_is_left_under_the_cap_is_the_latest_and_replays(protocol, path):
    keys = {"conversation_megabytes": 0.1}
    seen = await (play_at_the_club(path, **keys) if protocol == "fibs" else play_at_bgammon(path, matches=2, **keys))
    assert path.read_text().startswith(f"{HEADING}gap older lines were dropped at the cap\n")
    assert 30_000 < path.stat().st_size <= 100_000
    assert (path.stat().st_mode & 0o777, list(path.parent.iterdir())) == (0o600, [path])
    steps = list(replay_file(path, pytest.fail))
    assert [one for step in steps for one in step.findings if "warns" not in one] == []
    moves = [event for step in steps if step.is_compared for event in step.events if isinstance(event, events.Moved)]
    assert moves[-5:] == [event for event in seen if isinstance(event, events.Moved)][-5:]


async def test_a_failure_to_connect_is_written_down(path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(LinkError):
            async with connect(server_config("fibs", f"127.0.0.1:{deaf.getsockname()[1]}", path), None):
                pass
    assert [step.entry.mark for step in replay_file(path, pytest.fail)] == ["connect", "end"]
    assert "end LinkError: " in path.read_text()


@pytest.mark.parametrize("obstacle", ["a file for a folder", "another file", "a pipe"])
async def test_a_path_that_cannot_be_written_costs_no_match_and_no_file(obstacle, tmp_path, caplog):
    (mine := tmp_path / "mine").write_text("my notes")
    os.mkfifo(tmp_path / "pipe")
    path = {"a file for a folder": mine / "talk", "another file": mine, "a pipe": tmp_path / "pipe"}[obstacle]
    assert isinstance((await play_at_bgammon(path))[-1], events.MatchEnded)
    assert mine.read_text() == "my notes"
    assert caplog.text.count(f"Cannot write {path}") == 1


async def test_a_disk_that_hangs_delays_no_turn(path, monkeypatch):
    is_free, add = threading.Event(), recording._add
    monkeypatch.setattr(recording, "_add", lambda *arguments: is_free.wait(60) and add(*arguments))
    async with at_bgammon(path) as server, connect(server, None) as link:
        await play(link, Player(1))
        assert not path.exists() or path.read_text() == ""
        is_free.set()
    assert "MatchEnded" in path.read_text()


@pytest.mark.parametrize("trouble", ["No space left on device", "the file was moved or emptied"])
async def test_after_trouble_with_the_disk_the_file_goes_on_and_replays(trouble, path, monkeypatch):
    add, writes = recording._add, iter(range(10**6))

    def troubled(file, data):
        if next(writes) != 30:
            return add(file, data)
        if "moved" in trouble:
            return path.unlink()
        file.write(data[:20])
        raise OSError(errno.ENOSPC, trouble)

    monkeypatch.setattr(recording, "_add", troubled)
    await play_at_bgammon(path, matches=2, conversation_megabytes=0.8)
    assert f"\ngap {trouble}\n" in path.read_text()
    assert any(isinstance(event, events.MatchEnded) for event in assert_replays(path))


async def test_a_fault_in_recording_costs_no_match(path, monkeypatch, caplog):
    monkeypatch.setattr("protocols.conversation.values.xgid", None)
    assert isinstance((await play_at_bgammon(path))[-1], events.MatchEnded)
    assert caplog.text.count("conversation is not written down") == 1


def test_what_is_too_large_for_the_cap_leaves_a_gap_until_the_next_part(path):
    file = ConversationFile(path, 1000)
    for text in (START, "x" * 2000, "skipped\n"):
        file.write(text, begins_part=text == START)
    assert (file.needs_recap(), file.needs_recap()) == (True, False)
    file.write(START, begins_part=True)
    file.close()
    file.wait(60)
    assert [line[:14] for line in path.read_text().splitlines()[1:]] == [START[:14], "gap 2000 bytes", START[:14]]


def test_only_one_connection_writes_to_a_file(path, caplog):
    with recording._opened(path):
        file = ConversationFile(path, 1000)
        file.write(START, begins_part=True)
        file.close()
        file.wait(60)
    assert path.read_text() == HEADING
    assert "another connection is writing to it" in caplog.text


def test_a_reload_turns_recording_on_and_two_servers_cannot_share_a_file(path):
    server = server_config("fibs", "127.0.0.1:1", path)
    assert needs_new_connection(server.model_copy(update={"conversation_file": None}), server)
    with pytest.raises(ValidationError) as refused:
        Config(servers=[server, server.model_copy(update={"name": "b", "username": "bob"})])
    assert explain(refused.value) == "servers[2].conversation_file: a already writes to it"
