"""The next single step of a play, chosen among those that the server offers."""

from collections.abc import Sequence

from engine.errors import RulesError
from engine.rules.plays import after_steps
from engine.rules.position import BAR, OFF, Dice, Play, Position, Step
from engine.rules.steps import after_play, steps_needed


def next_step(start: Position, dice: Dice, play: Play, made: Sequence[Step], offered: Sequence[Step]) -> Step | None:
    """Returns the planned step if the server offers it, or else one that still leads to the play's result, or None."""
    planned = play.steps[len(made) :]
    if tuple(made) == play.steps[: len(made)] and planned and planned[0] in offered:
        return planned[0]
    needed = steps_needed(start, dice)

    def reaches_result(steps: list[Step]) -> bool:
        try:
            if len(steps) >= needed:
                return after_play(start, dice, steps) == play.result
            mine = after_steps(start, steps).mine
        except RulesError:
            return False
        onward = {(source, max(source - die, OFF)) for source in range(1, BAR + 1) if mine[source] for die in dice}
        return any(reaches_result([*steps, step]) for step in onward)

    return next((step for step in offered if reaches_result([*made, step])), None)
