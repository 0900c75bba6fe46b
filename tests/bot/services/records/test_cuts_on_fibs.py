"""The record is true though lines were lost with the connection."""

import pytest

from bot.services.records.matches import mat_text
from engine.rules.plays import after_steps
from engine.rules.position import OPENING, Position
from tests.bot.fakes import FakeThinker
from tests.bot.operated import command_line
from tests.bot.services.records.rig import alice_at
from tests.bot.services.records.support import execute
from tests.protocols.fibs.support import GOOD_SETTINGS, PROMPT, RESUMES, STARTS, board

SHUT_OUT = Position.of({8: 3, **dict.fromkeys(range(1, 7), 2)}, {25: 1, 6: 14})
LAST_TWO = Position.of({1: 2}, {6: 2})
SAVED = ("  opponent    matchlength   score (your points first)", "**bob                5                0 -  0")
NONE_SAVED = "no saved games."
MOVE = "Please move 2 pieces."


async def log_in(alice, *lines):
    alice.connect()
    alice.bench.receive(b"login: ")
    await alice.hear("1 alice 1280267383 host", GOOD_SETTINGS, "3", "4", "6", "Value of 'boardstyle' set to 3.", *lines)
    await alice.wait(1)


async def resume(alice, *lines):
    await log_in(alice, *SAVED, RESUMES, *lines)


async def double_out(alice, **cube):
    await resume(alice, board("us", None, SHUT_OUT, **cube), PROMPT)
    points = cube.get("cube", 1)
    await alice.hear("You double. Please wait for bob to accept or reject.", f"bob gives up. You win {points} points.")


def actions(game):
    return [(turn.kind, turn.seat == 0, turn.is_inferred) for turn in game.actions]


def result(record):
    return record.match.won, record.match.my_score, record.match.their_score


async def test_a_lost_take_and_the_blocked_turn_after_it_are_inferred_and_marked(tmp_path):
    async with alice_at(tmp_path, "fibs", FakeThinker(doubles=True)) as alice:
        await resume(alice, board("them", None, SHUT_OUT), "bob doubles. Type 'accept' or 'reject'.")
        await double_out(alice, cube=2, may_double=(True, False))
        [record] = await alice.records()
    lost = [("take", True, True), ("move", False, True)]
    assert actions(record.games[0]) == [
        ("double", False, False),
        *lost,
        ("double", True, False),
        ("pass", False, False),
    ]
    assert [turn.marks for turn in record.games[0].actions[:3]] == ["", "inferred", "inferred, dice too"]


async def test_a_lost_blocked_turn_keeps_the_dice_that_were_seen(tmp_path, capsys):
    async with alice_at(tmp_path, "fibs", FakeThinker(doubles=True)) as alice:
        await resume(alice, board("them", None, SHUT_OUT), "bob rolls 6 and 5.")  # as BaldLies: no board follows
        await double_out(alice)
        [record] = await alice.records()
    assert actions(record.games[0]) == [("move", False, True), ("double", True, False), ("pass", False, False)]
    assert "6-5   cannot move (inferred)" in command_line(capsys, "history", "show", "--state-dir", tmp_path)[1]


async def test_cuts_on_consecutive_turns_lose_nothing(tmp_path):
    first = after_steps(OPENING, [(13, 9), (13, 10)]).flipped()
    second = after_steps(first, [(24, 18), (18, 13)])
    third = after_steps(second.flipped(), [(13, 11), (11, 10)]).flipped()
    async with alice_at(tmp_path, "fibs", FakeThinker()) as alice:
        await log_in(alice, NONE_SAVED, STARTS, board("them", (4, 3)))
        await resume(alice, board("us", (6, 5), first), MOVE)
        await resume(alice, board("them", None, second), "bob rolls 2 and 1.", board("them", (2, 1), second))
        await resume(alice, board("us", None, third), PROMPT)
        [record] = await alice.records()
    [game] = record.games
    assert [(turn.seat == 0, turn.situation.dice) for turn in game.actions] == [
        (False, (4, 3)),
        (True, (6, 5)),
        (False, (2, 1)),
    ]
    assert (game.gap, [turn.is_inferred for turn in game.actions]) == (None, [True, False, True])


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ([board("us", (5, 3), LAST_TWO, score=(4, 4)), MOVE], (True, 5, 4)),
        ([board("them", (5, 3), LAST_TWO.flipped(), score=(4, 4)), "bob moves 24-off 24-off ."], (False, 4, 5)),
    ],
    ids=["sent", "seen"],
)
async def test_a_match_whose_last_move_we_sent_or_saw_is_finished(tmp_path, lines, expected):
    async with alice_at(tmp_path, "fibs", FakeThinker()) as alice:
        await resume(alice, *lines)
        alice.connect()
        [record] = await alice.records()
    assert result(record) == expected
    assert (record.games[0].actions[-1].steps, record.match.is_inferred) == (((1, 0), (1, 0)), True)


async def test_an_inferred_result_is_taken_back_if_the_server_still_has_the_match(tmp_path):
    async with alice_at(tmp_path, "fibs", FakeThinker()) as alice:
        await resume(alice, board("us", (5, 3), LAST_TWO, score=(4, 4)), MOVE)
        await log_in(alice, *SAVED, "** You invited bob to resume a saved match.")
        [record] = await alice.records()
    assert (result(record), record.games[0].actions) == ((None, 4, 4), ())


@pytest.mark.parametrize(
    ("theirs", "lines", "days", "expected", "is_missing"),
    [
        ({6: 2}, [], 0, (None, 4, 4), False),
        ({6: 2}, [NONE_SAVED], 0, (False, 4, 5), False),
        ({6: 2}, [SAVED[0], "  carol              3                0 -  0", STARTS], 0, (False, 4, 5), False),
        (
            {6: 2},
            [SAVED[0], "**b?b 5 0", "  carol              3                0 -  0", STARTS],
            0,
            (None, 4, 4),
            False,
        ),
        ({6: 2}, [NONE_SAVED], 20, (None, 4, 4), True),
        ({6: 5}, [NONE_SAVED], 0, (None, 4, 4), True),
    ],
    ids=["no list", "none saved", "not listed", "a garbled list", "perhaps expired", "no roll wins"],
)
async def test_their_unseen_win_is_inferred_only_from_a_match_that_is_gone(
    tmp_path, theirs, lines, days, expected, is_missing
):
    async with alice_at(tmp_path, "fibs", FakeThinker()) as alice:
        await resume(alice, board("them", None, Position.of({1: 2}, theirs), score=(4, 4)))
        alice.connect()
        await alice.records(days_ago=days)
        await log_in(alice, *lines)
        [record] = await alice.records()
    assert (result(record), record.match.is_result_missing) == (expected, is_missing)
    assert ("its result is missing" in mat_text(record)) == is_missing


async def test_a_new_match_whose_start_was_missed_does_not_continue_the_record_of_one_that_is_gone(tmp_path):
    async with alice_at(tmp_path, "fibs", FakeThinker()) as alice:
        await resume(alice, board("us", (5, 3), LAST_TWO, score=(4, 4)), MOVE)
        await log_in(alice, NONE_SAVED)
        await resume(alice, board("them", (4, 3)))
        assert [result(record) for record in await alice.records()] == [(True, 5, 4), (None, 0, 0)]


@pytest.mark.parametrize("stored", [2, 1], ids=["now", "by an earlier release"])
async def test_a_passed_redouble_that_the_server_misstates_is_recorded_by_the_score(tmp_path, stored):
    async with alice_at(tmp_path, "fibs", FakeThinker(takes=False)) as alice:
        await resume(alice, board("them", None, SHUT_OUT, cube=2, may_double=(False, True)), "bob doubles.")
        await alice.hear("You give up. bob wins 1 point.", "score in 5 point match: alice-0 bob-2")
        await alice.hear("Starting a new game with bob.", board("them", (3, 1), score=(0, 2)))
        await alice.records()
        execute(tmp_path, f"UPDATE games SET points = min(points, {stored})")
        [record] = await alice.records()
    assert (record.games[0].points, record.games[0].ending) == (2, "passed")
    assert actions(record.games[0]) == [("double", False, False), ("pass", True, False)]
    assert not [gap for gap in record.games[0].gaps if gap]  # the game was joined late, and nothing is missing since
