"""The base players of a search: what a search asks of one, our own nets, and the weaker players for experiments."""

import math
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np

from engine.evaluate.inputs import BOARD_INPUTS
from engine.evaluate.net import Net, shipped_net
from engine.evaluate.payoffs import Payoffs
from engine.search.endings import solve
from engine.search.lookahead import Nodes, judge, look_ahead
from engine.search.player import Nets, player_for
from engine.search.settings import PRUNING, SearchSettings
from engine.search.trials import Batch, BatchResult, RunsTrials, run_batch


class Evaluator(RunsTrials, Protocol):
    """What a search asks of its base player: to value positions, look ahead and run trials.

    `Policy` does this with our own nets, and `engine.players` with a user's function. Several threads may use one
    evaluator at the same time.
    """

    @property
    def error_scale(self) -> float:
        """The size of this player's errors relative to the shipped strong net's. Larger ones favour the trials."""

    @property
    def has_auxiliary(self) -> bool:
        """Whether this player gives auxiliary outputs, and so estimates its own error in each position."""

    @property
    def uses_bearoff_table(self) -> bool:
        """Whether this player knows bear-offs exactly. Only then is it asked to `solve` one."""

    @property
    def noise(self) -> float:
        """The standard deviation of the random equity that this player adds to each play before it chooses."""

    @property
    def is_random(self) -> bool:
        """Whether this player chooses among the legal plays at random, each as often as any other."""

    @property
    def batch_seconds(self) -> float:
        """The length of the shortest batch of trials that this player runs efficiently."""

    @property
    def is_cut_off(self) -> bool:
        """Whether the deadline that this thread gave to `cut_off_at` has passed."""

    def cut_off_at(self, deadline: float) -> AbstractContextManager[None]:
        """Set a deadline, on the monotonic clock, at which this thread's work stops and gives nothing."""

    def judge(self, payoffs: Payoffs, nodes: Nodes) -> None:
        """Give each node (a position being searched) its chances and its value, without looking ahead."""

    def look_ahead(self, payoffs: Payoffs, nodes: Nodes, index: int, rolls: int) -> bool:
        """Value a node (a position being searched) that `judge` has seen by its exact mean over one roll or two.

        It returns False if it was cut off, and the node must then not be used.
        """

    def solve(self, payoffs: Payoffs, nodes: Nodes) -> bool:
        """Give the nodes (the positions being searched) of a short bear-off their exact values.

        It returns False if it left them unchanged.
        """


class Policy(Nets):
    """A base player made of our own nets. It is the `Evaluator` whose work is all done in compiled code."""

    batch_seconds = 0.0

    @property
    def has_auxiliary(self) -> bool:
        return self.strong.has_auxiliary

    @property
    def is_cut_off(self) -> bool:
        return player_for(self).is_cut_off

    def cut_off_at(self, deadline: float) -> AbstractContextManager[None]:
        return player_for(self).cut_off_at(deadline)

    def judge(self, payoffs: Payoffs, nodes: Nodes) -> None:
        judge(self, payoffs, nodes)

    def look_ahead(self, payoffs: Payoffs, nodes: Nodes, index: int, rolls: int) -> bool:
        return look_ahead(self, payoffs, nodes, index, rolls)

    def solve(self, payoffs: Payoffs, nodes: Nodes) -> bool:
        return solve(self, payoffs, nodes)

    def run_trials(self, batch: Batch, seconds: float) -> BatchResult:
        return run_batch(self, batch, seconds)


def shipped_policy() -> Policy:
    return Policy(shipped_net("strong"), shipped_net("fast"))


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
    """The size of this player's errors relative to the shipped strong net's.

    It was measured on our own rollouts, between the best play and this player's three favourites.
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
    """Return the search settings for a user's player that gives chances: the settings of whichever of our own base
    players is about as accurate.
    """
    return min(BASES.values(), key=lambda base: abs(math.log(base.error_scale / error_scale))).settings


@cache
def _blank_net() -> Net:
    """Return a net whose weights are all zero. It knows only which outcomes are still possible, and so who has won."""
    return Net((np.zeros((BOARD_INPUTS, 6), np.float32),), (np.zeros(6, np.float32),), ())
