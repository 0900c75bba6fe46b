"""The features of a net: inputs that count what a player would count, such as shots, primes and the race.

Each is an int16, in which ONE stands for 1.0. Trained nets depend on every detail here, so a change needs a new
FEATURE_SET number, and the old set must stay. In the code, `held`, `made`, `blocks` and `blots` are bit masks of
points: where a side has a checker, where it has two or more, where its opponent has two or more, and where its opponent
has one.
"""

import math

import numpy as np

from engine.jit import inlined, routine
from engine.memory import Address, bytes_at, count_bits, highest_bit, lowest_bit, shorts_at
from engine.rules.movegen import HOME, ON_BAR, POINTS, SIDE, THEIRS, facing
from engine.rules.position import ROLLS
from engine.simd import (
    F32x8,
    I8x32,
    I8x64,
    I16x32,
    I32x8,
    Vector,
    bits,
    converted,
    lane_numbers,
    load,
    reinterpreted,
    select,
    splat,
    total,
)

FEATURE_SET = 1
ONE = 8192
PER_SIDE = 28
FEATURES = 2 * PER_SIDE + 8
SHOT_FEATURES = 4
"""The first this many features tell how the side on roll can hit."""

# Each roll has a lane, with its high die, its low die and the number of ways to roll it. The doubles fill the first
# vector, and the other rolls two more.
_DOUBLES = [(die, die, 1) for die in range(1, 7)] + [(1, 1, 0)] * 2
_OTHERS = [(high, low, 2) for high, low in ROLLS if high != low] + [(2, 1, 0)]
_ROLL_LANES = np.array(_DOUBLES + _OTHERS, np.int32).T.copy()


def _escape_table() -> np.ndarray[tuple[int], np.dtype[np.int8]]:
    """For each mask of blocks on the 12 points ahead of a checker, count the throws of 36 that carry it past them.

    Bit 11 is the nearest point.
    """
    blocks = np.arange(1 << 12)
    is_open = [(blocks >> (12 - ahead) & 1) == 0 if 0 < ahead <= 12 else blocks >= 0 for ahead in range(13)]
    farthest = np.max([ahead * ~is_open[ahead] for ahead in range(1, 10)], axis=0)
    escapes = np.zeros(len(blocks), np.int8)
    for first in range(1, 7):
        for second in range(1, 7):
            moves = (is_open[first] | is_open[second]) & is_open[first + second]
            escapes += moves & (first + second > np.minimum(farthest, 6))
    return escapes


_ESCAPES = _escape_table()


@inlined
def _escapes(blocks: int, point: int) -> int:
    return int(_ESCAPES[(blocks << 12 >> point) & 0xFFF])


@inlined
def _pips_beyond(counts: Vector, point: int) -> int:
    """Return the pips needed to bring every checker that is behind this point up to it."""
    distances = lane_numbers(I16x32) - point
    return int(total(converted(I16x32, counts) * select(distances > 0, distances, 0)))


@inlined
def _tally_rolls(group: int, held: int, made: int, on_bar: int, blocks: int, blots: int) -> tuple[Vector, Vector]:
    """Work out what a group of eight of a side's rolls can do, with one roll in each lane (element) of a SIMD vector.

    Each lane of the results packs several counts into fields of 6 bits or more, which the caller sums and unpacks.
    """
    lanes = _ROLL_LANES.ctypes.data + 32 * group
    high, low, ways = load(I32x8, lanes), load(I32x8, lanes + 96), load(I32x8, lanes + 192)
    free, singles = POINTS & ~blocks, held & ~made
    movers = splat(I32x8, ON_BAR if on_bar else held)
    others = held & POINTS if on_bar else 0
    by_high, by_low = (movers >> high) & free, (movers >> low) & free
    second = select(by_high != 0, by_high | others, 0) >> low
    if group == 0:
        second &= free
        third = (second >> high) & (free if on_bar < 3 else 0)
        hits = (by_high | second | third | ((third >> high) & (free if on_bar < 2 else 0))) & blots
        twice = hits & (hits - 1)
        pairs = (splat(I32x8, made) >> high) & free
    else:
        second = (second | (select(by_low != 0, by_low | others, 0) >> high)) & (free if on_bar < 2 else 0)
        hits = (by_high | by_low | second) & blots
        with_high, with_low = by_high & blots, by_low & blots
        twice = select(with_high != 0, with_low, 0) | (((with_high >> low) | (with_low >> high)) & blots)
        twice = select((hits & (hits - 1)) != 0, twice | ((with_high | with_low) & (-1 if on_bar else 0)), 0)
        pairs = by_high & by_low
    pairs &= 0 if on_bar else ~made
    covers = (by_high | by_low | second) & (singles & 0xF8)
    # A blot hit on my n-point loses n pips, and the exponent of a mask as a float is its highest bit.
    pips_lost = (reinterpreted(I32x8, converted(F32x8, hits | 1)) >> 23) - 127
    return (
        select(hits != 0, ways, 0)
        + select(twice != 0, ways << 6, 0)
        + select((hits & ~HOME) != 0, ways << 12, 0)
        + (pips_lost * ways << 18),
        select((pairs & blots) != 0, ways, 0)
        + select((pairs & 0x1F8) != 0, ways << 6, 0)
        + select(covers != 0, ways << 12, 0)
        + select(second == 0, ways << 18, 0),
    )


@inlined
def _count_roll_by_roll(held: int, made: int, on_bar: int, blocks: int, blots: int, out: Address) -> int:
    """Write eight features of what a side's next roll can do, and return the number of throws that hit."""
    first = _tally_rolls(0, held, made, on_bar, blocks, blots)
    second = _tally_rolls(1, held, made, on_bar, blocks, blots)
    third = _tally_rolls(2, held, made, on_bar, blocks, blots)
    hitting, building = total(first[0] + second[0] + third[0]), total(first[1] + second[1] + third[1])
    feature = shorts_at(out)
    feature[0] = (hitting & 63) * (ONE // 18)
    feature[1] = (hitting >> 6 & 63) * (ONE // 12)  # throws that hit twice
    feature[2] = (hitting >> 12 & 63) * (ONE // 18)  # throws that hit outside my home
    feature[3] = (hitting >> 18) * (ONE // 360)  # the pips that the opponent loses by being hit
    feature[4] = (building & 63) * (ONE // 12)  # throws that point on a blot
    feature[5] = (building >> 6 & 63) * (ONE // 18)  # throws that make a good point
    feature[6] = (building >> 12 & 63) * (ONE // 24)  # throws that cover a slot
    feature[7] = (building >> 18) * (ONE // 18) if held > HOME else 0  # no checker can play both dice
    return int(hitting & 63)


@routine
def _count_contact(counts: Address, held: int, made: int, their_held: int, their_made: int, out: Address) -> None:
    """Write a side's first 22 features, which matter only while there is contact."""
    count, feature = bytes_at(counts), shorts_at(out)
    blocks, blots = facing(their_made & POINTS), facing(their_held & ~their_made & POINTS)
    rearmost, their_rearmost = highest_bit(held), 25 - highest_bit(their_held)
    shots = _count_roll_by_roll(held, made, count[25], blocks, blots, out)

    fewest_escapes = fewest_ahead = 36
    for point in range(24, 17, -1):
        escapes = _escapes(blocks, point)
        fewest_escapes = min(fewest_escapes, escapes)
        fewest_ahead = min(fewest_ahead, escapes if point <= rearmost else 36)
    in_front = POINTS & ~((2 << their_rearmost) - 1)
    prime, run = 0, made & in_front
    for _ in range(6):
        prime += run != 0
        run &= run >> 1
    home_points, their_home_points = count_bits(made & HOME), count_bits(their_made & HOME)
    anchors = made & POINTS & ~0x1FFFF
    side = load(I8x32, counts)
    trapped = total(select(lane_numbers(I8x32) > 17, side, 0))
    last_two = count[rearmost] + count[max(highest_bit(held ^ (1 << rearmost)), 0)]

    feature[8] = (36 - _escapes(blocks, rearmost)) * (ONE // 24)
    feature[9] = (36 - fewest_escapes) * (ONE // 24)
    feature[10] = (36 - fewest_ahead) * min(trapped, 4) * (ONE // 72)
    feature[11] = prime * prime * (ONE // 18)
    feature[12] = home_points * home_points * (ONE // 18)
    feature[13] = min(count[25], 3) * their_home_points * their_home_points * (ONE // 36)
    feature[14] = max(highest_bit(made & POINTS), 0) * (ONE // 24)
    feature[15] = (25 - lowest_bit(anchors)) * (ONE // 6) if anchors else 0
    feature[16] = _pips_beyond(side, their_rearmost) * (ONE // 100)
    feature[17] = count_bits(held & ~made & in_front) * (ONE // 4)
    feature[18] = shots * home_points * home_points * (ONE // 400)
    feature[19] = _pips_beyond(select(lane_numbers(I8x32) < 18, side, 0), 6) * (
        ONE // 50
    )  # the pips that can be played before the home board must break
    feature[20] = (count[rearmost] & 1) * ONE if rearmost < 10 else 0
    feature[21] = (last_two & 1) * ONE if rearmost < 10 else 0


@inlined
def _count_race(counts: Address, held: int, out: Address) -> tuple[float, float, float]:
    """Write a side's last 6 features, which describe its race.

    It returns the side's distances, in pips with wastage, to bear off, to save the gammon and to save the backgammon.
    """
    count, feature, side = bytes_at(counts), shorts_at(out), load(I8x32, counts)
    pips, outside = _pips_beyond(side, 0), _pips_beyond(side, 6)
    points = lane_numbers(I16x32)
    crossovers = total(converted(I16x32, side) * (((points + 5) * 43) >> 8))  # 43 / 256 divides by 6
    left = 15 - count[0]
    can_be_gammoned = count[0] == 0
    feature[22] = highest_bit(held) * (ONE // 24)
    feature[23] = pips * (ONE // 128)
    feature[24] = outside * (ONE // 80)
    feature[25] = (crossovers - left) * (ONE // 16)
    feature[26] = ((crossovers - left + 1) & 1) * ONE if can_be_gammoned and crossovers < 24 else 0
    feature[27] = (left & 1) * ONE if outside == 0 else 0
    wasted = 2 * count[1] + count[2] + max(count[3] - 3, 0) + 3 - count_bits(held & 0b1110000)
    race = max(pips + 5.0 + wasted, 3.5 * crossovers + 1.0)
    gammon = outside + 1.3 * (crossovers - left) + 6.0
    return race, gammon, _pips_beyond(side, 18) + 3.0


@inlined
def _lead(mine: float, theirs: float) -> float:
    """Return my lead from -1 to 1, which roughly follows the chance that I, on roll, cover my distance first."""
    spreads = (theirs - mine + 4.0) / math.sqrt(mine + theirs)
    return spreads / math.sqrt(3.0 + spreads * spreads)


@routine
def count_shots(board: Address, out: Address) -> None:
    """Write only the first SHOT_FEATURES of `count_features`, at a fraction of its cost."""
    counts = load(I8x64, board)
    held, made = bits(counts > 0), bits(counts > 1)
    blocks, blots = facing((made >> THEIRS) & POINTS), facing(((held & ~made) >> THEIRS) & POINTS)
    _count_roll_by_roll(held & SIDE & ~1, made & SIDE & ~1, bytes_at(board)[25], blocks, blots, out)


@routine
def count_features(board: Address, out: Address) -> None:
    """Write all the features of a board. The game must not be over."""
    counts = load(I8x64, board)
    held, made = bits(counts > 0), bits(counts > 1)
    my_held, their_held = held & SIDE & ~1, (held >> THEIRS) & ~1
    my_made, their_made = made & SIDE & ~1, (made >> THEIRS) & ~1
    feature, their_out = shorts_at(out), out + 2 * PER_SIDE
    has_contact = highest_bit(my_held) + highest_bit(their_held) > 25
    if has_contact:
        _count_contact(board, my_held, my_made, their_held, their_made, out)
        _count_contact(board + THEIRS, their_held, their_made, my_held, my_made, their_out)
    else:
        for index in range(2 * PER_SIDE):
            feature[index] = 0
    my_race, my_gammon, my_backgammon = _count_race(board, my_held, out)
    their_race, their_gammon, their_backgammon = _count_race(board + THEIRS, their_held, their_out)
    lead, shared = ONE * _lead(my_race, their_race), shorts_at(out + 4 * PER_SIDE)
    win_gammon = 0.0 if held >> THEIRS & 1 else ONE * (1.0 + _lead(my_race, their_gammon))
    lose_gammon = 0.0 if held & 1 else ONE * (1.0 - _lead(my_gammon, their_race))
    is_race = not has_contact
    shared[0] = is_race * ONE
    shared[1] = has_contact * lead
    shared[2] = is_race * lead
    shared[3] = has_contact * win_gammon
    shared[4] = has_contact * lose_gammon
    shared[5] = is_race * win_gammon
    shared[6] = is_race * lose_gammon
    win_backgammon = 1.0 + _lead(my_race, their_backgammon) if their_held >> 19 else 0.0
    lose_backgammon = 1.0 - _lead(my_backgammon, their_race) if my_held >> 19 else 0.0
    shared[7] = ONE * (win_backgammon - lose_backgammon)
