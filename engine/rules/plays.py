"""The legal plays of a roll, and the position after any moves of single dice."""

from collections.abc import Iterable

from engine.errors import RulesError
from engine.rules.position import BAR, OFF, Dice, Play, Position, Step, checked_dice


def legal_plays(position: Position, dice: Dice) -> list[Play]:
    """Return one play for each distinct result of the roll, or an empty list if the roll cannot be played."""
    from engine.rules.boards import generate_plays  # numba loads only when plays are needed

    return list(generate_plays(position, checked_dice(dice)))


def after_steps(position: Position, steps: Iterable[Step]) -> Position:
    """Move checkers and hit blots, without regard to dice.

    It raises RulesError if a checker is missing or the opponent holds a target point.
    """
    mine, theirs = list(position.mine), list(position.theirs)
    for source, target in steps:
        if not OFF <= target < source <= BAR:
            raise RulesError(f"no checker can move from {source} to {target}")
        if not mine[source]:
            raise RulesError(f"there is no checker on {source}")
        if target != OFF and theirs[BAR - target]:
            if theirs[BAR - target] > 1:
                raise RulesError(f"the opponent holds {target}")
            theirs[BAR - target] = 0
            theirs[BAR] += 1
        mine[source] -= 1
        mine[target] += 1
    return Position(tuple(mine), tuple(theirs))
