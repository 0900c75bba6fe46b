"""What a search has found so far.

Equities belong to the player on roll, in units of the present cube. In a match they are match-winning chances scaled
so that winning a single game is +1 and losing one is -1.
"""

from dataclasses import dataclass
from typing import Literal

from engine.rules.position import Play

Chances = tuple[float, float, float, float, float, float]
"""Win a single game, a gammon, a backgammon; lose a single game, a gammon, a backgammon. They add up to 1."""

Pruned = Literal["worse", "close"]
"""Why a candidate left the contest: it is unlikely to be best, or too near the leader for the choice to matter."""

Searched = Literal["net", "look-ahead", "trials"]
"""The furthest stage that a search has reached."""


@dataclass(frozen=True, slots=True)
class Candidate:
    play: Play
    equity: float
    error: float
    """One standard error of its distance from the leader; for the leader, of its distance from the runner-up."""
    trials: int
    pruned: Pruned | None
    chances: Chances = (0.5, 0.0, 0.0, 0.5, 0.0, 0.0)
    """Cubeless, for the mover, as far as the search went with this play."""


@dataclass(frozen=True, slots=True)
class PlayVerdict:
    candidates: tuple[Candidate, ...]
    """The leading plays, the one to make first. A blocked roll has one, with no steps."""
    legal_plays: int
    trials: int
    """Summed over the candidates."""
    chances: Chances
    """Those of the best play."""

    @property
    def best(self) -> Candidate:
        return self.candidates[0]


@dataclass(frozen=True, slots=True)
class CubeVerdict:
    double: bool
    take: bool
    """What the opponent should do if doubled."""
    beaver: bool
    too_good: bool
    equity: float
    """With the best action by both sides."""
    no_double: float
    double_take: float
    double_pass: float
    error: float
    """One standard error of the closer of the two decisions."""
    trials: int
    chances: Chances
