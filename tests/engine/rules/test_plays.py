import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.errors import RulesError
from engine.rules.plays import after_steps, legal_plays
from engine.rules.position import OPENING, ROLLS, Position
from tests.engine.positions import random_position


def single_steps(position, die):
    mine = position.mine
    rearmost = max(point for point in range(26) if mine[point])
    for source in [25] if mine[25] else range(1, 25):
        target = source - die
        if not mine[source]:
            continue
        if target > 0 and position.theirs[25 - target] < 2:
            yield source, target
        elif target <= 0 and rearmost <= 6 and (target == 0 or source == rearmost):
            yield source, 0


def obvious_results(position, dice):
    """Try every order of everything, then keep the longest plays, and of single steps the larger die's."""
    high, low = max(dice), min(dice)
    found = {}
    for order in [(high,) * 4] if high == low else [(high, low), (low, high)]:
        reached = {position}
        for used, die in enumerate(order, 1):
            reached = {after_steps(before, [step]) for before in reached for step in single_steps(before, die)}
            if reached:
                found.setdefault((used, die if used == 1 else 0), set()).update(reached)
    return found[max(found)] if found else set()


@settings(max_examples=1500, derandomize=True, deadline=None)
@given(st.integers(0, 2**32), st.sampled_from(ROLLS))
def test_compiled_generator_agrees_with_the_obvious_one(seed, dice):
    position = random_position(seed)
    plays = legal_plays(position, dice)
    assert len(plays) == len({play.result for play in plays})
    assert {play.result for play in plays} == obvious_results(position, dice)
    for play in plays:
        reached = position
        for step in play.steps:
            assert any(step in single_steps(reached, die) for die in dice)
            reached = after_steps(reached, [step])
        assert reached == play.result


def test_larger_die_is_played_when_only_one_die_fits():
    position = Position.of({24: 1, 1: 14}, {12: 2, 4: 13})
    assert [play.steps for play in legal_plays(position, (5, 6))] == [((24, 18),)]


def test_no_play_from_the_bar_against_a_closed_board():
    position = Position.of({25: 1, 6: 14}, dict.fromkeys(range(1, 7), 2))
    assert legal_plays(position, (6, 1)) == []


def test_last_checker_uses_both_dice_when_it_can():
    assert [play.steps for play in legal_plays(Position.of({5: 1}, {6: 2}), (6, 1))] == [((5, 4), (4, 0))]


@pytest.mark.parametrize("dice", [(0, 1), (7, 1), (1,), (1.0, 2), (True, 2), "31", None])
def test_bad_dice_never_reach_compiled_code(dice):
    with pytest.raises(RulesError, match="dice must be"):
        legal_plays(OPENING, dice)


@pytest.mark.parametrize(
    ("mine", "theirs", "cause"),
    [({6: 16}, {6: 1}, "16 checkers"), ({6: 1}, {19: 1}, "both sides"), ({26: 1}, {1: 1}, "no point 26")],
)
def test_impossible_position_names_its_cause(mine, theirs, cause):
    with pytest.raises(RulesError, match=cause):
        Position.of(mine, theirs)


@pytest.mark.parametrize(("mine", "multiple"), [({6: 14}, 1), ({18: 1, 6: 14}, 2), ({19: 1, 6: 14}, 3)])
def test_gammons_and_backgammons(mine, multiple):
    assert Position.of(mine, {}).loss_multiple == multiple
