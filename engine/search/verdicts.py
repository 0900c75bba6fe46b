"""What a search has found so far.

Equities belong to the player on roll, in units of the present cube. In a match they are match-winning chances scaled
so that winning a single game is +1 and losing one is -1.
"""

from dataclasses import dataclass
from typing import Literal

from engine.rules.position import Play

Chances = tuple[float, float, float, float, float, float]
"""The chances to win a single game, a gammon and a backgammon, and then to lose each. They add up to 1."""

Pruned = Literal["worse", "close"]
"""Why a candidate was dropped from the search: it is unlikely to be best, or too near the leader for the choice to
matter.
"""

Searched = Literal["net", "look-ahead", "trials"]
"""The furthest stage that a search has reached."""


@dataclass(frozen=True, slots=True)
class Candidate:
    """A play, with what the search has found out about it."""

    play: Play
    equity: float
    error: float
    """The standard error of this play's gap to the leader, or for the leader, of its gap to the runner-up."""
    trials: int
    pruned: Pruned | None
    chances: Chances = (0.5, 0.0, 0.0, 0.5, 0.0, 0.0)
    """The mover's cubeless chances after this play, as far as the search went with it."""


@dataclass(frozen=True, slots=True)
class PlayVerdict:
    """The result of a search for the best play."""

    candidates: tuple[Candidate, ...]
    """The leading plays, starting with the one to make. A blocked roll has one play, which moves no checker."""
    legal_plays: int
    trials: int
    """The number of trials, summed over the candidates."""
    chances: Chances
    """The mover's cubeless chances after the best play."""

    @property
    def best(self) -> Candidate:
        return self.candidates[0]


@dataclass(frozen=True, slots=True)
class CubeVerdict:
    """The result of a search for the right cube action. Equities and chances are the doubler's."""

    double: bool
    take: bool
    """Whether the opponent should take if doubled."""
    beaver: bool
    too_good: bool
    equity: float
    """The equity with the best action by both sides."""
    no_double: float
    double_take: float
    double_pass: float
    error: float
    """The standard error of the closer of the two decisions, the double and the take."""
    trials: int
    chances: Chances
