import json

import pytest

from protocols.actions import Double
from protocols.events import GameStarted, RollWanted, StateChanged
from tests.protocols.fibs.support import PROMPT, RESUMES, board, logged_in, playing


def state_after(*scores):
    bench = playing(*(board("them", (1, 2), score=score) for score in scores[:1]))
    for score in scores[1:]:
        bench.hear("Starting a new game with bob.", board("them", (1, 2), score=score))
    return bench.of(StateChanged)[-1].state


def resumed(*lines, state=None):
    bench = logged_in(saved_state=state)
    bench.hear(RESUMES, *lines)
    return bench


@pytest.mark.parametrize(
    ("earlier", "score", "is_crawford"),
    [
        ([(2, 2)], (4, 2), True),
        ([(2, 2), (4, 2)], (4, 2), True),
        ([(2, 2), (4, 2)], (4, 3), False),
        ([(2, 1), (4, 1), (4, 2)], (4, 2), False),
        ([(1, 3), (1, 4), (2, 4)], (3, 4), False),
    ],
)
def test_the_crawford_game_is_remembered_across_connections(earlier, score, is_crawford):
    bench = resumed(board("them", score=score), state=state_after(*earlier))
    assert bench.of(GameStarted) == [GameStarted(*score, is_crawford)]


@pytest.mark.parametrize(
    ("lines", "is_crawford"),
    [
        ([board(score=(0, 4), did_crawford=True)], True),
        ([board(score=(2, 4))], True),
        ([board(score=(2, 4), did_crawford=True)], False),
        ([board(score=(2, 4), cube=2, may_double=(False, True))], False),
        ([board(score=(4, 4))], False),
        ([PROMPT, board(score=(2, 4))], False),
        ([board(length=1)], False),
    ],
)
def test_a_cold_resume_is_judged_by_the_evidence(lines, is_crawford):
    assert resumed(*lines).of(GameStarted)[0].is_crawford == is_crawford


def test_a_prompt_overturns_a_guess_but_not_what_we_know():
    assert resumed(board(score=(2, 4)), PROMPT).of(RollWanted)[0].situation.stakes.may_double
    assert resumed(board(score=(2, 4)), PROMPT, state=state_after((2, 2))).sent == ["roll"]


def test_a_double_refused_for_the_crawford_rule_is_followed_by_a_roll():
    bench = resumed(board(score=(2, 4)), PROMPT)
    bench.act(Double())
    bench.hear("** The Crawford rule doesn't allow you to double.")
    assert bench.sent == ["double", "roll"]


def test_a_finished_match_is_forgotten():
    bench = playing(board("them"), "bob wins the 5 point match 5-0 .")
    assert json.loads(bench.of(StateChanged)[-1].state) == {"version": 1, "games": {}}


@pytest.mark.parametrize(
    "state",
    ["{", "[]", '{"version": 2, "games": {}}', state_after((2, 2)).replace("2", '"2"'), '{"games": {"bob": 1}}'],
)
def test_a_damaged_state_is_reported_and_does_not_stop_play(state, caplog):
    assert resumed(board(score=(2, 4)), state=state).of(GameStarted) == [GameStarted(2, 4, True)]
    assert "cannot be read" in caplog.text
