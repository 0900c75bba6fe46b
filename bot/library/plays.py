"""The legal plays of a roll, and what follows from one."""

from dataclasses import dataclass, field

from numpy.typing import ArrayLike

from bot.library.arguments import instance
from bot.library.positions import Boards, DiceLike, Position, Situation, SituationLike, dice_of, situation_of, to_boards
from engine.errors import InputError, RulesError
from engine.matchfiles.written_plays import plays_of, plays_that_fit, read_hops
from engine.rules import position as rules
from engine.rules.boards import as_array, from_array, results_of_board
from engine.rules.notation import write_play
from engine.rules.position import Dice, Step


@dataclass(frozen=True, slots=True, repr=False)
class Play:
    """One way to play a roll. `str` gives its notation, which is empty if the roll cannot be played."""

    notation: str = field(compare=False)
    steps: tuple[Step, ...] = field(compare=False)
    """The start and end point of each die's move, in the mover's numbering, with 25 for the bar and 0 for off."""
    result: Position
    """The checkers after the play, still seen by the mover. `result.flipped()` has the opponent on roll."""

    def __str__(self) -> str:
        return self.notation

    def __format__(self, spec: str) -> str:
        return format(self.notation, spec)

    def __repr__(self) -> str:
        return f"<Play {self.notation or '(cannot move)'}>"


def legal_plays(situation: SituationLike) -> list[Play]:
    """List one play for each distinct result of the situation's dice. It is empty if the roll cannot be played."""
    situation = situation_of(situation)
    return [public_play(situation, play) for play in plays_of(situation.position, _dice(situation)) if play.steps]


def apply(situation: SituationLike, play: Play | str) -> Situation:
    """Return the opponent's situation after this play, before the next roll. A blocked roll is played as ""."""
    situation = situation_of(situation)
    return Situation(find_play(situation, play).result, situation.stakes).flipped()


def next_boards(board: ArrayLike, dice: DiceLike) -> Boards:
    """Return the boards after each legal play from a board of shape (2, 25), with the opponent on roll.

    This is the fast form of `legal_plays`, for training. A roll that cannot be played gives one board.
    """
    boards = to_boards([board])  # type: ignore[arg-type]
    if not boards.any(axis=2).all():
        raise RulesError("the game is over")
    return as_array(results_of_board(from_array(boards), dice_of(dice))[0])


def find_play(situation: Situation, play: Play | str) -> Play:
    """Return the legal play that a Play or a notation means. It raises InputError unless there is exactly one."""
    position, dice = situation.position, _dice(situation)
    if isinstance(play, Play):
        found = [one for one in plays_of(position, dice) if Position(one.result.mine, one.result.theirs) == play.result]
    else:
        found = plays_that_fit(position, dice, read_hops(instance("a play that is not a Play", play, str)))
    if len(found) > 1:
        choices = " or ".join(write_play(position, one.steps) for one in found)
        raise InputError(f"{str(play)!r} could mean {choices}")
    if not found:
        raise RulesError(f"{str(play)!r} is not a legal play of {dice[0]}-{dice[1]} in {position.id}")
    return public_play(situation, found[0])


def public_play(situation: Situation, play: rules.Play) -> Play:
    return Play(write_play(situation.position, play.steps), play.steps, Position(play.result.mine, play.result.theirs))


def _dice(situation: Situation) -> Dice:
    if situation.position.is_over:
        raise RulesError("the game is over")
    if situation.dice is None:
        raise InputError("a play needs dice; give them to `parse`, or use `with_dice`")
    return situation.dice
