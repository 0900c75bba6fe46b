"""Grading a checker play. The search is told to keep the play that was made, so it is valued as deeply as the best."""

from dataclasses import dataclass, replace
from functools import partial

from engine.review.appraiser import Appraiser
from engine.rules.position import Play, Position
from engine.rules.stakes import Situation
from engine.search.plays import PlaySearch
from engine.search.verdicts import Chances

_MOST_SHOWN = 5
_SAME = 1e-5
"""Plays that are closer than this differ only by rounding."""


@dataclass(frozen=True, slots=True)
class ValuedPlay:
    play: Play
    equity: float
    """The mover's normalised equity after the play."""
    chances: Chances
    """The mover's cubeless chances after the play."""

    @property
    def wins(self) -> float:
        return sum(self.chances[:3])


@dataclass(frozen=True, slots=True)
class PlayGrade:
    plays: tuple[ValuedPlay, ...]
    """The leading plays, the best first, and the play that was made."""
    played: ValuedPlay | None
    """The play that was made, which is one of `plays`, or None if no legal play was made."""
    spread: float
    """The difference in equity between the best and the worst of all legal plays."""
    rolls: int
    """How many rolls ahead the best play and the play that was made were valued."""

    @property
    def loss(self) -> float:
        return self.plays[0].equity - self.played.equity if self.played else 0.0


def grade_play(appraiser: Appraiser, situation: Situation, result: Position | None) -> PlayGrade:
    """Value the plays of a roll, and among them the play that was made.

    `result` is the position after that play, still from the mover's side. With None, this only finds the best plays.
    """
    new_search = partial(PlaySearch, keep=[result] if result else [])
    search = appraiser.search(new_search, situation, lambda search: not search.is_led_by_kept)
    plays = [ValuedPlay(one.play, one.equity, one.chances) for one in search.verdict().candidates]
    # The search prefers a natural play to one whose equity is a hair higher, so no equity is shown above that of its
    # choice.
    best, *others = (replace(one, equity=min(one.equity, plays[0].equity)) for one in plays)
    plays = [best, *sorted(others, key=lambda one: -one.equity)]
    played = next((one for one in plays if one.play.result == result), None)
    if played and best.equity - played.equity < _SAME:
        plays.remove(played)
        plays.insert(0, played := replace(played, equity=best.equity))
    shown = tuple(one for place, one in enumerate(plays) if place < _MOST_SHOWN or one is played)
    return PlayGrade(shown, played, max(search.spread, best.equity - shown[-1].equity), search.rolls)
