"""Matching plays to the positions before and after them."""

from engine.errors import RulesError
from engine.rules.plays import after_steps, legal_plays
from engine.rules.position import Dice, Play, Position, Step
from engine.rules.steps import after_play, next_steps


def play_leading_to(result: Position, position: Position, dice: Dice) -> Play | None:
    """Finds the legal play between two positions of the mover's, if any. A blocked roll gives the empty play."""
    plays = legal_plays(position, dice) or [Play((), position)]
    return next((play for play in plays if play.result == result), None)


def is_legal(position: Position, dice: Dice, steps: tuple[Step, ...]) -> bool:
    """Whether the steps end where a legal play does. Only the result counts, as servers order and merge
    steps freely.
    """
    try:
        after_play(position, dice, steps)
    except RulesError:
        return play_leading_to(after_steps(position, steps), position, dice) is not None
    return True


def short_play_leading_to(result: Position, position: Position, dice: Dice, made: tuple[Step, ...] = ()) -> Play | None:
    """Finds a legal play's first steps that give the result. Such a short play is illegal, but bgammon.org has allowed
    it.
    """
    if after_steps(position, made) == result:
        return Play(made, result)
    plays = (short_play_leading_to(result, position, dice, (*made, step)) for step in next_steps(position, dice, made))
    return next(filter(None, plays), None)


def winning_play(position: Position, dice: Dice) -> Play | None:
    """Finds the play that bears off the last checker, after which a server may send no board."""
    return next((play for play in legal_plays(position, dice) if play.result.is_over), None)


def starts_from(position: Position, play: Play) -> bool:
    """Whether the play can be made from this position. A late answer to an earlier request cannot."""
    try:
        return bool(play.steps) and after_steps(position, play.steps) == play.result
    except RulesError:
        return False
