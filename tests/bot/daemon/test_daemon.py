import asyncio
import re
import time
from contextlib import asynccontextmanager

import pytest

from bot.config.settings import Config
from bot.config.time_control import TimeControl
from bot.daemon.daemon import Daemon
from bot.daemon.events import Happened, ServerChanged
from bot.daemon.state import MemoryFile, locked
from engine.errors import InputError
from engine.rules.position import OPENING
from engine.rules.stakes import Situation, Stakes
from protocols import events as wire
from protocols.actions import Accept, Decline, Invite, Roll, Say
from protocols.link import LinkError, LoginError
from tests.bot.fakes import FakeLink, FakeThinker, until

CUBE = Situation(OPENING, Stakes(5))
SEATED = (wire.MatchStarted("bob", 5), wire.GameStarted(0, 0, False))
BGAMMON = {"protocol": "bgammon", "address": "ws://127.0.0.1:1"}


def server(name="club", **keys):
    defaults = {"protocol": "fibs", "address": f"{name}:1", "username": "alice", "password_env": "P"}
    return {"name": name, "reconnect_seconds": 0.001, **defaults, **keys}


class Rig:
    """A daemon whose every connection is a FakeLink."""

    def __init__(self, state_dir, servers=None, failures=(), **keys):
        self.state_dir, self.failures = state_dir, list(failures)
        self.links, self.open, self.saved_states, self.events = [], {}, [], []
        self.listeners = [self._listen]
        self.next_config = self.config(servers or [server()], **keys)
        self.daemon = Daemon(self.next_config, FakeThinker(), self._read_config, self._connect)

    def config(self, servers, **keys):
        return Config(state_dir=self.state_dir, servers=servers, **keys)

    async def link(self, name="club"):
        await until(lambda: any((one.server, one.state) == (name, "online") for one in self.daemon.status().servers))
        return self.open[name]

    async def __aenter__(self):
        self.running = asyncio.create_task(self.daemon.run(self.listeners))
        return self

    async def __aexit__(self, *_):
        if not self.running.done():
            self.daemon.stop()
            await self.running

    def _read_config(self):
        if isinstance(self.next_config, Exception):
            raise self.next_config
        return self.next_config

    async def _listen(self, daemon):
        with daemon.stream.subscribe() as events:
            async for event in events:
                self.events.append(event)

    @asynccontextmanager
    async def _connect(self, config, saved_state):
        self.saved_states.append(saved_state)
        if self.failures:
            raise self.failures.pop(0)
        link = self.open[config.name] = FakeLink(wire.LoggedIn(config.username))
        self.links.append(link)
        try:
            yield link
        finally:
            del self.open[config.name]


async def test_it_plays_on_two_servers_at_once_and_says_that_it_is_a_program(tmp_path):
    async with Rig(tmp_path, [server("one"), server("two")]) as rig:
        for name in ("one", "two"):
            link = await rig.link(name)
            await link.deliver(wire.Invited("bob", 5), *SEATED, wire.RollWanted(CUBE))
            assert [type(action) for action in link.sent] == [Accept, Say, Roll]
            assert "computer program" in link.sent[1].text
        assert [table.match.server for table in rig.daemon.status().tables] == ["one", "two"]
    assert sum(isinstance(getattr(event, "what", None), wire.MatchInterrupted) for event in rig.events) == 2
    assert asyncio.all_tasks() == {asyncio.current_task()}


async def test_reconnects_back_off_up_to_a_limit(tmp_path, monkeypatch):
    waits = []

    async def note(_session, seconds):
        waits.append(seconds)

    monkeypatch.setattr("bot.daemon.session.ServerSession._sleep", note)
    failures = [LinkError("refused"), OSError("no route"), RuntimeError("a bug")] * 2
    async with Rig(tmp_path, [server(reconnect_seconds=1, max_reconnect_seconds=10)], failures) as rig:
        await rig.link()
    assert len(waits) == 6
    assert all(0.8 * most <= wait <= most for wait, most in zip(waits, (1, 2, 4, 8, 10, 10), strict=True))


async def test_a_refused_login_is_not_tried_again(tmp_path):
    async with Rig(tmp_path, failures=[LoginError("wrong password")]) as rig:
        with pytest.raises(InputError, match="cannot log in to club: wrong password"):
            await rig.running
    assert len(rig.saved_states) == 1


async def test_one_refused_login_does_not_stop_the_other_servers_and_a_reload_tries_it_again(tmp_path):
    def states():
        return [status.state for status in rig.daemon.status().servers]

    async with Rig(tmp_path, [server("one"), server("two")], [LoginError("wrong password")]) as rig:
        await until(lambda: sorted(states()) == ["online", "refused"])  # either may have connected first
        await rig.daemon.reload()
        await until(lambda: states() == ["online", "online"])
    assert len(rig.saved_states) == 3


async def test_a_restart_keeps_the_match_id_the_clock_and_the_protocols_state(tmp_path):
    async with Rig(tmp_path) as first:
        link = await first.link()
        await link.deliver(*SEATED, wire.StateChanged("crawford"))
        first.daemon.set_time_control("bob", "reserve_seconds=500")
        await link.deliver(wire.TakeWanted(CUBE))
        [before] = first.daemon.status().tables
    async with Rig(tmp_path) as second:
        link = await second.link()
        await link.deliver(wire.MatchStarted("bob", 5, resumed=True), wire.GameStarted(4, 2, True))
        [after] = second.daemon.status().tables
        await link.deliver(wire.MatchEnded(True, 5, 2))
    assert second.saved_states == ["crawford"]
    assert (after.match, after.clock.ours) == (before.match, before.clock.ours)
    assert after.clock.ours.reserve_seconds < 500
    assert MemoryFile(tmp_path, "club").memory.matches == {}


@pytest.mark.parametrize("chosen_by", ["rule", "invitation", "operator"])
async def test_a_thinking_share_holds_on_a_servers_clock_and_after_a_restart(tmp_path, chosen_by):
    keys = "move_seconds=2,thinking_share=0.08"
    rules = [{"opponent": "bob", "use": "casual"}] * (chosen_by == "rule")

    async def seconds_for_a_take(rig, link):
        await link.deliver(wire.ClockSeen(0, 0, delay_seconds=10_000), wire.TakeWanted(CUBE))
        await until(lambda: rig.daemon.thinker.budgets)
        assert rig.daemon.status().tables[0].clock.thinking_share == 0.08
        return rig.daemon.thinker.budgets[-1].hard_limit - time.monotonic()

    async with Rig(tmp_path, time_control_rules=rules) as first:
        link = await first.link()
        if chosen_by == "invitation":
            first.daemon.invite(None, "bob", 5, keys)
        await link.deliver(*SEATED)
        if chosen_by == "operator":
            first.daemon.set_time_control("bob", keys)
        assert 700 < await seconds_for_a_take(first, link) < 800
    async with Rig(tmp_path) as second:
        link = await second.link()
        await link.deliver(wire.MatchStarted("bob", 5, resumed=True), wire.GameStarted(0, 0, False))
        assert 700 < await seconds_for_a_take(second, link) < 800


async def test_a_state_file_that_cannot_be_written_costs_no_move(tmp_path, caplog):
    (tmp_path / "servers").write_text("in the way")
    async with Rig(tmp_path) as rig:
        link = await rig.link()
        await link.deliver(*SEATED, wire.RollWanted(CUBE))
    assert link.sent[-1] == Roll()
    assert "Cannot write" in caplog.text


def test_a_damaged_state_file_is_put_aside(tmp_path):
    (tmp_path / "servers").mkdir()
    (tmp_path / "servers" / "club.json").write_text('{"version": 1, "matc')
    assert MemoryFile(tmp_path, "club").memory.matches == {}
    assert (tmp_path / "servers" / "club.unreadable").exists()


def test_two_daemons_cannot_share_a_state_directory(tmp_path):
    with locked(tmp_path), pytest.raises(InputError, match="another daemon"), locked(tmp_path):
        pass
    with locked(tmp_path):
        pass


async def test_draining_declines_new_matches_and_ends_with_the_running_one(tmp_path):
    async with Rig(tmp_path, [server("busy"), server("idle")]) as rig:
        link, _ = await rig.link("busy"), await rig.link("idle")
        await link.deliver(*SEATED)
        rig.daemon.drain()
        await until(lambda: "idle" not in rig.open)
        await link.deliver(wire.Invited("carol", 5), wire.RollWanted(CUBE))
        assert [type(action) for action in link.sent] == [Say, Decline, Roll]
        link.push(wire.MatchEnded(True, 5, 0))
        await rig.running


async def test_draining_goes_back_for_a_match_that_was_cut_off(tmp_path):
    async with Rig(tmp_path) as rig:
        await (await rig.link()).deliver(*SEATED)
        rig.daemon.drain()
        rig.links[0].push(LinkError("reset"))
        await until(lambda: len(rig.links) == 2 and rig.links[1].sent)
        assert rig.links[1].sent == [Invite("bob", None)]


async def test_a_match_that_outlasts_the_grace_time_is_left_saved(tmp_path):
    async with Rig(tmp_path) as rig:
        await (await rig.link()).deliver(*SEATED)
        rig.daemon.drain(grace_seconds=0.01)
        await rig.running
    assert list(MemoryFile(tmp_path, "club").memory.matches) == ["bob"]


async def test_a_pause_declines_on_fibs_and_disconnects_where_anybody_can_sit_down(tmp_path):
    async with Rig(tmp_path, [server(), server("web", **BGAMMON)]) as rig:
        link, _ = await rig.link(), await rig.link("web")
        rig.daemon.pause()
        await link.deliver(wire.Invited("bob", 5))
        await until(lambda: "web" not in rig.open)
        rig.daemon.resume()
        await link.deliver(wire.Invited("bob", 5))
        await rig.link("web")
    assert [type(action) for action in link.sent] == [Decline, Accept]


async def test_a_reload_changes_rules_at_once_and_connections_after_their_match(tmp_path):
    async with Rig(tmp_path, [server("kept"), server("renamed"), server("dropped")]) as rig:
        kept, renamed = await rig.link("kept"), await rig.link("renamed")
        await renamed.deliver(*SEATED)
        servers = [server("kept", invitations={"block": "bob"}), server("renamed", username="anna")]
        servers.append(server("new", username="nina"))
        rig.next_config = rig.config(servers, cluster={"workers": 1})
        assert await rig.daemon.reload() == ["cluster"]
        await until(lambda: set(rig.open) == {"kept", "renamed", "new"})
        await kept.deliver(wire.Invited("bob", 5))
        assert isinstance(kept.sent[0], Decline)
        assert rig.open["renamed"] is renamed
        renamed.push(wire.MatchEnded(True, 5, 0))
        await until(lambda: any(isinstance(one, ServerChanged) and one.player == "anna" for one in rig.events))


async def test_a_bad_config_leaves_the_old_one_in_force(tmp_path):
    async with Rig(tmp_path) as rig:
        old, rig.next_config = rig.daemon.config, InputError("unknown key")
        with pytest.raises(InputError, match="unknown key"):
            await rig.daemon.reload()
        assert rig.daemon.config is old


async def test_an_operators_invitation_brings_its_own_time_control(tmp_path):
    async with Rig(tmp_path) as rig:
        link = await rig.link()
        rig.daemon.invite(None, "bob", 5, "standard")
        await link.deliver(*SEATED)
        assert link.sent[0] == Invite("bob", 5)
        assert rig.daemon.status().tables[0].clock.control == "12 s delay + 2 min a point"


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("invite", ("fibs", "bob", 5), "no server 'fibs'; there are: club, web"),
        ("invite", (None, "bob", 5), "name a server"),
        ("invite", ("web", "bob", 5), "web has no invitations"),
        ("invite", ("club", "bob 5\nbye", 5), "a player's name"),
        ("invite", ("club", "bob", 100), "1 to 99 points"),
        ("invite", ("club", "bob", 5, "slow"), "no time control 'slow'"),
        ("set_time_control", ("bob", "fast"), "names no running matches"),
    ],
)
async def test_a_command_that_cannot_be_met_says_why(tmp_path, method, arguments, message):
    async with Rig(tmp_path, [server(), server("web", **BGAMMON)]) as rig:
        link = await rig.link()
        with pytest.raises(InputError, match=re.escape(message)):
            getattr(rig.daemon, method)(*arguments)
        assert link.sent == []


async def test_a_match_over_any_link_is_played_and_published_like_the_others(tmp_path):
    async with Rig(tmp_path) as rig:
        link = FakeLink(*SEATED, wire.RollWanted(CUBE))
        playing = asyncio.create_task(rig.daemon.play_match(link, "page", "Rollgammon", TimeControl(move_seconds=1)))
        await until(lambda: link.sent == [Roll()])
        assert rig.daemon.status().tables[0].match.server == "page"
        link.push(wire.MatchEnded(False, 0, 5))
        await playing
    assert [event.what for event in rig.events if isinstance(event, Happened)][-1] == wire.MatchEnded(False, 0, 5)
