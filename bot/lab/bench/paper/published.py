"""The figures of "On-line Policy Improvement using Monte-Carlo Search" (Tesauro and Galperin, NIPS 1996)."""

from typing import NamedTuple


class LossRow(NamedTuple):
    player: str
    pruning: str | None
    """The scheme for dropping bad candidates early, which Tesauro and Galperin name only for truncated rollouts."""
    base_loss: float
    rollout_loss: float
    ratio: float
    seconds: float | None
    """The time for a move in Tesauro and Galperin's paper, on 32 processors of an IBM SP1 parallel computer."""


LOSSES = (
    LossRow("random", None, 0.330, 0.131, 2.5, None),
    LossRow("lin-1", None, 0.040, 0.0124, 3.2, 5),
    LossRow("lin-2", None, 0.0665, 0.0175, 3.8, 5),
    LossRow("lin-3", None, 0.0291, 0.00749, 3.9, 10),
    LossRow("hidden-10", "thorough", 0.0152, 0.00318, 4.8, 25),
    LossRow("hidden-10", "optimistic", 0.0152, 0.00433, 3.5, 9),
    LossRow("hidden-80", "thorough", 0.0120, 0.00181, 6.6, 65),
    LossRow("hidden-80", "optimistic", 0.0120, 0.00269, 4.5, 18),
)

POINTS_PER_GAME = {"lin-1": (-0.52, -0.01), "lin-2": (-0.65, -0.02), "lin-3": (-0.32, 0.04)}
"""The points per game of each base player and then of its rollout player, against TD-Gammon 2.1 without look-ahead."""

DECISIONS_PER_SECOND = 100_000
"""The base player's decisions per second that Tesauro and Galperin needed from their whole parallel computer."""
