"""The base players of a search: what a search asks of one, our own nets, and the weaker players for experiments."""

from contextlib import AbstractContextManager

from engine.evaluate.net import shipped_net
from engine.evaluate.payoffs import Payoffs
from engine.search.endings import solve
from engine.search.lookahead import Nodes, judge, look_ahead
from engine.search.player import Nets, player_for
from engine.search.rollout import Batch, BatchResult, run_batch


class Policy(Nets):
    """A base player made of our own nets. It is the `Evaluator` whose work is all done in compiled code."""

    batch_seconds = 0.0

    @property
    def has_outlook(self) -> bool:
        return self.strong.has_outlook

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
