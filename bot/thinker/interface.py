"""What a table, the page or the command line may ask of whatever thinks."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Literal, Protocol, TypeVar

from engine.rules.position import Position
from engine.rules.stakes import Situation
from engine.search.verdicts import CubeVerdict, PlayVerdict, Searched

V = TypeVar("V", PlayVerdict, CubeVerdict)

TARGET_SHARE = 0.7
"""The share of a decision's time that lies before its target. The rest lets a close decision run on."""


@dataclass(frozen=True, slots=True)
class Rollout:
    """A fixed number of trials for each of the best plays, or for both cube actions, with no pruning and no prior."""

    trials: int
    plays: int = 4
    """The plays that the budget keeps come on top. With 0, only those are rolled out."""
    depth: int = 0
    """Rolls in a trial; 0 plays to the end."""
    part: int = 0
    """Each part has other dice, so that its trials can be added to those of earlier parts."""


@dataclass(frozen=True, slots=True)
class Budget:
    """Moments on the monotonic clock. With a target that has passed, the net alone answers."""

    target: float
    """Thinking normally ends here, or sooner if the choice is clear."""
    hard_limit: float
    """The answer is returned by now whatever the cluster does. A close decision may run on towards it."""
    background: bool = False
    """Analysis: it gives way to every decision that is on a clock."""
    rollout: Rollout | None = None
    """In place of the usual search."""
    lost_seconds: float = 0.0
    """How much more time it would have had if this process had not been behind with its other work."""
    keep: tuple[Position, ...] = ()
    """The results of plays that must be valued as deeply as the best, such as the one that a player made."""
    max_trials: int | None = None
    """This and the following replace the engine's settings for one decision."""
    depth: int | None = None
    cubeless: bool | None = None
    seed: int | None = None


@dataclass(frozen=True, slots=True)
class Thought(Generic[V]):
    verdict: V
    seconds: float
    fallback: str | None = None
    """Why the thinking was done in this process although a cluster is configured, or how a user's player failed."""
    searched: Searched = "net"
    starved: bool = False
    """The decision was still open, and other work denied it its look-ahead or any trials."""


class Thinker(Protocol):
    """Never blocks the event loop, and may be cancelled at any moment."""

    async def choose_play(
        self, situation: Situation, budget: Budget, progress: Callable[[PlayVerdict], None] | None = None
    ) -> Thought[PlayVerdict]: ...

    async def judge_cube(
        self,
        situation: Situation,
        budget: Budget,
        progress: Callable[[CubeVerdict], None] | None = None,
        question: Literal["double", "take", "both"] = "both",
    ) -> Thought[CubeVerdict]:
        """The situation is the doubler's, with the cube not yet turned. Time is spent only on the question asked."""

    async def accepts_resignation(self, situation: Situation, on_roll: bool, multiple: int) -> bool:
        """The situation is ours; the opponent offers the cube times `multiple`."""

    async def resignation(self, situation: Situation) -> int | None:
        """The multiple to resign for, when we are on roll and the result is certain."""

    def status(self) -> "ThinkerStatus":
        """Cheap enough to poll."""


@dataclass(frozen=True, slots=True)
class ThinkerStatus:
    workers: int
    """Dask workers that are warm, hold our nets and answer."""
    threads: int
    """Summed over those workers."""
    trials: int
    """Since the start."""
    trials_per_second: float
    """While thinking, over the latest decisions."""
    problem: str | None
    """Why a configured cluster cannot be used at present."""
    unsound: int = 0
    """Decisions since the start in which a value was not finite."""
    busy_seconds: float = 0.0
    """How long the workers' threads have run our work since the start."""
    wanted_seconds: float = 0.0
    """The time of the workers' threads, since the start, during which some match was waiting for a decision."""
    has_spare_time: bool = True
    """Whether the matches leave a core unused at this moment."""
