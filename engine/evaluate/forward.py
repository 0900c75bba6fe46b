"""The fast, compiled evaluation of boards: by a table of endings where one holds the board, and otherwise
by the net.
"""

import numpy as np

from engine.evaluate.auxiliary import EXACT_LOG_ERROR, LOG_ERROR, write_guessed_auxiliary
from engine.evaluate.backgammons import correct_backgammon
from engine.evaluate.bearoff import bearoff_chances
from engine.evaluate.features import SHOT_FEATURES, count_features, count_shots
from engine.evaluate.layers import (
    LINEAR,
    MOST_JOBS,
    NARROW,
    TERMS_AT_ONCE,
    job_of,
    list_changes,
    list_of,
    run_layers,
    with_changes,
)
from engine.evaluate.outcomes import (
    ANY_BACKGAMMON,
    ANY_SINGLE,
    CHANCES_BYTES,
    both_are_home,
    is_race,
    possible_outcomes,
)
from engine.evaluate.two_sided import has_few_checkers, look_up
from engine.jit import inlined, routine
from engine.memory import Address, Record, floats_at, opaque, shorts_at
from engine.rules.movegen import BOARD_BYTES
from engine.simd import (
    F32x8,
    F32x16,
    F32x32,
    I16x32,
    I32x8,
    I32x16,
    Vector,
    converted,
    joined,
    lane_numbers,
    load,
    permuted,
    reinterpreted,
    select,
    splat,
    store,
)

LINEAR_SCALE = 1 << 16
_HEAD_ROW = 64
_MOST_PLAIN_JOBS = 12
"""The most boards that a net without features evaluates together. It has few weights to share between them, and more
boards would push those weights out of the CPU's cache.
"""


@inlined
def _over_each_eight(lanes: Vector, adds: bool) -> Vector:
    """Fill each half of a vector of 16 numbers with that half's sum if `adds` is set, and otherwise with its largest
    value.
    """
    other = permuted(lanes, "45670123cdef89ab")
    lanes = lanes + other if adds else select(lanes > other, lanes, other)
    other = permuted(lanes, "23016745ab89efcd")
    lanes = lanes + other if adds else select(lanes > other, lanes, other)
    other = permuted(lanes, "1032547698badcfe")
    return lanes + other if adds else select(lanes > other, lanes, other)


@inlined
def _softmax(first: Address, second: Address, outcomes: int) -> None:
    """Turn the logits of two boards into chances, in place. `outcomes` has a byte of possible outcomes for
    each board.
    """
    is_possible = ((splat(I32x16, outcomes) >> lane_numbers(I32x16)) & 1) != 0
    logits = select(is_possible, joined(load(F32x8, first), load(F32x8, second)), -1e30)
    twos = (logits - _over_each_eight(logits, False)) * 1.442695
    twos = select(twos > -60.0, twos, -60.0)
    whole = converted(I32x16, twos - 0.5)
    part = (twos - converted(F32x16, whole)) * 0.693147
    square = part * part
    series = (part + 1.0) + square * ((part * (1 / 6) + 0.5) + square * (1 / 24))
    powers = select(is_possible, series * reinterpreted(F32x16, (whole + 127) << 23), 0.0)
    chances = powers / _over_each_eight(powers, True)
    store(first, permuted(chances, "01234567"))
    store(second, permuted(chances, "89abcdef"))


@inlined
def _write_linear_outputs(net: Record, number: int) -> None:
    job = job_of(net, number)
    list_changes(net, number, job.board)
    logits = converted(F32x8, with_changes(I32x8, LINEAR, net, 0, job)) * (1 / LINEAR_SCALE)
    if net.head_features > SHOT_FEATURES:
        count_features(job.board, net.values)
    elif net.head_features:
        count_shots(job.board, net.values)
    for feature in range(net.head_features):
        logits += load(F32x8, net.head + _HEAD_ROW * (1 + feature)) * np.float32(shorts_at(net.values)[feature])
    store(job.out, logits)


@inlined
def _write_outputs(net: Record, number: int) -> None:
    job, listed, rows = job_of(net, number), list_of(net, number, net.layers), net.head + _HEAD_ROW
    unit, value, count = shorts_at(listed), floats_at(net.values), job.active[net.layers & 1]
    for start in range(0, net.units[net.layers - 1], NARROW):
        store(net.values + 4 * start, converted(F32x32, load(I16x32, listed + net.list_bytes + 2 * start)))
    sums, index = load(F32x16, net.head), 0
    while index < count:
        terms = load(F32x16, rows + _HEAD_ROW * unit[index]) * value[unit[index]]
        for term in range(1, TERMS_AT_ONCE):
            terms += load(F32x16, rows + _HEAD_ROW * unit[index + term]) * value[unit[index + term]]
        sums, index = sums + terms, opaque(index + TERMS_AT_ONCE)
    store(job.out, sums)


@routine
def _correct_ending(net: Record, board: Address, outcomes: int, out: Address) -> None:
    """Correct a board's outputs by the tables of endings, and guess the auxiliary outputs where the net gives none."""
    is_exact = outcomes & (outcomes - 1) == 0
    if net.gives_auxiliary and (is_exact or not net.has_auxiliary):
        write_guessed_auxiliary(board, out + CHANCES_BYTES)
    if net.bearoff and not is_exact and both_are_home(board):
        bearoff_chances(net.bearoff, board, out)
    elif net.backgammons and outcomes & ANY_BACKGAMMON and not is_exact and is_race(board):
        correct_backgammon(net.backgammons, board, out)
        is_exact = outcomes & ANY_SINGLE == 0
    if is_exact:
        floats_at(out + CHANCES_BYTES)[LOG_ERROR] = EXACT_LOG_ERROR


@inlined
def _takes_a_job(net: Record, board: Address, out: Address, number: int) -> bool:
    """Queue a board for the net as job `number` and return True, or evaluate a board that needs no net and return
    False. A job is the state of one board on its way through the net's layers.
    """
    is_home = net.bearoff != 0 and both_are_home(board)
    if is_home and has_few_checkers(board):
        look_up(net.two_sided, board, out, net.gives_auxiliary != 0)
        return False
    outcomes = possible_outcomes(board)
    if outcomes & (outcomes - 1) == 0 or (is_home and not net.has_auxiliary):
        store(out, converted(F32x8, (splat(I32x8, outcomes) >> lane_numbers(I32x8)) & 1))
        _correct_ending(net, board, outcomes, out)
        return False
    job = job_of(net, number)
    job.board, job.out, job.outcomes = board, out, outcomes
    return True


@routine
def _run_jobs(net: Record, jobs: int) -> None:
    if net.layers:
        run_layers(net, jobs)
        for number in range(jobs):
            _write_outputs(net, number)
    else:
        for number in range(jobs):
            _write_linear_outputs(net, number)
    for number in range(0, jobs, 2):
        job, other = job_of(net, number), job_of(net, min(number + 1, jobs - 1))
        _softmax(job.out, other.out, job.outcomes | other.outcomes << 8)
    for number in range(jobs):
        job = job_of(net, number)
        if is_race(job.board) or net.gives_auxiliary > net.has_auxiliary:
            _correct_ending(net, job.board, job.outcomes + 0, job.out)


@routine
def evaluate_all(net: Record, boards: Address, outs: Address, stride: int, count: int) -> None:
    """For each board, write the chances of the side on roll, and after them the auxiliary outputs if the net gives
    them.

    Both addresses advance by `stride`. Boards that are alike are much cheaper together than one by one.
    """
    done = 0
    while done < count:
        jobs = 0
        while done < count and jobs < (MOST_JOBS if net.weights[0] else _MOST_PLAIN_JOBS):
            jobs += _takes_a_job(net, boards + stride * done, outs + stride * done, jobs)
            done += 1
        _run_jobs(net, jobs)


@inlined
def evaluate(net: Record, board: Address, out: Address) -> None:
    evaluate_all(net, board, out, opaque(BOARD_BYTES), opaque(1))
