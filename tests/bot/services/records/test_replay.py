"""Two turns are missed, the second of them a roll that could not be played."""

import pytest

from bot.services.records.replay import Replay
from engine.rules.plays import after_steps
from engine.rules.position import OPENING
from engine.rules.stakes import Situation, Stakes

OPENING_MOVE = ((13, 9), (24, 21))


def after_missing(steps, by_us):
    """The other side opens. The mover's steps and the reply to them are missed, and its next move is seen."""
    replay = Replay(Stakes(1), {})
    replay.move(not by_us, Situation(OPENING, Stakes(1), (4, 3)), OPENING_MOVE)
    position = after_steps(after_steps(OPENING, OPENING_MOVE).flipped(), steps)
    replay.move(by_us, Situation(position, Stakes(1), (6, 1)), ((13, 7), (8, 7)))
    return replay


@pytest.mark.parametrize("by_us", [False, True])
def test_a_hit_and_a_failure_to_enter_are_worked_out(by_us):
    replay = after_missing(((8, 4), (6, 4)), by_us)
    hit, dance = replay.turns[1:-1]
    assert replay.gaps == []
    assert (hit.seat == 0, sorted(hit.steps), hit.is_inferred) == (by_us, [(6, 4), (8, 4)], True)
    assert (dance.seat == 0, dance.steps, dance.is_inferred) == (not by_us, (), True)


def test_a_side_that_could_play_every_roll_is_not_said_to_have_stood_still():
    replay = after_missing(((8, 5), (6, 5)), by_us=False)
    assert (replay.gaps, len(replay.turns)) == ([1], 2)
