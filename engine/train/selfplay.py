"""Compiled self-play that labels positions with their cubeless chances, and with their cube efficiencies.

Labelled positions, or rows, come in pairs. Where the method allows, a pair is two plays of one roll, because a player
needs the difference between those more than either value.
"""

import math

import numpy as np

from engine.evaluate.auxiliary import AUXILIARY_SIZE, EXACT_LOG_ERROR
from engine.evaluate.forward import evaluate
from engine.evaluate.layers import net_at
from engine.evaluate.outcomes import CHANCES_BYTES, POINTS_WON, is_race
from engine.jit import inlined, kernel, routine
from engine.memory import Address, Record, record_viewer
from engine.rules.movegen import BOARD_BYTES
from engine.search.choosing import choose, for_points, prepare, reply_to_all
from engine.search.lookahead import chances_of, log_error_of, mean_chances
from engine.search.player import (
    ALL_REPLIES_BYTES,
    REPLY_BYTES,
    ROLL_OF_THROW,
    copy_reply,
    draw,
    mixed,
    player_at,
    turned,
    uniform,
)
from engine.simd import F32x8, I8x64, load, splat, store, total
from engine.train.cube_labels import label_cube
from engine.train.styles import LONGEST_GAME

TD, BACKUP, ROLLOUT_EACH, ROLLOUT_BEST, DISTIL = range(5)
MOST_ROWS = 2 * LONGEST_GAME + 2
"""The most rows that one game can give."""

ROW = np.dtype(
    [
        ("board", "i1", BOARD_BYTES),  # a row begins like a reply: a board, and then the net's outputs
        ("chances", "f4", 8),  # the net's chances at first, and later the label
        ("auxiliary", "f4", AUXILIARY_SIZE),
        ("value", "f4", 8),  # the net's own chances
        ("cube", "f4", (2, AUXILIARY_SIZE)),  # the targets and weights that `label_cube` writes
    ]
)
_ROW_BYTES = ROW.itemsize
_VALUE, _CUBE = REPLY_BYTES, REPLY_BYTES + CHANCES_BYTES

PLAN = np.dtype(
    [
        ("method", "i8"),
        ("trace", "f8"),
        ("long_trace", "f8"),
        ("trials", "i8"),
        ("depth", "i8"),
        ("cubes", "i8"),  # the address of the states of the cube to learn from
        ("cube_count", "i8"),
    ]
)
_plan_at = record_viewer(PLAN)

_RIVAL_TEMPERATURE, _FAST_RIVAL_TEMPERATURE = 0.01, 0.03
"""A play that seems better by this much is e times as likely to be the rival, by the strong net and by the fast one."""
_PLAUSIBLE = 0.1
"""The strong net considers a play as the rival if the fast net puts it within this equity of the chosen play."""
_ANY_RIVAL = 0.05
_EXPLORE = 0.06
_LEAVE_RACE = 0.06
"""Races are easy, so a game that has become one is dropped with this chance at each turn."""
_SMALL_ERROR, _LARGE_ERROR = 0.02, 0.06
"""As the net's expected error goes from `_SMALL_ERROR` to `_LARGE_ERROR`, λ, the factor by which each later turn counts
less in a label, goes from `trace` to `long_trace`.
"""
_NOW, _FOLLOWING, _TRIAL_NOW, _MEAN, _REPLIES = range(0, 5 * REPLY_BYTES, REPLY_BYTES)
_TRIAL_REPLIES, _LUCK_REPLIES, _CUBE_WORK = (_REPLIES + ALL_REPLIES_BYTES * number for number in (1, 2, 3))
"""Offsets in the player's scratch memory."""


@inlined
def _is_exact(row: Address) -> bool:
    return log_error_of(row) == EXACT_LOG_ERROR


@inlined
def _after_play(chances: Address) -> float:
    """Return the mover's cubeless equity, from the chances of the opponent, who is on roll after the play."""
    return float(-total(load(F32x8, chances) * load(F32x8, POINTS_WON.ctypes.data)))


@routine
def _back_up(player: Record, row: Address, replies: Address, out: Address) -> None:
    """Write a row's *backup*: the mean, over the 21 rolls, of the net's chances after the best play."""
    mean = chances_of(row)
    if not _is_exact(row):
        reply_to_all(player, row, for_points(), replies)
        mean = mean_chances(replies)
    store(out, mean)


@routine
def _roll_out(player: Record, row: Address, seed: int, trials: int, depth: int) -> None:
    """Replace a row's chances by those of a rollout with variance reduction, which adds up the corrections that one
    roll of look-ahead makes to the net's chances along each trial.
    """
    first, replies = player.scratch + _REPLIES, player.scratch + _TRIAL_REPLIES
    now = player.scratch + _TRIAL_NOW
    if _is_exact(row):
        return
    _back_up(player, row, first, row + BOARD_BYTES)
    correction = splat(F32x8, 0.0)
    for trial in range(trials):
        source = first
        for step in range(depth):
            copy_reply(source + REPLY_BYTES * ROLL_OF_THROW[mixed(seed, trial * depth + step) % 36], now)
            if _is_exact(now):
                break
            _back_up(player, now, replies, player.scratch + _MEAN)
            residual = load(F32x8, player.scratch + _MEAN) - chances_of(now)
            correction += residual if step & 1 else turned(residual)
            source = replies
    store(row + BOARD_BYTES, chances_of(row) + correction / trials)


@routine
def _play_and_rival(player: Record, board: Address, roll: int, pair: Address, by_strong_net: bool) -> bool:
    """Write a pair of rows: the chosen play, and a rival play that is usually one of the next best.

    The net that is to learn from the pair should pick the rival, because its own favourites are the ones that it could
    mistake for the best. If the play is forced, the rival is the play of another roll, and this returns False.
    """
    rival = pair + _ROW_BYTES
    prepare(player, board)
    chosen = choose(player, board, roll, for_points(), pair)
    if player.plays == 1:
        choose(player, board, draw(player, 21), for_points(), rival)
        return False
    temperature = _RIVAL_TEMPERATURE if by_strong_net else _FAST_RIVAL_TEMPERATURE
    if uniform(player) < _ANY_RIVAL:
        temperature, by_strong_net = 100.0, False
    best_score, least = -math.inf, _after_play(player.chances + BOARD_BYTES * chosen) - _PLAUSIBLE
    for index in range(player.plays):
        result, score = player.boards + BOARD_BYTES * index, _after_play(player.chances + BOARD_BYTES * index)
        if index == chosen:
            continue
        if by_strong_net and player.fast and score > least:
            evaluate(net_at(player.strong), result, rival + BOARD_BYTES)
            score = _after_play(rival + BOARD_BYTES)
        score -= temperature * math.log(-math.log(uniform(player)))
        if score > best_score:
            best_score = score
            store(rival, load(I8x64, result))
    evaluate(net_at(player.strong), rival, rival + BOARD_BYTES)
    return True


@routine
def _td_game(player: Record, board: Address, trace: float, rows: Address) -> int:
    """Play a game, label each position by TD(λ) with a blend of the values that followed it, and return the
    rows made.
    """
    count = 0
    while count < LONGEST_GAME and not _is_exact(board):
        prepare(player, board)
        choose(player, board, ROLL_OF_THROW[draw(player, 36)], for_points(), rows + _ROW_BYTES * count)
        board = rows + _ROW_BYTES * count
        count += 1
    if count == 0:
        return 0
    blend = chances_of(board)
    for index in range(count - 2, -1, -1):
        row = rows + _ROW_BYTES * index
        store(row + _VALUE, chances_of(row))
        label = turned(blend)
        blend = chances_of(row) * (1.0 - trace) + label * trace
        store(row + BOARD_BYTES, label)
    return (count - 1) & ~1


@routine
def _label_best(player: Record, board: Address, roll: int, pair: Address, trials: int, depth: int) -> None:
    """Roll out two plays of one roll, and make a label for the position before that roll.

    `pair` holds two training rows, with the positions after the plays. The first row is overwritten with the position
    before the roll, and its label is the better rollout less the luck of the roll.
    """
    replies, seed = player.scratch + _LUCK_REPLIES, draw(player, 1 << 62)
    _back_up(player, board, replies, pair + _VALUE)
    luck = turned(chances_of(replies + REPLY_BYTES * roll)) - load(F32x8, pair + _VALUE)
    best, prices = turned(chances_of(pair)), load(F32x8, POINTS_WON.ctypes.data)
    for index in range(2):
        _roll_out(player, pair + _ROW_BYTES * index, seed, trials, depth)
        chances = turned(chances_of(pair + _ROW_BYTES * index))
        if index == 0 or total(chances * prices) > total(best * prices):
            best = chances
    store(pair, load(I8x64, board))
    store(pair + BOARD_BYTES, best - luck)


@routine
def _add_later_residuals(plan: Record, rows: Address, count: int) -> None:
    """Add to each label the corrections that one roll of look-ahead made to the net's chances later in the game, with
    weights that fade by λ.

    That amounts to a rollout with variance reduction, at no cost.
    """
    later = splat(F32x8, 0.0)
    for index in range(count - 2, -1, -2):
        pair = rows + _ROW_BYTES * index
        for row in (pair, pair + _ROW_BYTES):
            store(row + BOARD_BYTES, chances_of(row) + later * (not _is_exact(row)))
        share = min(max((math.exp(log_error_of(pair)) - _SMALL_ERROR) / (_LARGE_ERROR - _SMALL_ERROR), 0.0), 1.0)
        trace = plan.trace + share * (plan.long_trace - plan.trace)
        later = turned(chances_of(pair) - load(F32x8, pair + _VALUE)) * trace


@routine
def _paired_game(player: Record, plan: Record, now: Address, rows: Address) -> int:
    """Play a game, label pairs of plays by backups, by rollouts or by the strong net alone, and return the
    number of rows made.
    """
    following, replies = player.scratch + _FOLLOWING, player.scratch + _REPLIES
    count = 0
    for _ in range(LONGEST_GAME):
        if _is_exact(now) or (is_race(now) and uniform(player) < _LEAVE_RACE):
            break
        pair, roll = rows + _ROW_BYTES * count, ROLL_OF_THROW[draw(player, 36)]
        has_rival = _play_and_rival(player, now, roll, pair, plan.method != DISTIL)
        if _is_exact(pair):
            break
        copy_reply(pair + _ROW_BYTES * (has_rival and uniform(player) < _EXPLORE), following)
        for row in (pair, pair + _ROW_BYTES):
            store(row + _VALUE, chances_of(row))
        if plan.method == DISTIL:
            count += 2 * has_rival
        elif plan.method == BACKUP:
            seed = draw(player, 1 << 62)  # Both rows get the same cubes, or their difference would be noisy.
            for row in (pair, pair + _ROW_BYTES):
                _back_up(player, row, replies, row + BOARD_BYTES)
                if plan.cube_count and not _is_exact(row):
                    work = player.scratch + _CUBE_WORK
                    label_cube(seed, plan.cubes, plan.cube_count, row, replies, work, row + _CUBE)
            count += 2
        elif has_rival and draw(player, 4) == 0:  # Rollouts are costly, so they are spread over more games.
            if plan.method == ROLLOUT_BEST:
                _label_best(player, now, roll, pair, plan.trials, plan.depth)
                count += 1
            else:
                seed = draw(player, 1 << 62)
                _roll_out(player, pair, seed, plan.trials, plan.depth)
                _roll_out(player, pair + _ROW_BYTES, seed, plan.trials, plan.depth)
                count += 2
        copy_reply(following, now)
    if plan.method == BACKUP:
        _add_later_residuals(plan, rows, count)
    return count


@kernel
def label_game(player_address: Address, plan_address: Address, start: Address, seed: int, rows: Address) -> int:
    """Play one game from this board, and return how many rows it gave."""
    player, plan = player_at(player_address), _plan_at(plan_address)
    player.seed, now = seed, player.scratch + _NOW
    store(now, load(I8x64, start))
    evaluate(net_at(player.strong), now, now + BOARD_BYTES)
    return _td_game(player, now, plan.trace, rows) if plan.method == TD else _paired_game(player, plan, now, rows)
