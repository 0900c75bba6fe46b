"""The interface through which a table, the page or the command line asks for decisions."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, Literal, Protocol, TypeVar

from engine.rules.position import Position
from engine.rules.stakes import Situation
from engine.search.verdicts import CubeVerdict, PlayVerdict, Searched

V = TypeVar("V", PlayVerdict, CubeVerdict)

TARGET_SHARE = 0.7
"""The share of a decision's time that thinking normally takes.

The rest lets a close decision run on towards its hard limit.
"""


@dataclass(frozen=True, slots=True)
class Rollout:
    """Asks for a fixed number of trials for each of the best plays, or for both cube actions.

    No candidate is pruned, and no prior estimate is mixed into the results.
    """

    trials: int
    plays: int = 4
    """How many of the best plays are rolled out, besides the plays in `Budget.keep`.

    With 0, only the plays in `Budget.keep` are rolled out.
    """
    depth: int = 0
    """The rolls after which a trial is truncated. With 0, trials are played to the end."""
    part: int = 0
    """The number of this part of a longer rollout. Each part has other dice, so the parts' trials can be added up."""


@dataclass(frozen=True, slots=True)
class Budget:
    """The time that one decision may take, and any settings that are special to it.

    The times are moments on the monotonic clock. If the target has already passed, the net answers without a search.
    """

    target: float
    """When thinking normally ends. It ends sooner if the choice is clear."""
    hard_limit: float
    """When the answer is returned at the latest, whatever the cluster does.

    A close decision may run on towards this limit.
    """
    background: bool = False
    """Whether this is analysis, which gives way to every decision of a match."""
    rollout: Rollout | None = None
    """A rollout of fixed size to run in place of the usual search."""
    lost_seconds: float = 0.0
    """How much more time the decision would have had if this process had not been behind with its other work."""
    keep: tuple[Position, ...] = ()
    """The positions after plays that must be valued as deeply as the best, such as the play that a player made."""
    max_trials: int | None = None
    """The most trials for each candidate.

    Like `depth`, `cubeless` and `seed`, it overrides the engine's setting for one decision, unless it is None.
    """
    depth: int | None = None
    cubeless: bool | None = None
    seed: int | None = None


@dataclass(frozen=True, slots=True)
class Thought(Generic[V]):
    """A thinker's verdict, with the time that it took and how far the search got."""

    verdict: V
    seconds: float
    fallback: str | None = None
    """Why the thinking was done in this process although a cluster is configured, or how a user's player failed."""
    searched: Searched = "net"
    starved: bool = False
    """Whether the choice was still unclear, and other work denied it its look-ahead or any trials."""


class Thinker(Protocol):
    """Makes the bot's decisions. Its methods never block the event loop, and may be cancelled at any moment."""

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
        """Judges a cube decision, and spends time only on the question asked.

        The situation is seen from the doubler's side, with the cube not yet turned.
        """

    async def accepts_resignation(self, situation: Situation, on_roll: bool, multiple: int) -> bool:
        """Whether to accept a resignation for `multiple` times the cube. The situation is seen from the bot's side."""

    async def resignation(self, situation: Situation) -> int | None:
        """Returns the multiple of the cube to resign for if the bot, on roll, is certain to lose that.
        Otherwise None.
        """

    def status(self) -> "ThinkerStatus":
        """Returns the state of the thinker and its cluster. It is cheap enough to poll."""


@dataclass(frozen=True, slots=True)
class ThinkerStatus:
    workers: int
    """The number of Dask workers that have compiled the engine, hold our nets and answer."""
    threads: int
    """The total number of threads on the Dask workers that are ready for work."""
    trials: int
    """The number of trials since the thinker was opened."""
    trials_per_second: float
    """The rate of trials while thinking, measured over the latest decisions."""
    problem: str | None
    """Why a configured cluster cannot be used at present."""
    unsound: int = 0
    """The number of decisions since the start in which a value was not finite."""
    busy_seconds: float = 0.0
    """How long the workers' threads have run our work since the start."""
    wanted_seconds: float = 0.0
    """The time of the workers' threads, since the start, during which some match was waiting for a decision."""
    has_spare_time: bool = True
    """Whether the matches leave a core unused at this moment."""
