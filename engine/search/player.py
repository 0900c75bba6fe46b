"""The state that the search's kernels work with: a policy's nets, working memory, dice and random numbers."""

import hashlib
import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from engine.clock import in_nanoseconds, nanoseconds
from engine.errors import InputError
from engine.evaluate.net import Net
from engine.evaluate.packing import PackedNet
from engine.jit import inlined, routine
from engine.memory import Address, Record, address, aligned, record_viewer
from engine.rules.movegen import BOARD_BYTES, MAX_PLAYS, STEP_LIST_BYTES
from engine.rules.position import ROLLS
from engine.simd import (
    F32x16,
    I8x64,
    Vector,
    load,
    permuted,
    store,
)

REPLY_BYTES = 128
"""The size of a reply. A reply is the board after a play, with the opponent on roll, followed by the net's chances and
auxiliary outputs for that opponent.
"""
ALL_REPLIES_BYTES = 21 * REPLY_BYTES
SCRATCH_BYTES = 1 << 16

_PLAYER = np.dtype(
    [
        ("address", "i8"),  # the address of this record
        ("strong", "i8"),
        ("fast", "i8"),
        ("shortlist", "i8"),
        ("margin", "f8"),
        ("noise", "f8"),
        ("is_random", "i8"),
        ("seed", "i8"),  # the seed of the next random number
        ("cutoff", "i8"),  # the time in nanoseconds at which look-ahead and trials are abandoned, or 0 for never
        ("decisions", "i8"),  # how many times a play has been chosen
        ("plays", "i8"),  # how many legal plays the last roll had
        ("boards", "i8"),  # the board after each of those plays
        ("chances", "i8"),  # the outputs for each of those boards, from the first net to see it
        ("scores", "i8"),  # the mover's equity after each of those plays
        ("steps", "i8"),
        ("finalists", "i8"),  # the plays that the fast net has shortlisted, for one roll or for all
        ("memo", "i8"),  # a cache of the strong net's recent evaluations, as a ring of replies
        ("memo_places", "i8"),  # a hash table with the slot of the memo where each board was last put
        ("memo_next", "i8"),
        ("spare", "i8"),  # room for one board, or for a net's outputs
        ("scratch", "i8"),  # working memory for the kernel that Python called
    ]
)
player_at = record_viewer(_PLAYER)
FINALIST = np.dtype(
    [("board", "i1", BOARD_BYTES), ("roll", "i4"), ("play", "i4"), ("reply", "i8"), ("score", "f8"), ("rest", "i8", 5)]
)
MEMO_SLOTS = 1 << 13
"""The size of the cache of evaluations. A third of a search's shortlisted plays are found there. More slots, or a cache
for the fast net, add little.
"""
MEMO_PLACES = 2 * MEMO_SLOTS


@dataclass(frozen=True)
class Nets:
    """The nets of a base player, and the way that it chooses a play with them.

    The strong net chooses among the fast net's favourites, or among all plays if there is no fast net. The strong net
    also values the position at which a trial stops.
    """

    strong: Net
    fast: Net | None = None
    shortlist: int = 3
    margin: float = 0.06
    """Plays that the fast net puts further than this behind its best, in equity, are not shortlisted."""
    noise: float = 0.0
    """The standard deviation of the random equity that is added to each play before choosing."""
    is_random: bool = False
    """If this is set, the player chooses among the legal plays at random."""
    uses_bearoff_table: bool = True
    error_scale: float = 1.0
    """The size of the player's errors relative to the shipped strong net's. Larger errors give the trials more weight.
    """

    def __post_init__(self) -> None:
        if self.shortlist < 1 or not self.margin >= 0 or not self.noise >= 0:
            raise InputError("a policy needs a shortlist of at least 1, and no negative margin or noise")


class CompiledPlayer:
    """A policy in the form that kernels use: its packed nets and its working memory. Only one thread may use it.

    Kernels get its `address`, and see it through `player_at` as a record with the fields of `_PLAYER`.
    """

    def __init__(self, policy: Nets) -> None:
        self.strong = PackedNet(policy.strong, policy.uses_bearoff_table)
        self.fast = PackedNet(policy.fast, policy.uses_bearoff_table, gives_auxiliary=False) if policy.fast else None
        self._record = record = aligned(1, _PLAYER)
        self.address = record["address"] = address(record)
        record["strong"], record["fast"] = self.strong.address, self.fast.address if self.fast else 0
        for name in ("shortlist", "margin", "noise", "is_random"):
            record[name] = getattr(policy, name)
        sizes = {
            "boards": MAX_PLAYS * BOARD_BYTES,
            "chances": MAX_PLAYS * BOARD_BYTES,
            "scores": (MAX_PLAYS + 16) * 4,
            "steps": STEP_LIST_BYTES,
            "finalists": MAX_PLAYS * FINALIST.itemsize,
            "memo": MEMO_SLOTS * REPLY_BYTES,
            "memo_places": MEMO_PLACES * 4,
            "spare": BOARD_BYTES,
            "scratch": SCRATCH_BYTES,
        }
        self._memory = {name: aligned(size, np.int8) for name, size in sizes.items()}
        for name, array in self._memory.items():
            record[name] = address(array)

    @property
    def decisions(self) -> int:
        return int(self._record["decisions"][0])

    @property
    def is_cut_off(self) -> bool:
        return bool(0 < self._record["cutoff"][0] < in_nanoseconds(0))

    @contextmanager
    def cut_off_at(self, deadline: float) -> Iterator[None]:
        """Set a deadline, on the monotonic clock, at which a running look-ahead or trial stops and gives nothing."""
        self._record["cutoff"] = in_nanoseconds(deadline - time.monotonic())
        try:
            yield
        finally:
            self._record["cutoff"] = 0


_of_thread = threading.local()
_PLAYERS_KEPT = 4


def player_for(policy: Nets) -> CompiledPlayer:
    """Return this thread's compiled player for a policy, building it on first use."""
    players: dict[Nets, CompiledPlayer] = _of_thread.__dict__.setdefault("players", {})
    if policy not in players:
        if len(players) == _PLAYERS_KEPT:
            del players[next(iter(players))]
        players[policy] = CompiledPlayer(policy)
    return players[policy]


@inlined
def is_cut_off(player: Record) -> bool:
    return bool(player.cutoff != 0 and nanoseconds() > player.cutoff)


@inlined
def turned(chances: Vector) -> Vector:
    """Return the same chances as the other side sees them."""
    return permuted(chances, "34501267")


@inlined
def draw(player: Record, bound: int) -> int:
    """Draw a random whole number from 0 up to the bound, which is excluded."""
    player.seed = mixed(player.seed, 0)
    return int(player.seed % bound)


@inlined
def uniform(player: Record) -> float:
    """Draw a random number strictly between 0 and 1."""
    return (draw(player, 1 << 30) + 0.5) / (1 << 30)


@routine
def normal(player: Record) -> float:
    return math.sqrt(-2.0 * math.log(uniform(player))) * math.cos(2.0 * math.pi * uniform(player))


@inlined
def copy_reply(source: Address, target: Address) -> None:
    store(target, load(I8x64, source))
    store(target + BOARD_BYTES, load(F32x16, source + BOARD_BYTES))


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
    """Return the index of the roll that a trial gets as its roll number `step`.

    The dice are fair for any one trial, and they are stratified: at every roll, each block of 36 trials gets every
    throw once. They are a hash of the arguments, so any trial can be replayed from its number.
    """
    key = mixed(mixed(seed, step), trial // 36)
    return int(ROLL_OF_THROW[(_SHUFFLES[key & 63, trial % 36] + (key >> 6)) % 36])
