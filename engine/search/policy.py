"""The base player of rollouts."""

from dataclasses import dataclass

from engine.errors import InputError
from engine.evaluate.net import Net, shipped_net


@dataclass(frozen=True)
class Policy:
    """The strong net chooses among the fast net's favourites, or among all plays if there is no fast net.

    The strong net also scores where a rollout stops.
    """

    strong: Net
    fast: Net | None = None
    shortlist: int = 3
    margin: float = 0.06
    """Plays further than this behind the fast net's best are not shortlisted."""
    noise: float = 0.0
    """The spread of random equity added to each play before choosing."""
    is_random: bool = False
    """Every legal play is as likely as any other."""
    uses_bearoff_table: bool = True
    error_scale: float = 1.0
    """Its errors over the shipped strong net's. The larger, the less its values count against trials."""

    def __post_init__(self) -> None:
        if self.shortlist < 1 or not self.margin >= 0 or not self.noise >= 0:
            raise InputError("a policy needs a shortlist of at least 1, and no negative margin or noise")


def shipped_policy() -> Policy:
    return Policy(shipped_net("strong"), shipped_net("fast"))
