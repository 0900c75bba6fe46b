"""Trains one-layer nets to make the same plays as a stronger net, the expert."""

import random
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.evaluate.features import FEATURES, SHOT_FEATURES
from engine.evaluate.inputs import BOARD_INPUTS, Floats, encode
from engine.evaluate.net import Net, softmax
from engine.evaluate.outcomes import POINTS_WON
from engine.evaluate.packing import PackedNet
from engine.rules.boards import Boards, results_of, to_position
from engine.rules.position import OPENING
from engine.train.optimiser import Soap

_POINTS = POINTS_WON[:6]
_TEMPERATURE = 0.04
"""A play that seems better by this much equity is taken to be e times as likely to be the expert's."""
_CHANCES_WEIGHT = 3.0
"""The weight of the expert's chances in the loss. Its choices alone say nothing of a position's worth, which the cube
needs, so its chances are learnt as well.
"""
_BATCH = 256
_RATE = 0.03


@dataclass(frozen=True)
class ExpertChoice:
    results: Boards
    """The board after every legal play, starting with the play that the expert chose."""
    chances: Floats
    """The expert's chances for the board after the chosen play."""


def expert_choices(expert: Net, count: int, seed: int) -> list[ExpertChoice]:
    """Collect this many of the expert's choices from its games against itself. Forced plays are left out."""
    packed, rng, position = PackedNet(expert), random.Random(f"imitation {seed}"), OPENING
    choices: list[ExpertChoice] = []
    while len(choices) < count:
        results, _ = results_of(position, (rng.randint(1, 6), rng.randint(1, 6)))
        chances = packed.chances(results)
        order = np.argsort(chances @ _POINTS, kind="stable")
        if len(results) > 1:
            choices.append(ExpertChoice(results[order], chances[order[0]].copy()))
        position = to_position(results[order[0]])
        position = OPENING if position.is_over else position
    return choices


def imitate(choices: list[ExpertChoice], sees_shots: bool, steps: int, seed: int) -> Net:
    """Train a one-layer net on the choices. With `sees_shots`, the chances of being hit are inputs beside the board."""
    inputs = BOARD_INPUTS + SHOT_FEATURES * sees_shots
    layer, optimiser, rng = np.zeros((inputs + 1, 6), np.float32), Soap(inputs + 1, 6), random.Random(seed)
    for step in range(1, steps + 1):
        gradient = _gradient(layer, rng.choices(choices, k=_BATCH), sees_shots)
        layer -= _RATE * (1 - (step - 1) / steps) * optimiser.direction(gradient, step)
    weights = np.zeros((BOARD_INPUTS + FEATURES * sees_shots, 6), np.float32)
    weights[:inputs] = layer[:-1]
    return Net((weights,), (layer[-1].copy(),), (), {"choices": len(choices), "steps": steps, "seed": seed})


def _gradient(layer: Floats, batch: list[ExpertChoice], sees_shots: bool) -> Floats:
    """Return the gradient of the loss, with the biases' in the last row.

    The loss is the cross-entropy of the choices, plus the weighted cross-entropy of the chances.
    """
    sizes = np.array([len(choice.results) for choice in batch])
    chosen = np.cumsum(sizes) - sizes
    values, possible = encode(np.concatenate([choice.results for choice in batch]), sees_shots)
    values = values[:, : len(layer) - 1]
    chances = softmax(values @ layer[:-1] + layer[-1], possible)
    theirs = chances @ _POINTS
    surprise = _shares(-theirs / _TEMPERATURE, chosen, sizes)
    surprise[chosen] -= 1
    slopes = (surprise / -_TEMPERATURE)[:, None] * chances * (_POINTS - theirs[:, None])
    targets = np.array([choice.chances for choice in batch]) * possible[chosen]
    slopes[chosen] += _CHANCES_WEIGHT * (chances[chosen] * targets.sum(axis=1, keepdims=True) - targets)
    return np.vstack([values.T @ slopes, slopes.sum(axis=0)])


def _shares(scores: Floats, starts: NDArray[np.int64], sizes: NDArray[np.int64]) -> Floats:
    """Apply a softmax to each run of scores. The runs have these starts and sizes."""
    powers = np.exp(scores - np.repeat(np.maximum.reduceat(scores, starts), sizes))
    shares: Floats = powers / np.repeat(np.add.reduceat(powers, starts), sizes)
    return shares
