"""One table of the config with several names."""

import re
from pathlib import Path

import pytest

from bot.club.server import Club
from bot.club.settings import ClubSettings
from bot.config.load import load_config
from bot.daemon.daemon import Daemon
from bot.lab.club_daemons import running
from bot.services.monitor.metrics import Metrics
from bot.services.mqtt.payloads import status_fields
from bot.services.records.matches import list_matches
from bot.services.records.recorder import MatchRecorder
from bot.web.watch import status_view
from engine.errors import InputError
from engine.rules.plays import legal_plays
from engine.rules.position import OPENING
from protocols import events as wire
from protocols.actions import Decline, Invite, Tell
from tests.bot.daemon.test_daemon import CUBE, SEATED, Rig, server
from tests.bot.fakes import FakeThinker, until

MANUAL = Path(__file__).parents[3] / "docs" / "family.md"


def family(*names, **keys):
    table = server("easy", usernames=names or ("ann", "bea"), **keys)
    del table["username"]
    return table


async def links(rig):
    return await rig.link("easy-ann"), await rig.link("easy-bea")


def states(rig):
    return {one.server: one.state for one in rig.daemon.status().servers}


async def test_each_name_has_its_own_match_and_state_file(tmp_path):
    async with Rig(tmp_path, [family(strength=8)]) as rig:
        for link in await links(rig):
            await link.deliver(*SEATED, wire.RollWanted(CUBE))
        matches = [(one.match.server, one.match.player, one.match.strength) for one in rig.daemon.status().tables]
    assert matches == [("easy-ann", "ann", "PR 8"), ("easy-bea", "bea", "PR 8")]
    assert sorted(path.name for path in (tmp_path / "servers").iterdir()) == ["easy-ann.json", "easy-bea.json"]


@pytest.mark.parametrize("opponents", [[], ["bea", "bob"]])
async def test_they_never_invite_or_accept_each_other(tmp_path, opponents):
    idle = {"after_seconds": 0.001, "opponents": opponents}
    async with Rig(tmp_path, [family(idle_invitations=idle)]) as rig:
        ann, _ = await links(rig)
        await ann.deliver(wire.PlayerSeen("bea", True, False, 1500, 0), wire.Invited("bea", 5), wire.Told("x", "tick"))
        with pytest.raises(InputError, match="keep bea out"):
            rig.daemon.invite("easy-ann", "bea", 5)
        await ann.deliver(wire.PlayerSeen("bob", True, False, 1500, 0))
        await until(lambda: len(ann.sent) > 1)
    assert [(type(action), action.opponent) for action in ann.sent] == [(Decline, "bea"), (Invite, "bob")]


@pytest.mark.parametrize("name", ["Easy", None])
async def test_an_invitation_for_the_table_goes_from_each_name_that_is_free(tmp_path, name):
    async with Rig(tmp_path, [family("ann", "bea", "cy")]) as rig:
        (ann, bea), busy = await links(rig), await rig.link("easy-cy")
        await busy.deliver(*SEATED)
        answer = rig.daemon.invite(name, "eve", 3)
        assert ann.sent == bea.sent == [Invite("eve", 3)]
        assert Invite("eve", 3) not in busy.sent
        await ann.deliver(wire.InvitationFailed("eve", "no"))
        assert not answer.done()
        await bea.deliver(wire.InvitationSent("eve"))
        assert await answer is None

        answer = rig.daemon.invite(name, "dan", 3)
        for link in (ann, bea):
            await link.deliver(wire.InvitationFailed("dan", "not here"))
        assert await answer == "not here"


async def test_other_commands_cover_the_table_or_one_of_its_names(tmp_path):
    async with Rig(tmp_path, [family(), server("other")]) as rig:
        everybody = (*await links(rig), await rig.link("other"))
        rig.daemon.join_tournament("easy", 7)
        assert [link.sent.count(Tell("TourneyBot", "register 7")) for link in everybody] == [1, 1, 0]
        for link in everybody:
            await link.deliver(wire.Told("TourneyBot", "There is no Tourney #7."), *SEATED)
        assert [one.server for one in rig.daemon.set_time_control("easy", "move_seconds=3")] == ["easy-ann", "easy-bea"]
        rig.daemon.set_time_control("easy-bea", "move_seconds=4")
        controls = [table.clock.control for table in rig.daemon.status().tables]
        assert controls[:2] == ["3 s a move", "4 s a move"]
        assert controls[2] not in controls[:2]
        with pytest.raises(InputError, match="names 3 running matches"):
            rig.daemon.set_time_control("bob", "blitz")


async def test_a_reload_adds_and_removes_names_and_changes_the_strength_of_the_next_match(tmp_path):
    async with Rig(tmp_path, [family(strength="casual")]) as rig:
        ann, _ = await links(rig)
        await ann.deliver(*SEATED)
        rig.next_config = rig.config([family("ann", "cy", strength=20)])
        assert await rig.daemon.reload() == []
        await until(lambda: states(rig) == {"easy-ann": "online", "easy-cy": "online"})
        assert [one.strength for one in rig.daemon.status().servers] == ["PR 20"] * 2
        assert rig.daemon.status().tables[0].match.strength == "casual"
        await ann.deliver(wire.MatchEnded(True, 5, 0), *SEATED)
        assert rig.daemon.status().tables[0].match.strength == "PR 20"


async def test_a_name_that_a_reload_moves_into_a_family_keeps_its_connection(tmp_path):
    async with Rig(tmp_path, [server("easy", username="ann")]) as rig:
        link = await rig.link("easy")
        await link.deliver(*SEATED)
        rig.next_config = rig.config([family()])
        await rig.daemon.reload()
        await rig.link("easy-bea")
        assert states(rig) == {"easy-ann": "online", "easy-bea": "online"}
        assert (len(rig.links), rig.daemon.status().tables[0].match.server) == (2, "easy-ann")


async def test_the_manuals_family_plays_at_the_club_and_shows_its_names_and_strengths(tmp_path, monkeypatch):
    legal_plays(OPENING, (3, 1))  # compiled before any clock runs
    monkeypatch.setenv("ROLLGAMMON_PASSWORD", "sesame")
    expected = {
        ("easy-EasyBot", "EasyBot", "beginner"),
        ("easy-EasyBot_II", "EasyBot_II", "beginner"),
        ("medium-ClubBot", "ClubBot", "PR 8"),
        ("medium-ClubBot_II", "ClubBot_II", "PR 8"),
        ("hard-RollBot", "RollBot", None),
        ("hard-RollBot_II", "RollBot_II", None),
    }
    async with Club(ClubSettings(port=0, seed=1)) as club:
        text = re.search(r"```toml\n(.*?)```", MANUAL.read_text(), re.S)[1].replace("127.0.0.1:4321", club.address)
        (tmp_path / "family.toml").write_text(text.replace("after_seconds = 10", "after_seconds = 1000"))
        config = load_config(tmp_path / "family.toml")
        async with running(Daemon(config, FakeThinker()), [MatchRecorder(config.state_dir).listen]) as daemon:
            daemon.invite("easy-EasyBot", "ClubBot", 1)
            daemon.invite("medium-ClubBot_II", "RollBot", 1)
            daemon.invite("hard-RollBot_II", "EasyBot_II", 1)
            await until(lambda: sum(one.won is not None for one in list_matches(config.state_dir)) == 6)
            status, metrics = daemon.status(), await Metrics(daemon, lambda: iter(())).text()

    assert club.counts.illegal_moves == 0
    assert {(one.server, one.player, one.strength) for one in list_matches(config.state_dir)} == expected
    assert {one.player for one in list_matches(config.state_dir, server="Easy")} == {"EasyBot", "EasyBot_II"}
    assert {(one["name"], one["player"], one["strength"]) for one in status_view(status)["servers"]} == expected
    assert {(one["server"], one["player"], one["strength"]) for one in status_fields(status, [])["servers"]} == expected
    for name, player, strength in expected:
        assert f'rollgammon_seat_info{{player="{player}",server="{name}",strength="{strength or "full"}"}} 1' in metrics
