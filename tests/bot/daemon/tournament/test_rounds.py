"""A daemon in a tournament: nothing trivial keeps it from a round, and it says what happened."""

import json
import logging

import pytest

from bot.cli.ctl import status_lines
from bot.daemon.login import CALLED_AWAY
from bot.daemon.matchmaking import IN_A_TOURNAMENT
from bot.services.event_log import log_events
from bot.services.monitor.metrics import Metrics
from bot.services.mqtt.commands import read_command
from bot.services.mqtt.payloads import status_fields
from bot.services.records.recorder import MatchRecorder
from bot.services.records.tournaments import list_tournaments
from engine.errors import InputError
from protocols import events as wire
from protocols.actions import Accept, Decline, Invite, Leave, Tell
from tests.bot.daemon.test_daemon import SEATED, Rig, server
from tests.bot.fakes import until
from tests.bot.operated import command_line

CUP = "Cup (Tourney #7)"
LEFT = wire.MatchInterrupted("You terminated the game", may_have_ended=False)


def told(*texts):
    return [wire.Told("TourneyBot", text) for text in texts]


def pairing(number, text, length=3):
    return told(f"T7R{number}M1 ({length}-pt): {text}")[0]


def seated(opponent, length=3, resumed=False):
    return wire.MatchStarted(opponent, length, resumed), wire.GameStarted(0, 0, False)


ENTERED = told("|7: [round-robin] Cup (signup, 3-pt, 0 registered)", f"You have signed up for {CUP}.")
PAIRED = pairing(1, "alice (1500) vs. carol (1500)")
FINISHED = told(f"You finished {CUP} in place 2 of 5.")[0]


class Entered(Rig):
    """With the log, the records and the metrics."""

    def __init__(self, state_dir, name="club", **rules):
        super().__init__(state_dir, [server(name, address="club:1", tournaments=rules)])
        self.metrics = Metrics(self.daemon, lambda: iter(()))
        self.listeners += [log_events, MatchRecorder(state_dir).listen, self.metrics.listen]

    async def command(self, name, **fields):
        return await read_command({"id": "1", "command": name, **fields}).run(self.daemon)


def play_actions(link):
    return [one for one in link.sent if isinstance(one, Accept | Decline | Invite | Leave)]


@pytest.mark.parametrize(
    ("rules", "answer"), [({}, Decline("bob", IN_A_TOURNAMENT)), ({"casual_matches": True}, Accept("bob"))]
)
async def test_an_entrant_takes_no_casual_match_unless_its_operator_wishes(tmp_path, rules, answer):
    async with Entered(tmp_path, **rules) as rig:
        link = await rig.link()
        await link.deliver(*ENTERED, wire.Invited("bob", 7))
        assert play_actions(link) == [answer]


async def test_a_casual_match_is_left_for_the_round_and_offered_again_afterwards(tmp_path):
    async with Entered(tmp_path) as rig:
        link = await rig.link()
        await link.deliver(*SEATED, *ENTERED, PAIRED)
        assert link.sent[-2:] == [Tell("bob", CALLED_AWAY), Leave()]
        await link.deliver(LEFT, *seated("carol"), wire.MatchEnded(True, 3, 0))
        assert play_actions(link) == [Leave(), Invite("carol", 3)]
        await link.deliver(FINISHED)
        assert play_actions(link)[2:] == [Invite("bob", None)]


async def test_a_saved_casual_match_does_not_pass_for_the_round_against_the_same_player(tmp_path):
    async with Entered(tmp_path) as rig:
        link = await rig.link()
        await link.deliver(*seated("carol"), LEFT, *ENTERED, PAIRED)
        assert play_actions(link) == [Invite("carol", 3, replaces_saved=True)]
        await link.deliver(*seated("carol", resumed=True), wire.MatchEnded(True, 3, 0))
        assert play_actions(link)[1:] == [Invite("carol", 3)]
        await link.deliver(*seated("carol"), LEFT)
        assert play_actions(link)[2:] == [Invite("carol", 3)]


async def test_a_round_that_cannot_be_played_is_warned_of_at_once_and_its_forfeit_has_the_reason(tmp_path, caplog):
    async with Entered(tmp_path) as rig:
        link = await rig.link()
        await link.deliver(*ENTERED)
        rig.daemon.pause()
        await link.deliver(PAIRED, PAIRED)
        warning = "club: round 1 of Cup may be forfeited: the daemon was told to begin no match"
        assert rig.daemon.status().problems == (warning,)
        await link.deliver(pairing(1, "carol (1500) def. alice (1500) by forfeit"))
        assert rig.daemon.status().problems == ()
        assert 'forfeits_total{result="lost",server="club"} 1.0' in await rig.metrics.text()
    assert caplog.messages == [
        warning,
        "club: Cup, round 1: lost by forfeit against carol: the daemon was told to begin no match",
    ]


async def test_history_and_the_log_tell_an_event_once_through_a_restart_and_a_rename(tmp_path, caplog, capsys):
    caplog.set_level(logging.INFO, "bot")
    results = [
        pairing(1, "alice (1500) def. carol (1500) 3-1"),
        pairing(2, "alice (1500) has a bye."),
        pairing(3, "alice (1500) def. dave (1500) by forfeit"),
        pairing(4, "erin (1500) def. alice (1500) by forfeit"),
    ]
    async with Entered(tmp_path) as rig:
        link = await rig.link()
        started, game = seated("carol")
        await link.deliver(*ENTERED, PAIRED, PAIRED, started, wire.ClockSeen(30, 30, 2), game)
        await link.deliver(wire.MatchEnded(True, 3, 1), *results[:2], pairing(3, "alice (1500) vs. dave (1500)"))
        await link.deliver(*results[:3])
    async with Entered(tmp_path, "renamed") as rig:
        link = await rig.link("renamed")
        assert Tell("TourneyBot", "matches finished tourney 7") in link.sent
        await link.deliver(*results, FINISHED, *results, FINISHED)
    assert [text.partition(": ")[2] for text in caplog.messages if "Cup" in text] == [
        "Cup: registering",
        "Cup: registered",
        "Cup, round 1: paired with carol for a 3-point match",
        "Cup: under way",
        "Cup, round 1: won 3-1 against carol",
        "Cup, round 2: a bye",
        "Cup, round 3: paired with dave for a 3-point match",
        "Cup, round 3: won by forfeit against dave: dave did not begin the match in time",
        "Cup, round 4: lost by forfeit against erin: the bot was not logged in",
        "Cup: finished in place 2 of 5",
    ]
    row = json.loads(command_line(capsys, "history", "tournaments", "--json", "--state-dir", tmp_path)[1])
    assert [row[key] for key in ("title", "format", "place", "players")] == ["Cup", "round robin", 2, 5]
    assert [(one["opponent"], one["result"], one["time_control"]) for one in row["rounds"]] == [
        ("carol", "won", "2 s delay + 30 s"),
        (None, "bye", None),
        ("dave", "won by forfeit", None),
        ("erin", "lost by forfeit", None),
    ]
    text = command_line(capsys, "history", "tournaments", "--state-dir", tmp_path)[1]
    assert ("place 2 of 5" in text, "the bot was not logged in" in text) == (True, True)
    assert list_tournaments(tmp_path, opponent="nobody") == list_tournaments(tmp_path, server="club") == []


async def test_a_restart_before_the_start_is_still_one_entry(tmp_path):
    for _ in range(2):
        async with Entered(tmp_path) as rig:
            await (await rig.link()).deliver(*ENTERED)
    assert [row.state for row in list_tournaments(tmp_path)] == ["registered"]


async def test_the_status_has_the_clock_and_the_pairing(tmp_path):
    async with Entered(tmp_path) as rig:
        started, game = seated("carol")
        await (await rig.link()).deliver(
            *ENTERED, PAIRED, started, wire.ClockSeen(30, 30, 2), game, wire.ClockSeen(21, 9, 2)
        )
        assert list(status_lines(json.loads(json.dumps(status_fields(rig.daemon.status(), [])))))[-2:] == [
            "          2 s delay + 30 s, kept by the server; 23 s left, and the opponent has 11 s",
            "Entered:  Cup (tournament 7) on club, playing; round 1 is due: alice v carol, to 3",
        ]


async def test_an_operator_withdraws_before_the_start_for_good(tmp_path):
    async with Entered(tmp_path) as rig:
        link = await rig.link()
        with pytest.raises(InputError, match="not in tournament 7"):
            await rig.command("withdraw", tournament=7)
        await link.deliver(*ENTERED)
        assert "asked the director" in await rig.command("withdraw", tournament=7)
        await link.deliver(*told(f"Are you sure you want to drop out of {CUP}?"), ENTERED[0], wire.Invited("bob", 3))
        assert link.sent[-3:] == [Tell("TourneyBot", "dropout 7"), Tell("TourneyBot", "yes"), Accept("bob")]
    assert list_tournaments(tmp_path)[0].state == "withdrawn"


async def test_an_operator_leaves_a_round_only_after_withdrawing_and_it_is_not_resumed(tmp_path):
    async with Entered(tmp_path) as rig:
        link = await rig.link()
        await link.deliver(*ENTERED, PAIRED, *seated("carol"))
        with pytest.raises(InputError, match="withdraw from tournament 7 first"):
            await rig.command("leave", match="carol")
        assert "forfeited" in await rig.command("withdraw", tournament=7)
        await rig.command("leave", match="carol")
        await link.deliver(LEFT, wire.SavedMatchSeen("carol", 3, 0, 0, online=True), PAIRED)
        await link.deliver(pairing(1, "carol (1500) def. alice (1500) by forfeit"))
        await until(lambda: not rig.daemon.status().tables)
        assert play_actions(link) == [Invite("carol", 3), Leave()]
    assert list_tournaments(tmp_path)[0].rounds[0].reason == "the operator had withdrawn the bot"
