"""Compiled self-play that labels positions with their cubeless chances.

Rows are replies (a board and the chances of the side on roll), and come in pairs. Where a method can, a pair is two
plays of one roll, because a player needs the difference between those more than either value.
"""

import math

from engine.evaluate.forward import evaluate, net_at
from engine.evaluate.outcomes import POINTS_WON, both_are_home, is_over, is_race
from engine.jit import inlined, kernel, routine
from engine.memory import Address, Record
from engine.rules.movegen import BOARD_BYTES
from engine.search.chance import ROLL_CHANCE, ROLL_OF_THROW, mixed
from engine.search.player import (
    ALL_REPLIES_BYTES,
    REPLY_BYTES,
    choose,
    copy_reply,
    draw,
    player_at,
    prepare,
    reply_to_all,
    turned,
    uniform,
)
from engine.simd import F32x8, I8x64, Vector, load, splat, store, total

TD, BACKUP, ROLLOUT_EACH, ROLLOUT_BEST = range(4)
LONGEST_GAME = 400
SPARE_ROWS = 2 * LONGEST_GAME + 2

_RIVAL_TEMPERATURE = 0.03
_ANY_RIVAL = 0.15
_EXPLORE = 0.06
_LEAVE_RACE = 0.06
"""Races are easy, so a game that has become one is dropped with this chance at each turn."""
_RESIDUAL = BOARD_BYTES + 32
"""Where a row keeps its label less the net's value."""
_NOW, _FOLLOWING, _REPLIES = 0, REPLY_BYTES, 2 * REPLY_BYTES
_TRIAL_REPLIES, _LUCK_REPLIES, _TRIAL_NOW = (_REPLIES + ALL_REPLIES_BYTES * number for number in (1, 2, 3))
"""Places in the player's scratch memory."""


@inlined
def _chances(row: Address) -> Vector:
    return load(F32x8, row + BOARD_BYTES)


@inlined
def _is_exact(board: Address) -> bool:
    return is_over(board) or both_are_home(board)


@routine
def _back_up(player: Record, row: Address, replies: Address, out: Address) -> None:
    """The mean, over the 21 rolls, of the net's chances after the best play."""
    mean = _chances(row)
    if not _is_exact(row):
        reply_to_all(player, row, POINTS_WON.ctypes.data, replies)
        mean = splat(F32x8, 0.0)
        for roll in range(21):
            mean += turned(_chances(replies + REPLY_BYTES * roll)) * ROLL_CHANCE[roll]
    store(out, mean)


@routine
def _roll_out(player: Record, row: Address, seed: int, trials: int, depth: int) -> None:
    """Replace a row's chances by those of luck-adjusted rollouts, which add up the net's errors along each game."""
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
            _back_up(player, now, replies, now + _RESIDUAL)
            residual = load(F32x8, now + _RESIDUAL) - _chances(now)
            correction += residual if step & 1 else turned(residual)
            source = replies
    store(row + BOARD_BYTES, _chances(row) + correction / trials)


@routine
def _play_and_rival(player: Record, board: Address, roll: int, pair: Address) -> bool:
    """The chosen play and another, mostly a plausible one. When the play is forced the rival is another roll's."""
    prices, rival = POINTS_WON.ctypes.data, pair + REPLY_BYTES
    prepare(player, board)
    chosen = choose(player, board, roll, prices, pair)
    if player.plays == 1:
        choose(player, board, draw(player, 21), prices, rival)
        return False
    temperature = 100.0 if uniform(player) < _ANY_RIVAL else _RIVAL_TEMPERATURE
    best_score = -math.inf
    for index in range(player.plays):
        result = player.boards + BOARD_BYTES * index
        evaluate(net_at(player.fast or player.strong), result, rival + BOARD_BYTES)
        score = -total(_chances(rival) * load(F32x8, prices)) - temperature * math.log(-math.log(uniform(player)))
        if index != chosen and score > best_score:
            best_score = score
            store(rival, load(I8x64, result))
    evaluate(net_at(player.strong), rival, rival + BOARD_BYTES)
    return True


@routine
def _td_game(player: Record, board: Address, trace: float, rows: Address) -> int:
    """TD(λ): each position is labelled with a blend of the values that followed it in the game."""
    count = 0
    while count < LONGEST_GAME and not _is_exact(board):
        prepare(player, board)
        choose(player, board, ROLL_OF_THROW[draw(player, 36)], POINTS_WON.ctypes.data, rows + REPLY_BYTES * count)
        board = rows + REPLY_BYTES * count
        count += 1
    if count == 0:
        return 0
    blend = _chances(board)
    for index in range(count - 2, -1, -1):
        row = rows + REPLY_BYTES * index
        label = turned(blend)
        blend = _chances(row) * (1.0 - trace) + label * trace
        store(row + BOARD_BYTES, label)
    return (count - 1) & ~1


@routine
def _label_best(player: Record, board: Address, roll: int, pair: Address, trials: int, depth: int) -> None:
    """The pair's first row becomes the position before the play, with the better rollout less the roll's luck."""
    replies, seed = player.scratch + _LUCK_REPLIES, draw(player, 1 << 62)
    _back_up(player, board, replies, pair + _RESIDUAL)
    luck = turned(_chances(replies + REPLY_BYTES * roll)) - load(F32x8, pair + _RESIDUAL)
    best, prices = turned(_chances(pair)), load(F32x8, POINTS_WON.ctypes.data)
    for index in range(2):
        _roll_out(player, pair + REPLY_BYTES * index, seed, trials, depth)
        chances = turned(_chances(pair + REPLY_BYTES * index))
        if index == 0 or total(chances * prices) > total(best * prices):
            best = chances
    store(pair, load(I8x64, board))
    store(pair + BOARD_BYTES, best - luck)


@routine
def _paired_game(
    player: Record, start: Address, method: int, trace: float, trials: int, depth: int, rows: Address
) -> int:
    now, following, replies = player.scratch + _NOW, player.scratch + _FOLLOWING, player.scratch + _REPLIES
    store(now, load(I8x64, start))
    count = 0
    for _ in range(LONGEST_GAME):
        if _is_exact(now) or (is_race(now) and uniform(player) < _LEAVE_RACE):
            break
        pair, roll = rows + REPLY_BYTES * count, ROLL_OF_THROW[draw(player, 36)]
        has_rival = _play_and_rival(player, now, roll, pair)
        copy_reply(pair + REPLY_BYTES * (has_rival and uniform(player) < _EXPLORE), following)
        is_wanted = not (_is_exact(pair) or _is_exact(pair + REPLY_BYTES))
        if is_wanted and method == BACKUP:
            for row in (pair, pair + REPLY_BYTES):
                value = _chances(row)
                _back_up(player, row, replies, row + BOARD_BYTES)
                store(row + _RESIDUAL, _chances(row) - value)
            count += 2
        elif is_wanted and has_rival and draw(player, 4) == 0:  # rollouts are dear, so more games share them
            if method == ROLLOUT_BEST:
                _label_best(player, now, roll, pair, trials, depth)
                count += 1
            else:
                seed = draw(player, 1 << 62)
                _roll_out(player, pair, seed, trials, depth)
                _roll_out(player, pair + REPLY_BYTES, seed, trials, depth)
                count += 2
        copy_reply(following, now)

    if method == BACKUP:
        # The errors that the backups found later in the game make up a luck-adjusted rollout, at no cost.
        later = splat(F32x8, 0.0)
        for index in range(count - 2, -1, -2):
            pair = rows + REPLY_BYTES * index
            store(pair + BOARD_BYTES, _chances(pair) + later)
            store(pair + REPLY_BYTES + BOARD_BYTES, _chances(pair + REPLY_BYTES) + later)
            later = turned(load(F32x8, pair + _RESIDUAL) + later) * trace
    return count


@kernel
def label_games(
    player_address: Address,
    starts: Address,
    start_count: int,
    seed: int,
    method: int,
    trace: float,
    trials: int,
    depth: int,
    rows: Address,
    wanted: int,
) -> int:
    """Play whole games until there are enough rows; `rows` needs SPARE_ROWS more. Returns how many were written."""
    player = player_at(player_address)
    player.seed = seed
    count = 0
    while count < wanted:
        start, out = starts + BOARD_BYTES * draw(player, start_count), rows + REPLY_BYTES * count
        if method == TD:
            count += _td_game(player, start, trace, out)
        else:
            count += _paired_game(player, start, method, trace, trials, depth, out)
    return count
