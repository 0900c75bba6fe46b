"""Dice for kernels. Random numbers are hashes of counters, so any trial can be replayed from its number."""

import hashlib

import numpy as np

from engine.jit import inlined
from engine.rules.position import ROLLS

HIGH_DIE = np.array([high for high, _ in ROLLS], np.int64)
LOW_DIE = np.array([low for _, low in ROLLS], np.int64)
ROLL_CHANCE = np.where(HIGH_DIE == LOW_DIE, 1 / 36, 2 / 36).astype(np.float32)
ROLL_OF_THROW = np.array([ROLLS.index((max(a, b), min(a, b))) for a in range(1, 7) for b in range(1, 7)], np.int64)
"""For each of the 36 throws of two dice, its index among the 21 distinct rolls."""
_SHUFFLES = np.argsort([[hashlib.sha256(bytes([row, throw])).hexdigest() for throw in range(36)] for row in range(64)])


@inlined
def mixed(seed: int, counter: int) -> int:
    """Return 63 random bits that depend only on the seed and the counter. The hash is SplitMix64."""
    state = np.uint64(seed) + np.uint64(counter + 1) * np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((state ^ (state >> np.uint64(31))) >> np.uint64(1))  # type: ignore[return-value]


@inlined
def stratified_roll(seed: int, trial: int, step: int) -> int:
    """Return the index of the roll that a trial gets at this step.

    The dice are fair for any one trial, and they are stratified: at every step, each block of 36 trials gets every
    throw once. They are a hash of the arguments, so any trial can be replayed from its number.
    """
    key = mixed(mixed(seed, step), trial // 36)
    return int(ROLL_OF_THROW[(_SHUFFLES[key & 63, trial % 36] + (key >> 6)) % 36])
