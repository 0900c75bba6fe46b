"""Checks a play one die at a time, as a referee does, so that it can say which step (the move of one die) is wrong and
why.

This is plain Python and shares nothing with the compiled generator, so a referee starts at once and judges the engine's
plays independently.
"""

from collections.abc import Iterator, Sequence
from enum import Enum

from engine.errors import RulesError
from engine.rules.plays import after_steps
from engine.rules.position import BAR, HOME_POINTS, OFF, Dice, Position, Step


class Fault(Enum):
    TOO_FEW = "too few dice are used"
    TOO_MANY = "there are more steps than the dice allow"
    NO_CHECKER = "there is no checker to move"
    ON_BAR = "a checker on the bar must enter first"
    WRONG_DISTANCE = "no die moves that far"
    SMALLER_DIE = "when only one die can be played, it must be the larger"
    BLOCKED = "the opponent holds the point"
    NOT_ALL_HOME = "not all checkers are home"
    CANNOT_BEAR_OFF = "no die bears that checker off"


class IllegalPlayError(RulesError):
    def __init__(self, fault: Fault, index: int | None = None) -> None:
        super().__init__(fault.value if index is None else f"step {index + 1}: {fault.value}")
        self.fault = fault
        self.index = index
        """The index of the step (the move of one die) at fault, or None if the number of steps is wrong."""


def steps_needed(position: Position, dice: Dice) -> int:
    """Return how many dice must be played, which is as many as can be."""
    pips, most = _pips(dice), 0
    for steps, _ in _walks(position, pips):
        most = max(most, len(steps))
        if most == len(pips):
            break
    return most


def after_play(position: Position, dice: Dice, steps: Sequence[Step]) -> Position:
    """Return the position after a whole turn, given as one step (a start and an end point) per die in order, or raise
    IllegalPlayError.
    """
    needed = steps_needed(position, dice)
    if len(steps) != needed:
        raise IllegalPlayError(Fault.TOO_FEW if len(steps) < needed else Fault.TOO_MANY)
    pips, result = _pips(dice), position
    for index, step in enumerate(steps):
        faults = [_fault(result, step, die) for die in pips]
        if None not in faults:
            reasons = [fault for fault in faults if fault and fault is not Fault.WRONG_DISTANCE]
            raise IllegalPlayError(reasons[0] if reasons else Fault.WRONG_DISTANCE, index)
        del pips[faults.index(None)]
        result = after_steps(result, [step])
    if _shirks_larger_die(position, dice, steps):
        raise IllegalPlayError(Fault.SMALLER_DIE, 0)
    return result


def forced_steps(position: Position, dice: Dice) -> tuple[Step, ...] | None:
    """Return a legal play, as the move of each die, if all legal plays have the same result, and otherwise None."""
    needed = steps_needed(position, dice)
    plays = (
        (steps, result)
        for steps, result in _walks(position, _pips(dice))
        if len(steps) == needed and not _shirks_larger_die(position, dice, steps)
    )
    steps, result = next(plays)
    return steps if all(other == result for _, other in plays) else None


def greedy_steps(position: Position, dice: Dice) -> tuple[Step, ...] | None:
    """Return the play that bears off a checker with every die, or None if there is none or there is still contact."""
    if position.has_contact or any(position.mine[HOME_POINTS + 1 :]):
        return None
    needed = steps_needed(position, dice)
    walks = (steps for steps, _ in _walks(position, _pips(dice)) if len(steps) == needed)
    return next((steps for steps in walks if all(target == OFF for _, target in steps)), None)


def dice_left(position: Position, dice: Dice, made: Sequence[Step]) -> list[int]:
    """Return the dice that are unused after `made`, the legal moves of single dice that begin a play.

    A checker that either die bears off uses the smaller.
    """
    return _part_played(position, dice, made)[1]


def next_steps(position: Position, dice: Dice, made: Sequence[Step], source: int | None = None) -> list[Step]:
    """Return the steps (moves of one die) that can follow `made` in a legal play, with the larger die's steps first.

    With `source`, only the steps from that point are returned.
    """
    now, pips = _part_played(position, dice, made)
    more = steps_needed(position, dice) - len(made) - 1
    found: list[Step] = []
    for die in sorted(set(pips), reverse=True):
        rest = pips.copy()
        rest.remove(die)
        for step in _steps(now, die):
            if source not in (None, step[0]) or step in found:
                continue
            goes_on = any(len(steps) == more for steps, _ in _walks(after_steps(now, [step]), rest))
            if goes_on and (made or more or not _shirks_larger_die(position, dice, [step])):
                found.append(step)
    return found


def _part_played(position: Position, dice: Dice, made: Sequence[Step]) -> tuple[Position, list[int]]:
    pips = _pips(dice)
    for step in made:
        pips.remove(next(die for die in pips if _fault(position, step, die) is None))
        position = after_steps(position, [step])
    return position, pips


def _pips(dice: Dice) -> list[int]:
    return sorted(dice) * (2 if dice[0] == dice[1] else 1)


def _shirks_larger_die(position: Position, dice: Dice, steps: Sequence[Step]) -> bool:
    if len(steps) != 1:
        return False
    with_larger = _steps(position, max(dice))
    return bool(with_larger) and steps[0] not in with_larger


def _walks(position: Position, pips: list[int]) -> Iterator[tuple[tuple[Step, ...], Position]]:
    """Yield every way to play some of the dice, even none of them, with the position that it leads to."""
    yield (), position
    for die in set(pips):
        rest = pips.copy()
        rest.remove(die)
        for step in _steps(position, die):
            for steps, result in _walks(after_steps(position, [step]), rest):
                yield (step, *steps), result


def _steps(position: Position, die: int) -> list[Step]:
    steps = ((source, max(source - die, OFF)) for source in range(BAR, OFF, -1) if position.mine[source])
    return [step for step in steps if _fault(position, step, die) is None]


def _fault(position: Position, step: Step, die: int) -> Fault | None:
    source, target = step
    mine = position.mine
    if mine[BAR] and source != BAR:
        return Fault.ON_BAR
    if not OFF < source <= BAR or not mine[source]:
        return Fault.NO_CHECKER
    if target != OFF:
        if target < OFF or source - target != die:
            return Fault.WRONG_DISTANCE
        return Fault.BLOCKED if position.theirs[BAR - target] > 1 else None
    if any(mine[HOME_POINTS + 1 :]):
        return Fault.NOT_ALL_HOME
    if die < source or (die > source and any(mine[source + 1 :])):
        return Fault.CANNOT_BEAR_OFF
    return None
