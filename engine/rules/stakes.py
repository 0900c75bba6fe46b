"""The stakes, which are the cube and the score, and the situation, which is all that a decision depends on."""

from dataclasses import dataclass, replace
from enum import Enum

from engine.errors import RulesError
from engine.rules.position import Dice, Position, checked_dice

MAX_CUBE = 1 << 15
MAX_MATCH_LENGTH = 99


class Owner(Enum):
    CENTRED = "centred"
    MINE = "mine"
    THEIRS = "theirs"


_OTHER_OWNER = {Owner.CENTRED: Owner.CENTRED, Owner.MINE: Owner.THEIRS, Owner.THEIRS: Owner.MINE}


@dataclass(frozen=True, slots=True)
class Stakes:
    """The score, the cube and the rules in force, seen by the player on roll. Impossible stakes raise RulesError."""

    length: int = 0
    """The points that win the match, or 0 for money play or an unlimited match."""
    my_score: int = 0
    their_score: int = 0
    cube: int = 1
    owner: Owner = Owner.CENTRED
    is_crawford: bool = False
    jacoby: bool = False
    """Whether gammons count only once the cube has been turned. This applies to money play alone."""
    beavers: bool = False
    """Whether beavers are allowed. This applies to money play alone."""
    pass_by_position: bool = False
    """Whether a pass costs the cube times the passer's `Position.loss_multiple`, as on bgammon.org."""

    def __post_init__(self) -> None:
        if not 0 <= self.length <= MAX_MATCH_LENGTH:
            raise RulesError(f"a match is 1 to {MAX_MATCH_LENGTH} points long, not {self.length}")
        scores = (self.my_score, self.their_score)
        if min(scores) < 0 or (self.length and max(scores) >= self.length):
            raise RulesError(f"no game is played at {scores[0]}-{scores[1]} in a match to {self.length}")
        if not 1 <= self.cube <= MAX_CUBE or self.cube & (self.cube - 1):
            raise RulesError(f"the cube cannot show {self.cube}")
        if self.is_crawford and self.length - 1 not in scores:
            raise RulesError("it cannot be the Crawford game when nobody is one point from winning a match")

    @property
    def away(self) -> tuple[int, int]:
        """The points that the player on roll and the opponent still need. They mean nothing in money play."""
        return self.length - self.my_score, self.length - self.their_score

    @property
    def may_double(self) -> bool:
        """Whether the rules let the player on roll double. A double may still be pointless."""
        return self.owner is not Owner.THEIRS and not self.is_crawford and self.length != 1 and self.cube < MAX_CUBE

    def flipped(self) -> "Stakes":
        """Return the same stakes as the opponent sees them."""
        return replace(self, my_score=self.their_score, their_score=self.my_score, owner=_OTHER_OWNER[self.owner])

    def doubled(self) -> "Stakes":
        """Return the stakes after the player on roll has doubled and the opponent has taken."""
        return replace(self, cube=2 * self.cube, owner=Owner.THEIRS)


@dataclass(frozen=True, slots=True)
class Situation:
    """A decision of the player on roll, seen from that side: a checker play if there are dice, or else the cube."""

    position: Position
    stakes: Stakes = Stakes()
    dice: Dice | None = None

    def __post_init__(self) -> None:
        if self.dice is not None:
            checked_dice(self.dice)

    def flipped(self) -> "Situation":
        """Return the same board and stakes from the other side, without dice."""
        return Situation(self.position.flipped(), self.stakes.flipped())

    def seen_by_opponent(self) -> "Situation":
        """Return what `flipped` does, but keep the dice, which are still those of the player on roll."""
        return replace(self.flipped(), dice=self.dice)
