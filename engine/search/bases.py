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
"""The settings for the weakest base players: plain cubeless trials to the end of the game.

A one-layer net's values are too rough to truncate a trial on, or to measure a roll's luck by. With a live cube it
doubles back and forth, and a few huge cubes drown all other trials. Whole games are so noisy that gentle pruning would
spread the time over too many plays.
"""


@dataclass(frozen=True, slots=True)
class Base:
    """One of the weaker base players of Tesauro and Galperin's experiments, with the search settings that suit it.

    It uses its own net alone, and no bear-off table.
    """

    net: str | None
    """The name of its net in engine/data/players, or None for the player that plays at random."""
    error_scale: float
    """See `Nets.error_scale`. It was measured on our own rollouts, between the best play and this player's three
    favourites.
    """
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
    """Return the search settings for a user's player that gives chances: those of our base player of like accuracy."""
    return min(BASES.values(), key=lambda base: abs(math.log(base.error_scale / error_scale))).settings


@cache
def _blank_net() -> Net:
    """Return a net whose weights are all zero. It knows only which outcomes are still possible, and so who has won."""
    return Net((np.zeros((BOARD_INPUTS, 6), np.float32),), (np.zeros(6, np.float32),), ())
