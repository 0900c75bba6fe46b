"""What a search asks of its base player. Our compiled nets meet it as a `Policy`."""

from contextlib import AbstractContextManager
from typing import Protocol

from engine.evaluate.payoffs import Payoffs
from engine.search.lookahead import Nodes
from engine.search.rollout import RunsTrials


class Evaluator(RunsTrials, Protocol):
    """What a search asks of its base player: to value positions, look ahead and run trials.

    `Policy` does this with our own nets, and `engine.players` with a user's function. Several threads may use one
    evaluator at the same time.
    """

    @property
    def error_scale(self) -> float:
        """The size of its errors relative to the shipped strong net's. Larger errors give the trials more weight."""

    @property
    def has_outlook(self) -> bool:
        """Whether it gives auxiliary outputs, and so estimates its own error in each position."""

    @property
    def uses_bearoff_table(self) -> bool:
        """Whether it knows bear-offs exactly. Only then is it asked to `solve` one."""

    @property
    def noise(self) -> float:
        """The standard deviation of the random equity that it adds to each play before it chooses."""

    @property
    def is_random(self) -> bool:
        """Whether it chooses among the legal plays at random, each as often as any other."""

    @property
    def batch_seconds(self) -> float:
        """The shortest batch of trials that it runs efficiently."""

    @property
    def is_cut_off(self) -> bool:
        """Whether the deadline that this thread gave to `cut_off_at` has passed."""

    def cut_off_at(self, deadline: float) -> AbstractContextManager[None]:
        """Set a deadline, on the monotonic clock, at which this thread's look-ahead or trial stops and gives nothing.
        """

    def judge(self, payoffs: Payoffs, nodes: Nodes) -> None:
        """Give each node its chances and its value, without looking ahead."""

    def look_ahead(self, payoffs: Payoffs, nodes: Nodes, index: int, rolls: int) -> bool:
        """Value a node that `judge` has seen by its exact mean over one roll or two.

        It returns False if it was cut off, and the node must then not be used.
        """

    def solve(self, payoffs: Payoffs, nodes: Nodes) -> bool:
        """Give the nodes of a short bear-off their exact values. It returns False if it left them unchanged."""
