"""One task's worth of labelled positions."""

from dataclasses import dataclass

import numpy as np

from engine.evaluate.inputs import Floats
from engine.memory import address, aligned
from engine.rules.boards import Boards
from engine.rules.movegen import BOARD_BYTES
from engine.search.player import REPLY_BYTES, Player
from engine.search.policy import Policy
from engine.train import selfplay
from engine.train.recipe import Stage
from engine.train.starts import starts

_METHODS = {
    "td": selfplay.TD,
    "backup": selfplay.BACKUP,
    "rollout-each": selfplay.ROLLOUT_EACH,
    "rollout-best": selfplay.ROLLOUT_BEST,
}
_STARTS = 200


@dataclass(frozen=True)
class Labels:
    """Rows 0 and 1 are a pair, and so on."""

    boards: Boards
    chances: Floats


def make_labels(policy: Policy, stage: Stage, seed: int, count: int) -> Labels:
    """At least `count`, since games are played to their end."""
    player, openings = Player(policy), starts(seed, _STARTS, stage.rare_starts)
    rows = aligned((count + selfplay.SPARE_ROWS + 1, REPLY_BYTES), np.int8)
    method, trace = _METHODS[stage.method], float(stage.trace)
    made = selfplay.label_games(
        player.address,
        address(openings),
        _STARTS,
        seed,
        method,
        trace,
        stage.trials,
        stage.depth,
        address(rows),
        count + 1,
    )
    rows = rows[: made & ~1]
    return Labels(rows[:, :BOARD_BYTES].copy(), rows[:, BOARD_BYTES : BOARD_BYTES + 24].copy().view(np.float32))
