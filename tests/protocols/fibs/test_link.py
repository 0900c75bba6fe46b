"""Whole matches against the club, over TCP. ROLLGAMMON_TEST_MATCHES sets how many are played when it misbehaves."""

import asyncio
import os
from contextlib import asynccontextmanager

import pytest

from bot.club.server import Club
from bot.club.settings import ClubSettings
from protocols import actions, events
from protocols.fibs.options import Options
from protocols.link import LinkError, LoginError
from tests.protocols.fibs.support import HASTY, link_to
from tests.protocols.support import Player, play, record_of_events, until

MISBEHAVING_MATCHES = int(os.environ.get("ROLLGAMMON_TEST_MATCHES", "4"))


@asynccontextmanager
async def invitation(club, length, options=HASTY):
    """alice has invited bob."""
    async with link_to(club, "alice", options) as alice, link_to(club, "bob", options) as bob:
        await until(alice, lambda event: isinstance(event, events.PlayerSeen) and event.name == "bob" and event.ready)
        alice.send(actions.Invite("bob", length))
        yield alice, bob


async def play_out(club, alice, bob, seed):
    """Both sides' records, which must tell the same match as each other and as the club."""
    seen = await asyncio.gather(play(alice, Player(seed, resigns=0.01)), play(bob, Player(-seed, resigns=0.01)))
    (result,) = await club.wait_for_results(1)
    for name, own in zip(("alice", "bob"), seen, strict=True):
        won = result.winner == name
        assert own[-1] == events.MatchEnded(won, *result.score[:: 1 if won else -1])
        assert not any(isinstance(event, events.Refused) for event in own)
    assert club.counts.illegal_moves == 0
    return seen


def as_the_other_saw_it(entry):
    kind, first, *rest = entry
    if kind == "game":
        return kind, first[::-1], *rest
    return (kind, not first, rest[0][::-1]) if kind == "match" else (kind, not first, *rest)


@pytest.mark.parametrize(
    ("seed", "misbehave"), [(1, False), *((seed, True) for seed in range(1, MISBEHAVING_MATCHES + 1))]
)
async def test_a_match_is_finished_and_both_sides_tell_it_alike(seed, misbehave, caplog):
    caplog.set_level("WARNING", "protocols")
    async with (
        asyncio.timeout(120),
        Club(ClubSettings(port=0, seed=seed, misbehave=misbehave)) as club,
        invitation(club, (1, 3, 5, 2)[seed % 4], HASTY if misbehave else Options()) as (alice, bob),
    ):
        ours, theirs = map(record_of_events, await play_out(club, alice, bob, seed))
    assert ours == [as_the_other_saw_it(entry) for entry in theirs]
    assert [record.getMessage() for record in caplog.records if record.name.startswith("protocols")] == []


@pytest.mark.parametrize("misbehave", [False, True])
async def test_a_match_is_resumed_after_each_of_many_dropped_connections(misbehave):
    async def play_a_little(link, player, seen):
        for _ in range(7):
            request = await until(link, lambda event: seen.append(event) or isinstance(event, events.Request))
            link.send(player.answer(request))

    seen = []
    async with Club(ClubSettings(port=0, seed=5, misbehave=misbehave)) as club:
        for sitting in range(3):
            async with invitation(club, 25) as (alice, bob):
                opponent = asyncio.create_task(play(bob, Player(sitting)))
                await play_a_little(alice, Player(sitting), seen)
                opponent.cancel()
    assert [event.resumed for event in seen if isinstance(event, events.MatchStarted)] == [False, True, True]
    assert club.counts.illegal_moves == 0


async def test_the_clock_is_seen_and_a_flag_fall_ends_the_match():
    settings = ClubSettings(port=0, seed=1, time_control={"move_seconds": 0.2})
    async with Club(settings) as club, invitation(club, 3) as (alice, bob):
        await until(bob, lambda event: isinstance(event, events.Invited))
        bob.send(actions.Accept("alice"))
        clock = await until(alice, lambda event: isinstance(event, events.ClockSeen) and event.running)
        ended = await until(alice, lambda event: isinstance(event, events.MatchEnded))
    assert (clock.delay_seconds, ended.on_time, ended.we_won) == (0.2, True, clock.running == "them")


async def test_a_wrong_password_is_final_but_a_closed_or_absent_server_is_not():
    async with Club(ClubSettings(port=0)) as club:
        await club.set_account("alice", "sesame")
        async with link_to(club, "alice", password="wrong") as link:
            with pytest.raises(LoginError):
                await play(link, Player(0))
        async with link_to(club, "alice") as first:
            await until(first, lambda event: isinstance(event, events.LoggedIn))
            async with link_to(club, "alice"):
                with pytest.raises(LinkError, match="clos"):
                    await play(first, Player(0))
    with pytest.raises(LinkError, match="cannot connect"):
        async with link_to(club, "alice"):
            pass
