"""Kernels that choose a play, for one roll or for all 21.

The fast net scores every legal play, and its favourites become the *finalists*. The strong net evaluates those and
chooses among them. A player without a fast net evaluates every play with the strong one.
"""

import math

import numpy as np
from numpy.typing import NDArray

from engine.evaluate.cubeful import equity
from engine.evaluate.forward import evaluate, evaluate_all
from engine.evaluate.layers import net_at, rebase
from engine.evaluate.outcomes import POINTS_WON
from engine.evaluate.payoffs import is_cube_live, payoff_at, prices_at
from engine.jit import inlined, kernel, routine
from engine.memory import Address, Record, address, aligned, floats_at, ints_at, lowest_bit, opaque, record_viewer
from engine.rules.boards import to_boards
from engine.rules.movegen import BOARD_BYTES, MAX_PLAYS, generate
from engine.rules.position import ROLLS, Position
from engine.search.player import (
    FINALIST,
    HIGH_DIE,
    LOW_DIE,
    MEMO_PLACES,
    MEMO_SLOTS,
    REPLY_BYTES,
    Nets,
    copy_reply,
    draw,
    mixed,
    normal,
    player_at,
    player_for,
    turned,
)
from engine.simd import (
    F32x8,
    F32x16,
    I8x64,
    I32x8,
    bits,
    halves_swapped,
    largest,
    load,
    select,
    splat,
    store,
    total,
)

_finalist_at, _FINALIST_BYTES = record_viewer(FINALIST), FINALIST.itemsize
_DISMISSED = -1e9
_HASH_FACTORS = np.array([pow(0x9E3779B1, power, 1 << 31) for power in range(1, 17)], np.int32)
_WIDE_SHORTLIST, _WIDE_MARGIN = 12, 0.15
"""The length of the shortlist, and its width in equity, for plays that look-ahead chooses.

The usual shortlist of three loses 0.0009 a roll against this wide shortlist.
"""
_CUBELESS_SHARE = 0.05
"""The weight of cubeless equity in a play's score. It breaks ties between plays after which the cube ends the game."""

Aim = tuple[Address, Address, int, int, int]
"""What a play is chosen to maximise. The parts are: the address of eight floats, with what each outcome is worth to the
mover; the address of the payoffs, or 0 without a live cube; the cube level; the mover's side; and the cube's owner.
"""


@inlined
def for_points() -> Aim:
    """Return the aim of money play without a cube."""
    return opaque(POINTS_WON.ctypes.data), opaque(0), opaque(0), opaque(0), opaque(0)


@inlined
def for_stakes(payoffs: Address, level: int, side: int, owner: int) -> Aim:
    """Return the aim of this side at this state of the cube.

    Under the Jacoby rule gammons will count once the cube is turned, so the prices count them already.
    """
    is_jacoby = floats_at(prices_at(payoffs, level, side))[1] == 1.0 and payoff_at(payoffs, level, side).is_money
    live_payoffs = payoffs if is_cube_live(payoffs, level, owner) else 0
    return prices_at(payoffs, level + is_jacoby, side), live_payoffs, level, side, owner


@routine
def prepare(player: Record, board: Address) -> None:
    """Make the results of plays from this board cheap for the nets to evaluate. Call it before choosing among them."""
    store(player.spare, halves_swapped(load(I8x64, board)))
    rebase(net_at(player.strong), player.spare)
    if player.fast:
        rebase(net_at(player.fast), player.spare)


@inlined
def _cubeless(chances: Address, prices: Address) -> float:
    """Return the mover's cubeless equity, from the chances of the opponent, who is on roll after the play."""
    return float(total(turned(load(F32x8, chances)) * load(F32x8, prices)))


@routine
def _list_plays(player: Record, board: Address, roll: int) -> int:
    player.plays = generate(board, HIGH_DIE[roll], LOW_DIE[roll], player.boards, player.steps)
    player.decisions += 1
    return int(player.plays)


@routine
def _score_plays(player: Record, net: Address, prices: Address) -> None:
    """Evaluate the plays in `player.boards` with this net, and fill in `player.chances` and `player.scores`."""
    evaluate_all(net_at(net), player.boards, player.chances, opaque(BOARD_BYTES), player.plays)
    for index in range(player.plays):
        floats_at(player.scores)[index] = _cubeless(player.chances + BOARD_BYTES * index, prices)
    store(player.scores + 4 * player.plays, splat(F32x16, _DISMISSED))


@inlined
def _highest(scores: Address, count: int) -> int:
    """Return the index of the highest score, or of the first one if several are equal."""
    highest = load(F32x16, scores)
    for start in range(16, count, 16):
        run = load(F32x16, scores + 4 * start)
        highest = select(run > highest, run, highest)
    top = largest(highest)
    for start in range(0, count, 16):
        found = bits(load(F32x16, scores + 4 * start) >= top)
        if found:
            return int(min(start + lowest_bit(found), count - 1))
    return 0


@routine
def _choose_alone(player: Record, board: Address, roll: int, prices: Address, reply: Address) -> int:
    """Do what `choose` does for a player that uses no shortlist: one that has a single net, or plays at random."""
    count = _list_plays(player, board, roll)
    if player.is_random:
        best = draw(player, count)
        evaluate(net_at(player.strong), player.boards + BOARD_BYTES * best, player.chances + BOARD_BYTES * best)
    else:
        _score_plays(player, player.strong, prices)
        for index in range(count if player.noise else 0):
            floats_at(player.scores)[index] += player.noise * normal(player)
        best = _highest(player.scores, count)
    store(reply, load(I8x64, player.boards + BOARD_BYTES * best))
    store(reply + BOARD_BYTES, load(F32x16, player.chances + BOARD_BYTES * best))
    return int(best)


@inlined
def _shortlist(
    player: Record, board: Address, roll: int, prices: Address, listed: int, most: int, margin: float
) -> int:
    """Add the fast net's favourites for one roll to the finalists, and return how many there now are."""
    count, scores, floor = _list_plays(player, board, roll), floats_at(player.scores), -math.inf
    if count > 1:
        _score_plays(player, player.fast, prices)
    for turn in range(min(count, most)):
        play = _highest(player.scores, count) if count > 1 else 0
        if turn == 0:
            floor = scores[play] - margin
        elif scores[play] < floor:
            break
        scores[play] = _DISMISSED
        start = player.finalists + _FINALIST_BYTES * listed
        store(start, load(I8x64, player.boards + BOARD_BYTES * play))
        _finalist_at(start).roll, _finalist_at(start).play, listed = roll, play, listed + 1
    return listed


@inlined
def _judge_finalists(player: Record, listed: int) -> None:
    """Find the strong net's evaluation of each shortlisted play in the memo, which is the cache of its evaluations, and
    evaluate the plays that are not there.

    The net's outputs do not depend on the score or the cube, so a cached evaluation never goes out of date.
    """
    first = free = player.memo_next if player.memo_next + listed <= MEMO_SLOTS else 0
    places, factors = ints_at(player.memo_places), _HASH_FACTORS.ctypes.data
    for start in range(player.finalists, player.finalists + _FINALIST_BYTES * listed, _FINALIST_BYTES):
        key = total(load(I32x8, start) * load(I32x8, factors) + load(I32x8, start + 32) * load(I32x8, factors + 32))
        key = mixed(key, 0)
        place, mark = key % MEMO_PLACES, key >> 48 << 16
        slot = places[place] ^ mark  # A hash tag that does not match puts the slot out of range.
        is_gone = slot >= MEMO_SLOTS or free <= slot < first + listed
        if is_gone or bits(load(I8x64, player.memo + REPLY_BYTES * slot) != load(I8x64, start)):
            places[place], slot = mark | free, free
            store(player.memo + REPLY_BYTES * slot, load(I8x64, start))
            free += 1
        _finalist_at(start).reply = player.memo + REPLY_BYTES * slot
    new = player.memo + REPLY_BYTES * first
    evaluate_all(net_at(player.strong), new, new + BOARD_BYTES, opaque(REPLY_BYTES), free - first)
    player.memo_next = free


@routine
def _choose_by_both(player: Record, board: Address, first: int, end: int, aim: Aim, replies: Address) -> int:
    """Choose a play for each roll from `first` up to `end`, by the strong net from the fast net's shortlist.

    Each is written to `replies`, as the resulting board and the net's outputs for it.

    It returns the index of the last roll's play among that roll's legal plays.
    """
    prices, payoffs, level, side, owner = aim
    listed = 0
    for roll in range(first, end):
        listed = _shortlist(player, board, roll, prices, listed, player.shortlist, player.margin)
    _judge_finalists(player, listed)
    roll, best, best_score, last = -1, 0, 0.0, player.finalists + _FINALIST_BYTES * (listed - 1)
    for start in range(player.finalists, last + 1, _FINALIST_BYTES):
        finalist = _finalist_at(start)
        score = _cubeless(finalist.reply + BOARD_BYTES, prices)
        has_rival = finalist.roll == roll or (
            start < last and _finalist_at(start + _FINALIST_BYTES).roll == finalist.roll
        )
        if payoffs and has_rival:
            score = _CUBELESS_SHARE * score - equity(payoffs, level, 1 - side, owner, finalist.reply)
        if player.noise:
            score += player.noise * normal(player)
        if finalist.roll != roll or score > best_score:
            roll, best, best_score = finalist.roll + 0, finalist.play + 0, score
            copy_reply(finalist.reply, replies + REPLY_BYTES * (roll - first))
    return best


@routine
def choose(player: Record, board: Address, roll: int, aim: Aim, reply: Address) -> int:
    """Choose the play of a roll, and return its index in `player.boards`.

    The resulting board and the net's outputs for it are written to `reply`.

    Only the choice within a shortlist takes the cube into account, since that would cost too much for every legal play.
    """
    if player.fast and not player.is_random:
        return _choose_by_both(player, board, roll, roll + 1, aim, reply)
    return _choose_alone(player, board, roll, aim[0], reply)


@routine
def reply_to_all(player: Record, board: Address, aim: Aim, replies: Address) -> None:
    """Choose the play of each of the 21 rolls, and write each resulting board with the net's outputs for it."""
    prepare(player, board)
    if player.fast and not player.is_random and 21 * player.shortlist <= MAX_PLAYS:
        _choose_by_both(player, board, opaque(0), opaque(21), aim, replies)
    else:
        for roll in range(21):
            choose(player, board, roll, aim, replies + REPLY_BYTES * roll)


@routine
def make_play(player: Record, board: Address, roll: int, play: int, reply: Address) -> None:
    """Write the resulting board and the net's outputs for a play that is already chosen, given by its index among the
    roll's legal plays.
    """
    prepare(player, board)
    _list_plays(player, board, roll)
    store(player.finalists, load(I8x64, player.boards + BOARD_BYTES * play))
    _judge_finalists(player, opaque(1))
    copy_reply(_finalist_at(player.finalists).reply, reply)


@routine
def list_widely(player: Record, board: Address, roll: int, aim: Aim) -> int:
    """Put all the roll's plausible plays on the shortlist, score them with the strong net, and return their number."""
    prices, payoffs, level, side, owner = aim
    prepare(player, board)
    listed = _shortlist(player, board, roll, prices, 0, max(player.shortlist, _WIDE_SHORTLIST), _WIDE_MARGIN)
    _judge_finalists(player, listed)
    for index in range(listed):
        finalist = finalist_of(player, index)
        finalist.score = _cubeless(finalist.reply + BOARD_BYTES, prices)
        if payoffs:
            finalist.score = _CUBELESS_SHARE * finalist.score - equity(payoffs, level, 1 - side, owner, finalist.reply)
    return listed


@inlined
def finalist_of(player: Record, index: int) -> Record:
    return _finalist_at(player.finalists + _FINALIST_BYTES * index)


@inlined
def take_best_finalist(player: Record, listed: int) -> int:
    """Return the index of the best shortlisted play not yet taken.

    After `list_widely`, repeated calls give them best first.
    """
    best = 0
    for index in range(listed):
        if finalist_of(player, index).score > finalist_of(player, best).score:
            best = index
    finalist_of(player, best).score = _DISMISSED
    return best


def equity_by_roll(policy: Nets, position: Position) -> NDArray[np.float32]:
    """Return the mover's cubeless equity after the policy's play of each of `ROLLS`, which measures a roll's luck."""
    board, replies = to_boards([position]), aligned((len(ROLLS), REPLY_BYTES), np.int8)
    _reply_for_points(player_for(policy).address, address(board), address(replies))
    return np.asarray(replies[:, BOARD_BYTES : BOARD_BYTES + POINTS_WON.nbytes].view(np.float32) @ -POINTS_WON)


@kernel
def _reply_for_points(player: Address, board: Address, replies: Address) -> None:
    reply_to_all(player_at(player), board, for_points(), replies)
