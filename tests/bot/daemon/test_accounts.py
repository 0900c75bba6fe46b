"""One account has one session and one memory, whatever its server is called."""

import pytest

from bot.club.server import Club
from bot.club.settings import ClubSettings
from bot.daemon.daemon import Daemon
from bot.lab.club_daemons import club_config, running
from bot.services.monitor.endpoint import health_of
from protocols import events as wire
from protocols.link import HungUpError
from tests.bot.daemon.test_daemon import SEATED, Rig, server
from tests.bot.fakes import FakeThinker, until

RESUMED = (wire.MatchStarted("bob", 5, resumed=True), wire.GameStarted(0, 0, False))


def seats(**usernames):
    return [server(name, address="club:1", username=username) for name, username in usernames.items()]


def matches(rig):
    return {table.match.player: (table.match.server, table.match.id) for table in rig.daemon.status().tables}


@pytest.mark.parametrize(
    "after", [{"new": "ann", "two": "bea"}, {"two": "ann", "one": "bea"}, {"two": "ann", "three": "bea"}]
)
@pytest.mark.parametrize("how", ["reload", "restart"])
async def test_a_match_follows_its_account_through_a_rename_or_a_swap(tmp_path, after, how):
    async with Rig(tmp_path, seats(one="ann", two="bea")) as rig:
        for name in ("one", "two"):
            await (await rig.link(name)).deliver(*SEATED)
        expected = {player: (name, matches(rig)[player][1]) for name, player in after.items()}
        if how == "reload":
            rig.next_config = rig.config(seats(**after))
            await rig.daemon.reload()
            await rig.links[0].deliver()
            assert (matches(rig), len(rig.links), len(rig.open)) == (expected, 2, 2)
    async with Rig(tmp_path, seats(**after)) as rig:
        for name in after:
            await (await rig.link(name)).deliver(*RESUMED)
        assert matches(rig) == expected


async def test_another_account_under_the_same_name_inherits_nothing(tmp_path):
    ids = []
    for username in ("ann", "bea", "ann"):
        async with Rig(tmp_path, seats(club=username)) as rig:
            await (await rig.link()).deliver(*RESUMED)
            ids.append(matches(rig)[username][1])
    assert ids[0] == ids[2] != ids[1]


@pytest.mark.parametrize("name", ["club", "renamed"])
async def test_a_server_at_another_address_waits_for_the_match_since_it_may_be_the_same(tmp_path, name):
    async with Rig(tmp_path) as rig:
        link = await rig.link()
        await link.deliver(*SEATED)
        rig.next_config = rig.config([server(name, address="alias:1"), server("other", username="bea")])
        await rig.daemon.reload()
        await rig.link("other")
        assert len(rig.links) == 2
        await link.deliver(wire.MatchEnded(True, 5, 0))
        await until(lambda: len(rig.links) == 3)


async def test_two_programs_with_one_name_back_off_and_say_why(tmp_path):
    def rivals():
        return [daemon for daemon in daemons if daemon.status().servers[0].detail.endswith("again in 15.0 s")]

    async with Club(ClubSettings(port=0)) as club:
        config = club_config(club, tmp_path, {"alice": {"reconnect_seconds": 0.01}})
        daemons = [Daemon(config.model_copy(update={"state_dir": tmp_path / name}), FakeThinker()) for name in "ab"]
        async with running(daemons[0]), running(daemons[1]):
            await until(rivals)
            health = health_of(rivals()[0].status(), {})
    assert not health.is_healthy
    assert "another login as alice keeps throwing the bot off" in health.problems[-1]


async def test_a_line_that_is_only_cut_again_and_again_is_no_rival(tmp_path):
    async with Rig(tmp_path) as rig:
        for count in range(2, 6):
            (await rig.link()).push(HungUpError("closed"))
            await until(lambda: len(rig.links) == count)  # noqa: B023
        assert rig.daemon.status().problems == ()
