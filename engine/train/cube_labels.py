"""Makes labels for the cube efficiencies: those that make the cube formula agree with one roll of look-ahead."""

from collections.abc import Iterable
from functools import cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from engine.evaluate.cubeful import efficiency_slopes
from engine.evaluate.met import shipped_met
from engine.evaluate.outcomes import CHANCES_BYTES
from engine.evaluate.payoffs import PAYOFF, owner_of, payoffs_for
from engine.jit import routine
from engine.memory import Address, floats_at, ints_at
from engine.rules.movegen import BOARD_BYTES
from engine.rules.position import OPENING
from engine.rules.stakes import Owner, Situation, Stakes
from engine.search.lookahead import mean_after
from engine.search.player import mixed
from engine.simd import F32x8, load, select, splat, store, total

_CUBE = np.dtype([("owner", "i4"), ("payoffs", PAYOFF, payoffs_for(Situation(OPENING), shipped_met(), False).shape)])
CUBE_STATE_BYTES = _CUBE.itemsize
_STATES = 10
"""The number of scores and cubes that are drawn at random for each pair of positions."""
_ROUNDS = 32
_MATCH_LENGTH = 9


@cache
def cube_states() -> NDArray[np.void]:
    """Return the scores and cubes at which somebody has a real cube decision. About a third are money play."""
    cubes = [(1, Owner.CENTRED)] * 2 + [(2, Owner.MINE), (2, Owner.THEIRS)]
    scores = range(_MATCH_LENGTH - 1)
    stakes = [Stakes(_MATCH_LENGTH, mine, theirs, *cube) for mine, theirs, cube in product(scores, scores, cubes)]
    stakes += [Stakes(cube=cube, owner=owner) for cube, owner in cubes] * 24 + [Stakes(jacoby=True)] * 12
    states = states_of(stakes)
    return states[states["payoffs"]["may_double"][:, 0].all(axis=1)]


def states_of(stakes: Iterable[Stakes]) -> NDArray[np.void]:
    """Return scores and cubes in the form that kernels read: the cube's owner in four bytes, and then the payoffs."""
    return np.array(
        [(owner_of(each), payoffs_for(Situation(OPENING, each), shipped_met(), False)) for each in stakes], _CUBE
    )


@routine
def label_cube(
    seed: int, states: Address, count: int, row: Address, replies: Address, work: Address, out: Address
) -> None:
    """Write eight targets for the auxiliary outputs, and then a weight for each. The seed draws the states of the cube.

    The row's chances must already be the mean over the 21 rolls. A few states of the cube cannot fix all the
    efficiencies, so the targets are the net's own outputs, moved towards the least-squares solution.
    """
    gain, weights = floats_at(work + 32 * _STATES), splat(F32x8, 0.0)
    for index in range(_STATES):
        state = states + CUBE_STATE_BYTES * (mixed(seed, index) % count)
        owner, payoffs = ints_at(state)[0] + 0, state + 4
        dead = efficiency_slopes(payoffs, 0, 0, owner, row + BOARD_BYTES, work + 32 * index)
        gain[index] = mean_after(payoffs, 0, 0, owner, replies) - dead
        slopes = load(F32x8, work + 32 * index)
        sizes = select(slopes > 0.0, slopes, slopes * -1.0)
        weights += sizes * total(sizes)
    targets = load(F32x8, row + BOARD_BYTES + CHANCES_BYTES)
    for _ in range(_ROUNDS):
        pull = splat(F32x8, 0.0)
        for index in range(_STATES):
            slopes = load(F32x8, work + 32 * index)
            pull += slopes * (gain[index] - total(slopes * targets))
        targets += pull / (weights + 0.002)
    store(out, targets)
    store(out + 32, weights)
