import pytest
from hypothesis import given

from engine.rules.plays import legal_plays
from engine.rules.position import OPENING, Position
from engine.rules.steps import Fault, IllegalPlayError, after_play, forced_steps, greedy_steps, steps_needed
from tests.engine.rules.support import chances, quick, random_position, random_roll, random_steps

ONE_DIE_FITS = Position.of({24: 1, 1: 14}, {12: 2, 4: 13})
BEARING_OFF = Position.of({5: 2, 2: 2}, {6: 2})


@pytest.mark.parametrize(
    ("position", "dice", "steps", "fault", "index"),
    [
        (OPENING, (3, 1), [(8, 4)], Fault.TOO_FEW, None),
        (OPENING, (3, 1), [(8, 5)] * 3, Fault.TOO_MANY, None),
        (OPENING, (3, 1), [(7, 4), (6, 5)], Fault.NO_CHECKER, 0),
        (OPENING, (3, 1), [(8, 5), (8, 5)], Fault.WRONG_DISTANCE, 1),
        (OPENING, (3, 1), [(8, 11), (6, 5)], Fault.WRONG_DISTANCE, 0),
        (OPENING, (3, 1), [(8, 5), (13, 12)], Fault.BLOCKED, 1),
        (OPENING, (6, 1), [(6, 0), (6, 5)], Fault.NOT_ALL_HOME, 0),
        (Position.of({25: 1, 8: 2}, {6: 2}), (3, 1), [(8, 5), (25, 24)], Fault.ON_BAR, 0),
        (BEARING_OFF, (6, 4), [(5, 0), (2, 0)], Fault.CANNOT_BEAR_OFF, 1),
        (ONE_DIE_FITS, (6, 5), [(24, 19)], Fault.SMALLER_DIE, 0),
    ],
)
def test_the_step_at_fault_is_named(position, dice, steps, fault, index):
    with pytest.raises(IllegalPlayError) as caught:
        after_play(position, dice, steps)
    assert (caught.value.fault, caught.value.index) == (fault, index)


def test_the_last_checker_uses_both_dice_if_it_can():
    assert steps_needed(Position.of({5: 1}, {6: 2}), (6, 1)) == 2


def test_forced_and_greedy_plays():
    assert forced_steps(ONE_DIE_FITS, (6, 5)) == ((24, 18),)
    assert forced_steps(OPENING, (6, 5)) is None
    assert greedy_steps(BEARING_OFF, (5, 2)) == ((2, 0), (5, 0))
    assert greedy_steps(BEARING_OFF, (5, 1)) is None


@quick
@given(chances)
def test_the_referee_and_the_generator_agree(chance):
    position, dice = random_position(chance), random_roll(chance)
    plays = legal_plays(position, dice)
    for play in plays[:20]:
        assert after_play(position, dice, play.steps) == play.result
    reached = after_play(position, dice, random_steps(position, dice, chance))
    assert reached in ([play.result for play in plays] or [position])
    assert (forced_steps(position, dice) is None) == (len(plays) > 1)
