"""Runs a net's hidden layers in 16-bit arithmetic, for several boards at once.

The first layer is not computed afresh, but updated from its sums for a similar board, the *base board*. Sums wrap
around, so updates are exact, and a board's value depends neither on the base board nor on the CPU. A layer's weights
are cut into tiles, and each tile serves all the boards while it is in the CPU's nearest cache. Only the active units,
those above zero, are passed on to the next layer, as a list.
"""

import numpy as np

from engine.evaluate.features import FEATURES, count_features
from engine.evaluate.net import MAX_HIDDEN_LAYERS
from engine.jit import inlined, routine
from engine.memory import Address, Record, bytes_at, count_bits, lowest_bit, opaque, record_viewer, shorts_at
from engine.rules.movegen import BOARD_BYTES
from engine.simd import (
    I8x64,
    I16x8,
    I16x32,
    I16x64,
    I16x128,
    I32x8,
    Vector,
    bits,
    can_compress,
    compressed,
    lane_numbers,
    load,
    scaled,
    select,
    splat,
    store,
)

WIDE, MEDIUM, NARROW = 128, 64, 32
"""The numbers of units that a tile can have. A wide tile fills half of AVX2's registers, and leaves the rest for
products.
"""
LINEAR = 16
"""The tile size of a net without hidden layers. It sums its outputs as eight 32-bit numbers, the length of 16 units."""
CHECKER_ROWS = 4 * BOARD_BYTES
"""The first layer has a row of weights for the first, second, third and any further checker on each byte of the board.
"""

PACKED_NET = np.dtype(
    [
        ("layers", "i8"),  # the number of hidden layers
        ("units", "i8", MAX_HIDDEN_LAYERS),
        # Each layer's weights are laid out tile by tile. The first layer's are those of the features, or 0 without
        # features.
        ("weights", "i8", MAX_HIDDEN_LAYERS),
        ("biases", "i8", MAX_HIDDEN_LAYERS),
        ("checker_rows", "i8"),  # the first layer's weights for the checkers, tile by tile
        ("head", "i8"),  # the output layer, in rows of 16 floats: the biases, and then a row for each input
        ("head_features", "i8"),  # the number of features that a net without hidden layers uses
        ("gives_auxiliary", "i8"),
        ("has_auxiliary", "i8"),
        ("bearoff", "i8"),  # the addresses of the three tables of endings, or 0 for a net that judges endings itself
        ("two_sided", "i8"),
        ("backgammons", "i8"),
        # The rest is working memory.
        ("base_board", "i8"),
        ("base_sums", "i8"),
        ("values", "i8"),  # the inputs of the output layer
        ("jobs", "i8"),
        ("lists", "i8"),  # four lists for each job: the active units and their values, for even layers and odd ones
        ("list_bytes", "i8"),
    ]
)
net_at = record_viewer(PACKED_NET)

JOB = np.dtype(
    [
        ("board", "i8"),
        ("out", "i8"),
        ("outcomes", "i4"),
        ("changes", "i4"),
        ("active", "i4", 2),  # the number of active units in its lists for even layers and for odd ones
        ("added", "u1", 96),  # the checker rows by which its board differs from the base board
        ("removed", "u1", 128),
    ]
)
"""A job is the state of one board on its way through the layers."""
MOST_JOBS = 32
_job_at, _JOB_BYTES = record_viewer(JOB), JOB.itemsize
_ADDED, _REMOVED = (JOB.fields[name][1] for name in ("added", "removed"))  # type: ignore[index]
TERMS_AT_ONCE = 4
NO_UNIT = -1
"""Eight of these end a list of units, so that it can be read several at a time. This unit's value is zero, and its row
of weights is padding.
"""

_SET_BITS = np.array([[*(bit for bit in range(8) if byte >> bit & 1), *[0] * 8][:8] for byte in range(256)], np.int16)


@inlined
def job_of(net: Record, number: int) -> Record:
    return _job_at(net.jobs + _JOB_BYTES * number)


@inlined
def list_of(net: Record, number: int, layer: int) -> Address:
    """Return the address of the list of this layer's inputs that are above zero, for the board with this number.

    Their values are `net.list_bytes` further on.
    """
    return int(net.lists + net.list_bytes * (4 * number + 2 * (layer & 1)))


@inlined
def _list_next_checkers(flags: Vector, checkers: Vector, rows: Address, count: int) -> int:
    """Append the row of one more checker for each flagged byte of a board, and return the list's new length."""
    store(rows + count, compressed(flags, lane_numbers(I8x64) * 4 + select(checkers < 3, checkers, 3)))
    return int(count + count_bits(bits(flags)))


@inlined
def _list_extra_checkers(more: Address, fewer: Address, rows: Address) -> int:
    """List the rows of the checkers that one board has and the other lacks, and return their number."""
    slots, count = bits(load(I8x64, more) > load(I8x64, fewer)), 0
    while slots:
        slot = lowest_bit(slots)
        slots &= slots - 1
        checker = bytes_at(fewer)[slot] + 0
        while checker < bytes_at(more)[slot]:
            bytes_at(rows)[count] = 4 * slot + min(checker, 3)
            count, checker = count + 1, checker + 1
    return count


@inlined
def list_changes(net: Record, number: int, board: Address) -> None:
    """List the rows of first-layer weights to add and to remove to turn the base board's sums into the sums for
    `board`. The base board is a similar board whose sums are already known.

    Checkers only ever move, so the two lists have the same length.
    """
    start = net.jobs + _JOB_BYTES * number
    if can_compress():
        new, old, added, removed = load(I8x64, board), load(I8x64, net.base_board), 0, 0
        low, high = select(new < old, new, old), select(new > old, new, old)
        while True:
            # Most plays need no more than two passes, and a pass costs less than a mispredicted branch.
            for _ in range(2):
                added = _list_next_checkers(new > low, low, start + _ADDED, added)
                removed = _list_next_checkers(old > low, low, start + _REMOVED, removed)
                low += 1
            if not bits(high > low):
                break
    else:
        added = _list_extra_checkers(board, net.base_board, start + _ADDED)
        _list_extra_checkers(net.base_board, board, start + _REMOVED)
    _job_at(start).changes = added


@inlined
def with_changes(tile: Vector, size: int, net: Record, first: int, job: Record) -> Vector:
    """Return one board's first-layer sums, without the features, for the tile of `size` units that begins with unit
    `first`.
    """
    sums, rows = load(tile, net.base_sums + 2 * first), net.checker_rows + 2 * first * CHECKER_ROWS
    index = 0
    while index < job.changes:
        sums += load(tile, rows + 2 * size * job.added[index]) - load(tile, rows + 2 * size * job.removed[index])
        index = opaque(index + 1)
    return sums


@routine
def rebase(net: Record, board: Address) -> None:
    """Make this board the base board, from whose first-layer sums all others are updated, so that boards like it are
    the cheapest to evaluate.
    """
    list_changes(net, 0, board)
    job = job_of(net, 0)
    if net.units[0] == LINEAR:
        store(net.base_sums, with_changes(I32x8, LINEAR, net, 0, job))
    elif net.units[0] == NARROW:
        store(net.base_sums, with_changes(I16x32, NARROW, net, 0, job))
    else:
        for first in range(0, net.units[0], WIDE):
            store(net.base_sums + 2 * first, with_changes(I16x128, WIDE, net, first, job))
    store(net.base_board, load(I8x64, board))


@inlined
def _list_run(flags: Vector, first: int, units: Address, count: int) -> int:
    """Append the numbers of the flagged units to a list, without a branch, and return the list's new length."""
    if can_compress():
        store(units + 2 * count, compressed(flags, lane_numbers(I16x32) + first))
        return int(count + count_bits(bits(flags)))
    for part in range(0, NARROW, 8):
        byte = bits(flags) >> part & 0xFF
        store(units + 2 * count, load(I16x8, _SET_BITS.ctypes.data + 16 * byte) + (first + part))
        count += count_bits(byte)
    return count


@inlined
def _pass_on(sums: Vector, size: int, first: int, units: Address, gap: int, count: int) -> int:
    """Store a tile's sums as its units' values and list those above zero, which applies ReLU. Return the
    list's length.
    """
    values = units + gap + 2 * first
    store(values, sums)
    count = _list_run(load(I16x32, values) > 0, first, units, count)
    if size > NARROW:
        count = _list_run(load(I16x32, values + 64) > 0, first + 32, units, count)
    if size > MEDIUM:
        count = _list_run(load(I16x32, values + 128) > 0, first + 64, units, count)
        count = _list_run(load(I16x32, values + 192) > 0, first + 96, units, count)
    store(units + 2 * count, splat(I16x8, NO_UNIT))
    return count


@inlined
def _run_layer(tile: Vector, size: int, net: Record, layer: int, jobs: int) -> None:
    inputs, gap = net.units[layer - 1] if layer else FEATURES, net.list_bytes
    step = 2 if size == WIDE else TERMS_AT_ONCE
    for first in range(0, net.units[layer], size):
        rows, biases = net.weights[layer] + 2 * first * inputs, load(tile, net.biases[layer] + 2 * first)
        listed, results = list_of(net, 0, layer), list_of(net, 0, layer + 1)
        for number in range(jobs):
            job, unit, value = job_of(net, number), shorts_at(listed), shorts_at(listed + gap)
            sums = biases if layer else with_changes(tile, size, net, first, job)
            index, count = 0, job.active[layer & 1]
            while index < count:
                terms = scaled(load(tile, rows + 2 * size * unit[index]), value[unit[index]])
                for term in range(1, step):
                    terms += scaled(load(tile, rows + 2 * size * unit[index + term]), value[unit[index + term]])
                sums, index = sums + terms, opaque(index + step)
            job.active[~layer & 1] = _pass_on(sums, size, first, results, gap, job.active[~layer & 1] if first else 0)
            listed, results = listed + 4 * gap, results + 4 * gap


@inlined
def _run_plain_layer(net: Record, jobs: int) -> None:
    """Run a wide first layer that has no features. It has few rows to fetch, so it is best done board by board."""
    gap, units = net.list_bytes, net.units[0]
    for number in range(jobs):
        job, results, count, first = job_of(net, number), list_of(net, number, 1), 0, 0
        while first < units:
            count = _pass_on(with_changes(I16x128, WIDE, net, first, job), WIDE, first, results, gap, count)
            first = opaque(first + WIDE)
        job.active[1] = count


@inlined
def _list_features(board: Address, units: Address, gap: int) -> int:
    count_features(board, units + gap)
    count = 0
    for first in range(0, FEATURES, NARROW):
        count = _list_run(load(I16x32, units + gap + 2 * first) != 0, first, units, count)
    store(units + 2 * count, splat(I16x8, NO_UNIT))
    return count


@routine
def run_layers(net: Record, jobs: int) -> None:
    """Run all hidden layers for each board that is queued, leaving the list of its last layer's active units."""
    for number in range(jobs):
        job = job_of(net, number)
        list_changes(net, number, job.board)
        job.active[0] = _list_features(job.board, list_of(net, number, 0), net.list_bytes) if net.weights[0] else 0
    for layer in range(net.layers):
        if net.units[layer] == NARROW:
            _run_layer(I16x32, NARROW, net, layer, jobs)
        elif net.units[layer] == MEDIUM:
            _run_layer(I16x64, MEDIUM, net, layer, jobs)
        elif net.weights[layer]:
            _run_layer(I16x128, WIDE, net, layer, jobs)
        else:
            _run_plain_layer(net, jobs)
