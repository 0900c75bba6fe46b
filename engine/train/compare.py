"""Compares strong nets with the shipped one, more finely than the validation set can.

    python -m engine.train.compare 100000 training/strong.npz

Each net chooses alone, with the cube, in so many fresh plays. Where a net differs from the shipped one, both nets judge
the two choices by two rolls of look-ahead, and their verdicts are averaged. 100,000 plays resolve about 0.01 PR.
"""

import math
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count, islice
from pathlib import Path

import numpy as np

from engine.evaluate.met import shipped_met
from engine.evaluate.net import load_net
from engine.evaluate.payoffs import Payoffs, payoffs_for
from engine.rules.boards import results_of
from engine.search.lookahead import LOOK_AHEAD_ROLLS, Nodes, play_nodes
from engine.search.policy import Policy, shipped_policy
from engine.train.real_game import decisions_of_game

_FIRST_SEED = 1 << 50
"""The seed of the first game. No validation set or reference rollout uses seeds from here on."""
_ONE_GAME_IN = 6
"""One game in so many is between weak, reckless or back-game players."""
_PR_PER_EQUITY = 500


def gains(nets: Sequence[Policy], plays: int) -> dict[str, list[list[float]]]:
    """Return the equity that each net gains over the shipped one, as a row for each play.

    The rows are grouped into games between sound players and games between players with random styles.
    """
    shipped = shipped_policy()
    found: dict[str, list[list[float]]] = {"sound": [], "styled": []}
    for players, payoffs, nodes in islice(_fresh_plays(shipped), plays):
        usual = _choice(shipped, payoffs, nodes)
        choices = [_choice(net, payoffs, nodes) for net in nets]
        found[players].append(
            [
                0.0 if own == usual else sum(_gap(judge, payoffs, nodes[[own, usual]]) for judge in (shipped, net)) / 2
                for net, own in zip(nets, choices, strict=True)
            ]
        )
    return found


def _fresh_plays(policy: Policy) -> Iterator[tuple[str, Payoffs, Nodes]]:
    for game in count(_FIRST_SEED):
        is_styled, rng = game % _ONE_GAME_IN == 0, np.random.default_rng(game)
        for situation, _ in islice(decisions_of_game(policy, 2 * game + is_styled), 2, 90):
            for dice in rng.integers(1, 7, (2, 2)).tolist():
                rolled = replace(situation, dice=(max(dice), min(dice)))
                assert rolled.dice
                if len(boards := results_of(rolled.position, rolled.dice)[0]) > 1:
                    payoffs = payoffs_for(rolled, shipped_met(), cubeless=False)
                    yield "styled" if is_styled else "sound", payoffs, play_nodes(boards, rolled.stakes)


def _choice(policy: Policy, payoffs: Payoffs, nodes: Nodes) -> int:
    policy.judge(payoffs, nodes)
    return int(nodes["value"].argmax())


def _gap(policy: Policy, payoffs: Payoffs, pair: Nodes) -> float:
    policy.judge(payoffs, pair)
    for index in range(2):
        policy.look_ahead(payoffs, pair, index, LOOK_AHEAD_ROLLS)
    return float(pair["value"][0] - pair["value"][1])


def main(plays: int, paths: Sequence[Path]) -> None:
    nets = [replace(shipped_policy(), strong=load_net(path)) for path in paths]
    for players, rows in gains(nets, plays).items():
        for path, column in zip(paths, _PR_PER_EQUITY * np.array(rows).T, strict=False):
            error = column.std() / math.sqrt(len(column))
            print(f"{path} gains {column.mean():+.3f} ± {error:.3f} PR in {len(column):,} plays of {players} games")


if __name__ == "__main__":
    if len(sys.argv) < 3 or not sys.argv[1].isdecimal():
        sys.exit(__doc__)
    main(int(sys.argv[1]), [Path(name) for name in sys.argv[2:]])
