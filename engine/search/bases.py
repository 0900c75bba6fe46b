"""The weaker base players of Tesauro and Galperin's experiments. Each uses its own net alone, and no bear-off table."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from engine.evaluate.inputs import BOARD_INPUTS
from engine.evaluate.net import Net, shipped_net
from engine.search.policy import Policy
from engine.search.settings import PRUNING, SearchSettings

TO_THE_END = SearchSettings(cubeless=True, depth=0, luck=False, look_ahead=False, **PRUNING["optimistic"])
"""A one-layer net's values are too rough to stop a trial on or to tell a lucky roll by. With a live cube it doubles
back and forth, and a few huge cubes drown all other trials. Whole games are so noisy that gentle pruning would spread
the time over too many plays."""


@dataclass(frozen=True, slots=True)
class Base:
    net: str | None
    """None plays at random."""
    error_scale: float
    """See `Policy`. Measured on our own rolled-out plays, between the best play and its own three favourites."""
    settings: SearchSettings
    noise: float = 0.0

    def policy(self, own_net: Net | None = None) -> Policy:
        net = own_net or (shipped_net(f"players/{self.net}") if self.net else _blank_net())
        return Policy(
            net, noise=self.noise, is_random=not self.net, uses_bearoff_table=False, error_scale=self.error_scale
        )


BASES = {
    "random": Base(None, 50, TO_THE_END),
    "lin-1": Base("lin-1", 6.7, TO_THE_END),
    "lin-2": Base("lin-1", 7.4, TO_THE_END, noise=0.06),
    "lin-3": Base("lin-3", 5.6, TO_THE_END),
    "hidden-10": Base("hidden-10", 3.3, SearchSettings(depth=11, follows_budget=False)),
    "hidden-80": Base("hidden-80", 2.0, SearchSettings(depth=7, follows_budget=False)),
}


def settings_for(error_scale: float) -> SearchSettings:
    """For a user's player that gives chances: those of the base player of ours that is about as accurate."""
    return min(BASES.values(), key=lambda base: abs(math.log(base.error_scale / error_scale))).settings


@cache
def _blank_net() -> Net:
    """It knows only which outcomes are still possible, and so who has won."""
    return Net((np.zeros((BOARD_INPUTS, 6), np.float32),), (np.zeros(6, np.float32),), ())
