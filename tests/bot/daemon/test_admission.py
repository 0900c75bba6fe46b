"""Whom the daemon plays, by every way that a match can start."""

import asyncio

import pytest

from bot.daemon.events import Happened
from engine.errors import InputError
from protocols import events as wire
from protocols.actions import Decline, Invite, Leave
from tests.bot.daemon.test_daemon import BGAMMON, SEATED, Rig, server
from tests.bot.fakes import until

IDLE = {"after_seconds": 0.001, "opponents": ["bob", "carol"]}
RESUMED = wire.MatchStarted("bob", 5, resumed=True)


def is_played(rig, link):
    was_published = any(isinstance(event, Happened) for event in rig.events)
    assert was_published != (Leave() in link.sent)
    return was_published


async def test_a_blocked_name_is_not_invited_though_it_is_on_the_list_of_opponents(tmp_path):
    async with Rig(tmp_path, [server(idle_invitations=IDLE, invitations={"block": "Bob"})]) as rig:
        link = await rig.link()
        await link.deliver(wire.PlayerSeen("bob", True, False), wire.SavedMatchSeen("bob", 5, 0, 0, online=True))
        await asyncio.sleep(0.6)  # two of the session's ticks; fewer could only hide a fault
        await link.deliver(wire.PlayerSeen("carol", True, False))
        await until(lambda: link.sent)
    assert link.sent == [Invite("carol", 5)]


async def test_not_even_an_operator_invites_a_blocked_name(tmp_path):
    async with Rig(tmp_path, [server(invitations={"block": "bob"})]) as rig:
        link = await rig.link()
        with pytest.raises(InputError, match="keep bob out"):
            rig.daemon.invite(None, "bob", 5)
    assert link.sent == []


@pytest.mark.parametrize("started", [SEATED[0], RESUMED])
async def test_a_name_blocked_while_our_invitation_is_open_is_not_played(tmp_path, started):
    async with Rig(tmp_path) as rig:
        link = await rig.link()
        rig.daemon.invite(None, "bob", 5)
        rig.next_config = rig.config([server(invitations={"block": "bob"})])
        await rig.daemon.reload()
        await link.deliver(wire.Invited("bob", 5), started)
        assert isinstance(link.sent[1], Decline)
        assert not is_played(rig, link)


async def test_an_invitation_that_is_taken_during_a_pause_is_played_only_after_it(tmp_path):
    async with Rig(tmp_path, [server(invitations={"accept": False})]) as rig:
        link = await rig.link()
        rig.daemon.invite(None, "bob", 5)
        rig.daemon.pause()
        await link.deliver(*SEATED, wire.MatchInterrupted("we left"))
        assert not is_played(rig, link)
        link.sent.clear()
        rig.daemon.resume()
        await link.deliver(wire.Invited("bob", None), RESUMED)
        assert is_played(rig, link)


@pytest.mark.parametrize(
    ("keys", "rules", "name", "plays"),
    [
        (BGAMMON, {"block": "eve"}, "Guest_eve", False),
        (BGAMMON, {"block": "Eve"}, "BOT_eve", False),
        (BGAMMON, {"block": "eve"}, "Guest_steve", True),
        (BGAMMON, {"block": "Guest_eve"}, "eve", True),
        (BGAMMON, {"allow": "eve"}, "Guest_eve", False),
        ({}, {"block": "eve"}, "Guest_eve", True),
    ],
)
async def test_on_bgammon_a_block_covers_guests_of_the_name(tmp_path, keys, rules, name, plays):
    async with Rig(tmp_path, [server(invitations=rules, **keys)]) as rig:
        link = await rig.link()
        await link.deliver(wire.MatchStarted(name, 5))
        assert is_played(rig, link) == plays
