"""A policy as compiled code sees it: its nets, working memory and random numbers."""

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
from engine.search.chance import mixed
from engine.simd import (
    F32x16,
    I8x64,
    Vector,
    load,
    permuted,
    store,
)

REPLY_BYTES = 128
"""A reply is a board, with the opponent on roll, followed by that opponent's chances and outlook."""
ALL_REPLIES_BYTES = 21 * REPLY_BYTES
SCRATCH_BYTES = 1 << 16

_PLAYER = np.dtype(
    [
        ("address", "i8"),  # of this record
        ("strong", "i8"),
        ("fast", "i8"),
        ("shortlist", "i8"),
        ("margin", "f8"),
        ("noise", "f8"),
        ("is_random", "i8"),
        ("seed", "i8"),  # of the next random number
        ("cutoff", "i8"),  # when look-ahead and trials are abandoned, or 0
        ("decisions", "i8"),  # made so far
        ("plays", "i8"),  # how many the last decision had
        ("boards", "i8"),  # their results
        ("chances", "i8"),  # and for each, the chances and outlook by the first net to see it
        ("scores", "i8"),  # and its equity
        ("steps", "i8"),
        ("finalists", "i8"),  # the plays that the fast net has shortlisted, for one roll or for all
        ("memo", "i8"),  # the strong net's recent answers, as a ring of replies
        ("memo_places", "i8"),  # by a board's hash, where it was last put
        ("memo_next", "i8"),
        ("spare", "i8"),  # room for one board, or for chances and an outlook
        ("scratch", "i8"),  # for the kernel that Python called
    ]
)
player_at = record_viewer(_PLAYER)
FINALIST = np.dtype(
    [("board", "i1", BOARD_BYTES), ("roll", "i4"), ("play", "i4"), ("reply", "i8"), ("score", "f8"), ("rest", "i8", 5)]
)
MEMO_SLOTS = 1 << 13
"""A third of a search's shortlisted plays are found there. More slots, or a memo for the fast net, add little."""
MEMO_PLACES = 2 * MEMO_SLOTS


@dataclass(frozen=True)
class Nets:
    """The strong net chooses among the fast net's favourites, or among all plays if there is no fast net.

    The strong net also scores where a rollout stops.
    """

    strong: Net
    fast: Net | None = None
    shortlist: int = 3
    margin: float = 0.06
    """Plays further than this behind the fast net's best are not shortlisted."""
    noise: float = 0.0
    """The spread of random equity added to each play before choosing."""
    is_random: bool = False
    """Every legal play is as likely as any other."""
    uses_bearoff_table: bool = True
    error_scale: float = 1.0
    """Its errors over the shipped strong net's. The larger, the less its values count against trials."""

    def __post_init__(self) -> None:
        if self.shortlist < 1 or not self.margin >= 0 or not self.noise >= 0:
            raise InputError("a policy needs a shortlist of at least 1, and no negative margin or noise")


class Player:
    """A policy's nets and working memory. It serves one thread."""

    def __init__(self, policy: Nets) -> None:
        self.strong = PackedNet(policy.strong, policy.uses_bearoff_table)
        self.fast = PackedNet(policy.fast, policy.uses_bearoff_table, gives_outlook=False) if policy.fast else None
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
        """A look-ahead or a trial that is still running then, on the monotonic clock, stops and gives nothing."""
        self._record["cutoff"] = in_nanoseconds(deadline - time.monotonic())
        try:
            yield
        finally:
            self._record["cutoff"] = 0


_of_thread = threading.local()
_PLAYERS_KEPT = 4


def player_for(policy: Nets) -> Player:
    """This thread's player, built on first use."""
    players: dict[Nets, Player] = _of_thread.__dict__.setdefault("players", {})
    if policy not in players:
        if len(players) == _PLAYERS_KEPT:
            del players[next(iter(players))]
        players[policy] = Player(policy)
    return players[policy]


@inlined
def is_cut_off(player: Record) -> bool:
    return bool(player.cutoff != 0 and nanoseconds() > player.cutoff)


@inlined
def turned(chances: Vector) -> Vector:
    """As the other side sees them."""
    return permuted(chances, "34501267")


@inlined
def draw(player: Record, bound: int) -> int:
    """A random whole number below the bound."""
    player.seed = mixed(player.seed, 0)
    return int(player.seed % bound)


@inlined
def uniform(player: Record) -> float:
    """Strictly between 0 and 1."""
    return (draw(player, 1 << 30) + 0.5) / (1 << 30)


@routine
def normal(player: Record) -> float:
    return math.sqrt(-2.0 * math.log(uniform(player))) * math.cos(2.0 * math.pi * uniform(player))


@inlined
def copy_reply(source: Address, target: Address) -> None:
    store(target, load(I8x64, source))
    store(target + BOARD_BYTES, load(F32x16, source + BOARD_BYTES))
