"""The compiled move generator.

A board is 64 bytes: the counts of the side on roll from byte 0, and the other side's from byte 32, each as in
`Position`. Masks have one bit for each of a side's 26 counts.
"""

from engine.jit import inlined, kernel, routine
from engine.memory import Address, highest_bit, ints_at, reversed_bits
from engine.simd import I8x64, I32x8, Vector, bits, halves_swapped, lane_numbers, load, select, splat, store

BOARD_BYTES = 64
THEIRS = 32
MAX_PLAYS = 3060
"""An upper bound on the plays of one roll: the number of ways to share the four moves of a double among 15 checkers."""

POINTS = (1 << 25) - 2
ON_BAR = 1 << 25
HOME = 0b1111110
SIDE = (1 << 26) - 1
_SEEN_BYTES = 128
STEP_LIST_BYTES = 4 * MAX_PLAYS + _SEEN_BYTES


@inlined
def facing(mask: int) -> int:
    """Convert a mask of one side's points to the other side's numbering."""
    return int(reversed_bits(mask) >> 6)


@inlined
def _sources(board: Vector, die: int, open_points: int) -> int:
    """Return the mask of points from which the mover, who is in the board's second half, can play this die."""
    held = (bits(board > 0) >> THEIRS) & ~1
    if held & ON_BAR:
        return ON_BAR & (open_points << die)
    sources: int = held & (open_points << die)
    if held and held <= HOME:
        sources |= held & (1 << min(die, highest_bit(held)))
    return sources


@inlined
def _stepped(board: Vector, source: int, die: int) -> Vector:
    lanes, one = lane_numbers(I8x64), splat(I8x64, 1)
    target = max(source - die, 0)
    board = board - select(lanes == THEIRS + source, one, 0) + select(lanes == THEIRS + target, one, 0)
    if target:
        is_hit = (lanes == 25 - target) & (board > 0)
        if bits(is_hit):
            board = board - select(is_hit, one, 0) + select(lanes == 25, one, 0)
    return board


@inlined
def _step(source: int, die: int) -> int:
    return source << 3 | die


@inlined
def _put(boards: Address, steps: Address, count: int, board: Vector, code: int) -> int:
    store(boards + BOARD_BYTES * count, board)
    ints_at(steps)[count] = code
    return count + 1


@inlined
def _is_listed(boards: Address, count: int, board: Vector) -> bool:
    found = False
    for index in range(count):
        found |= bits(load(I8x64, boards + BOARD_BYTES * index) != board) == 0
    return found


@routine
def _doubles(start: Vector, die: int, open_points: int, boards: Address, steps: Address) -> int:
    """Write the plays of a double, and return their number.

    No die's move starts further back than the one before, so no result comes twice.
    """
    count = longest = 0
    firsts = _sources(start, die, open_points)
    while firsts:
        first = highest_bit(firsts)
        firsts ^= 1 << first
        one, code_one = _stepped(start, first, die), _step(first, die)
        seconds = _sources(one, die, open_points) & ((2 << first) - 1)
        if not seconds and longest <= 1:
            count, longest = _put(boards, steps, count, one, code_one), 1
        while seconds:
            second = highest_bit(seconds)
            seconds ^= 1 << second
            two, code_two = _stepped(one, second, die), code_one | _step(second, die) << 8
            thirds = _sources(two, die, open_points) & ((2 << second) - 1)
            if not thirds and longest <= 2:
                count, longest = _put(boards, steps, count * (longest == 2), two, code_two), 2
            while thirds:
                third = highest_bit(thirds)
                thirds ^= 1 << third
                three, code_three = _stepped(two, third, die), code_two | _step(third, die) << 16
                fourths = _sources(three, die, open_points) & ((2 << third) - 1)
                if not fourths and longest <= 3:
                    count, longest = _put(boards, steps, count * (longest == 3), three, code_three), 3
                while fourths:
                    fourth = highest_bit(fourths)
                    fourths ^= 1 << fourth
                    code = code_three | _step(fourth, die) << 24
                    count, longest = _put(boards, steps, count * (longest == 4), _stepped(three, fourth, die), code), 4
    return count


@routine
def _both_dice(start: Vector, high: int, low: int, open_points: int, boards: Address, steps: Address) -> int:
    count = 0
    for offset in range(0, _SEEN_BYTES, 32):
        store(steps + 4 * MAX_PLAYS + offset, splat(I32x8, 0))
    low_sources_seen = ints_at(steps + 4 * MAX_PLAYS)  # a mask for each source of the high die
    runners_seen = 0  # sources from which one checker has played both dice without hitting on the way
    blots = facing(bits(start == 1) & POINTS)
    for order in range(2):
        first_die, second_die = (low, high) if order else (high, low)
        firsts = _sources(start, first_die, open_points)
        while firsts:
            first = highest_bit(firsts)
            firsts ^= 1 << first
            half = _stepped(start, first, first_die)
            seconds = _sources(half, second_die, open_points)
            while seconds:
                second = highest_bit(seconds)
                seconds ^= 1 << second
                from_high, from_low = (second, first) if order else (first, second)
                if low_sources_seen[from_high] >> from_low & 1:
                    continue
                low_sources_seen[from_high] |= 1 << from_low
                if (from_high - high == from_low or from_low - low == from_high) and not blots >> min(
                    first, second
                ) & 1:
                    if runners_seen >> max(first, second) & 1:
                        continue
                    runners_seen |= 1 << max(first, second)
                board = _stepped(half, second, second_die)
                if (from_high <= high or from_low <= low) and _is_listed(boards, count, board):
                    continue
                count = _put(boards, steps, count, board, _step(first, first_die) | _step(second, second_die) << 8)
    return count


@kernel
def generate(board: Address, high: int, low: int, boards: Address, steps: Address) -> int:
    """Write the board after each distinct legal play, with the opponent now on roll, and return how many there are.

    Each play has an int32 in `steps` with a byte per step (the move of one die), `source << 3 | die`, the first step
    lowest. A roll that cannot be played gives one result with no steps.
    """
    start = halves_swapped(load(I8x64, board))
    open_points = POINTS & ~facing(bits(start > 1) & POINTS)
    if high == low:
        count = _doubles(start, high, open_points, boards, steps)
    else:
        count = _both_dice(start, high, low, open_points, boards, steps)
        if count == 0:
            die = high if _sources(start, high, open_points) else low
            sources = _sources(start, die, open_points)
            while sources:
                source = highest_bit(sources)
                sources ^= 1 << source
                count = _put(boards, steps, count, _stepped(start, source, die), _step(source, die))
    return count if count else _put(boards, steps, 0, start, 0)
