"""What a search asks of its base player. Our compiled nets meet it as a `Policy`."""

from contextlib import AbstractContextManager
from typing import Protocol

from engine.evaluate.payoffs import Payoffs
from engine.search.lookahead import Nodes
from engine.search.rollout import RunsTrials


class Evaluator(RunsTrials, Protocol):
    """It values positions, looks ahead and runs trials. Several threads may use one at the same time."""

    @property
    def error_scale(self) -> float:
        """Its errors over the shipped strong net's. The larger they are, the less its values count against trials."""

    @property
    def has_outlook(self) -> bool:
        """Whether it estimates its own error in each position."""

    @property
    def uses_bearoff_table(self) -> bool:
        """Whether it knows bear-offs exactly. Only then is it asked to `solve` one."""

    @property
    def noise(self) -> float:
        """The standard deviation of the random equity that it adds to each play before it chooses."""

    @property
    def is_random(self) -> bool:
        """Whether it chooses every legal play equally often."""

    @property
    def batch_seconds(self) -> float:
        """A batch of trials that is shorter than this wastes much of its time."""

    @property
    def is_cut_off(self) -> bool:
        """Whether the deadline that this thread gave to `cut_off_at` has passed."""

    def cut_off_at(self, deadline: float) -> AbstractContextManager[None]:
        """Work that is still running on this thread then, on the monotonic clock, stops and gives nothing."""

    def judge(self, payoffs: Payoffs, nodes: Nodes) -> None:
        """Give each node its chances and its value, without looking ahead."""

    def look_ahead(self, payoffs: Payoffs, nodes: Nodes, index: int, rolls: int) -> bool:
        """Value a judged node by its exact mean over one roll or two. False means that it was cut off, and spoilt."""

    def solve(self, payoffs: Payoffs, nodes: Nodes) -> bool:
        """Give the nodes of a short bear-off their exact values. False means that they are unchanged."""
