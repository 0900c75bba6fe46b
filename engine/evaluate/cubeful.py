"""Computes equity with the cube from a net's cubeless chances and cube efficiencies.

It follows Janowski: to the equity with a dead cube it adds a share of what a perfectly efficient cube would gain. Money
play and matches differ only in their payoffs. `level` is the cube level of `engine.evaluate.payoffs`. A `reply` is a
board, followed by the net's chances and auxiliary outputs for the side on roll. "I" am that side.
"""

import math

from engine.evaluate.auxiliary import LEAN, MINE, OPPONENTS, RECUBES, cube_value, race_length
from engine.evaluate.outcomes import CHANCES_BYTES, both_are_home, is_over
from engine.evaluate.payoffs import CUBE_LEVELS, can_double, is_cube_live, payoff_at, prices_at
from engine.jit import inlined, routine
from engine.memory import Address, floats_at
from engine.rules.movegen import BOARD_BYTES, THEIRS
from engine.simd import F32x8, load, splat, store, total

_Point = tuple[float, float]
"""A point on the graph of equity: a chance to win, and the equity at that chance."""
_Parts = tuple[float, float, float]
_LAST_ROLL_LENGTH = 6
"""An opponent whose `race_length` is no more than this needs one roll, so my roll decides the game."""


@inlined
def _stakes_at(payoffs: Address, level: int, side: int, chances: Address) -> tuple[float, float]:
    """Return this side's mean payoff when it wins, and its mean payoff when it loses."""
    price, chance = floats_at(prices_at(payoffs, level, side)), floats_at(chances)
    wins, losses = chance[0] + 1e-9, chance[3] + 1e-9
    return (
        (price[0] * wins + price[1] * chance[1] + price[2] * chance[2]) / (wins + chance[1] + chance[2]),
        (price[3] * losses + price[4] * chance[4] + price[5] * chance[5]) / (losses + chance[4] + chance[5]),
    )


@inlined
def _chance_to_win(chances: Address) -> float:
    """Return the chance to win. It stays within 0 to 1, though the six chances may not sum to exactly 1."""
    chance = floats_at(chances)
    wins = 0.0 + chance[0] + chance[1] + chance[2]
    return float(wins / (wins + chance[3] + chance[4] + chance[5]))


@inlined
def _cashing_points(payoffs: Address, level: int, side: int, chances: Address) -> tuple[_Point, _Point]:
    """Return the opponent's cashing point and mine.

    With a perfectly efficient cube, equity is linear between the two. So the cashing points at each value of the cube
    follow from the cashing points at twice that value.
    """
    top = min(level + RECUBES, CUBE_LEVELS - 1)
    upper_win, upper_loss = _stakes_at(payoffs, top, side, chances)
    low, high = (0.0, upper_loss), (1.0, upper_win)
    for lower in range(top - 1, level - 1, -1):
        mine, theirs = payoff_at(payoffs, lower, side), payoff_at(payoffs, lower, 1 - side)
        lower_win, lower_loss = _stakes_at(payoffs, lower, side, chances)
        new_low, new_high = (0.0, lower_loss), (1.0, lower_win)
        if mine.may_double:
            point = low[0] + (1.0 - low[0]) * (mine.cash - low[1]) / max(upper_win - low[1], 1e-9)
            new_high = (max(point, 0.0), mine.cash + 0.0) if point < 1.0 else (1.0, upper_win)
        if theirs.may_double:
            point = high[0] * (-theirs.cash - upper_loss) / max(high[1] - upper_loss, 1e-9)
            new_low = (min(point, 1.0), -theirs.cash + 0.0) if point > 0.0 else (0.0, upper_loss)
        low, high, upper_win, upper_loss = new_low, new_high, lower_win, lower_loss
    return low, high


@inlined
def _cube_values(p: float, win: float, loss: float, low: _Point, high: _Point, shared: bool) -> tuple[_Parts, _Parts]:
    """Return what a perfectly efficient cube gains me and what it gains the opponent, each in three parts.

    Each side is taken as the cube's owner, unless `shared` says that the cube is centred.
    """
    my_gain, their_gain = high[1] - (loss + high[0] * (win - loss)), loss + low[0] * (win - loss) - low[1]
    return (
        cube_value(p, low[0] * shared, high[0], max(my_gain, 0.0), max(high[1] - win, 0.0)),
        cube_value(1.0 - p, (1.0 - high[0]) * shared, 1.0 - low[0], max(their_gain, 0.0), max(loss - low[1], 0.0)),
    )


@inlined
def _realised(parts: _Parts, efficiencies: Address) -> float:
    """Return the part of a perfect cube's value that a side gets with its three efficiencies."""
    efficiency = floats_at(efficiencies)
    return float(parts[0] * efficiency[0] + parts[1] * efficiency[1] + parts[2] * efficiency[2])


@inlined
def _whole(parts: _Parts) -> float:
    return parts[0] + parts[1] + parts[2]


@inlined
def _before_automatic_double(payoffs: Address, level: int, side: int, reply: Address) -> float:
    """Return my equity if the opponent is sure to double after my roll.

    I see that roll before I answer, so I can pass after a bad one. That matters in a bear-off, where one roll moves my
    chances far: all the way to a win or a loss on the last roll, and less the longer the opponent's race is. Against
    2,500 exact endings, allowing for this swing cut the mean error from 0.16 to 0.04.
    """
    chances, passed = reply + BOARD_BYTES, -payoff_at(payoffs, level, 1 - side).cash
    p, (win, loss) = _chance_to_win(chances), _stakes_at(payoffs, level + 1, side, chances)
    taken = loss + p * (win - loss)
    if not both_are_home(reply):
        return float(max(taken, passed))
    swing = min(_LAST_ROLL_LENGTH / race_length(reply + THEIRS), 1.0)
    after_good, after_bad = taken + swing * (win - taken), taken + swing * (loss - taken)
    return float(p * max(after_good, passed) + (1.0 - p) * max(after_bad, passed))


@routine
def no_double(payoffs: Address, level: int, side: int, owner: int, reply: Address) -> float:
    """Return the equity of the side on roll if it does not double now."""
    chances, auxiliary = reply + BOARD_BYTES, reply + BOARD_BYTES + CHANCES_BYTES
    p, (win, loss) = _chance_to_win(chances), _stakes_at(payoffs, level, side, chances)
    dead = loss + p * (win - loss)
    i_can, they_can = can_double(payoffs, level, side, owner), can_double(payoffs, level, 1 - side, owner)
    if is_over(reply) or not (i_can or they_can):
        return float(dead)

    # Whatever the efficiencies say, a cube costs its owner nothing, and at best cashes every game that is not too good.
    my_cash, theirs = payoff_at(payoffs, level, side).cash + 0.0, payoff_at(payoffs, level, 1 - side)
    low, high = _cashing_points(payoffs, level, side, chances)
    my_parts, their_parts = _cube_values(p, win, loss, low, high, False)
    best = min(dead + max(_realised(my_parts, auxiliary + 4 * MINE), 0.0), my_cash + p * max(win - my_cash, 0.0))
    worst = max(
        dead - max(_realised(their_parts, auxiliary + 4 * OPPONENTS), 0.0),
        -theirs.cash + (1.0 - p) * min(loss + theirs.cash, 0.0),
    )
    equity = best if i_can else worst
    if i_can and they_can:
        my_parts, their_parts = _cube_values(p, win, loss, low, high, True)
        equity = dead + _realised(my_parts, auxiliary + 4 * MINE) - _realised(their_parts, auxiliary + 4 * OPPONENTS)
        equity = min(max(equity + floats_at(auxiliary)[LEAN] * (_whole(my_parts) + _whole(their_parts)), worst), best)

    if they_can and theirs.must_double:
        equity = min(equity, _before_automatic_double(payoffs, level, side, reply))
    return float(equity)


@routine
def efficiency_slopes(payoffs: Address, level: int, side: int, owner: int, chances: Address, out: Address) -> float:
    """Return the equity with a dead cube, and write how much each auxiliary output adds to it per unit, for
    training.
    """
    p, (win, loss) = _chance_to_win(chances), _stakes_at(payoffs, level, side, chances)
    i_can, they_can = can_double(payoffs, level, side, owner), can_double(payoffs, level, 1 - side, owner)
    low, high = _cashing_points(payoffs, level, side, chances)
    my_parts, their_parts = _cube_values(p, win, loss, low, high, i_can and they_can)
    store(out, splat(F32x8, 0.0))
    slope = floats_at(out)
    for index in range(3):
        slope[MINE + index], slope[OPPONENTS + index] = my_parts[index] * i_can, -their_parts[index] * they_can
    slope[LEAN] = (_whole(my_parts) + _whole(their_parts)) * (i_can and they_can)
    return float(loss + p * (win - loss))


@inlined
def double_take(payoffs: Address, level: int, side: int, reply: Address) -> float:
    return no_double(payoffs, level + 1, side, 1 - side, reply)


ROLL, TAKE, PASS = range(3)
"""The results of a turn's cube decision: no double, double and take, or double and pass."""


@inlined
def best_action(payoffs: Address, level: int, side: int, held: float, taken: float) -> tuple[int, float]:
    """Return the best cube action and its equity for the side on roll, given its equities for no double and for a take.

    The opponent passes, takes or beavers, whichever is best.
    """
    if not math.isfinite(held + taken):  # A comparison would hide the bad value from the search's check.
        return ROLL, math.nan
    payoff = payoff_at(payoffs, level, side)
    doubled = float(min(2.0 * taken if payoff.may_beaver and taken < 0.0 else taken, payoff.cash))
    if doubled <= held:
        return ROLL, held
    return PASS if payoff.cash < taken else TAKE, doubled


@routine
def equity(payoffs: Address, level: int, side: int, owner: int, reply: Address) -> float:
    """Return the equity of the side on roll, with its best cube action."""
    if is_over(reply) or not is_cube_live(payoffs, level, owner):
        return float(total(load(F32x8, reply + BOARD_BYTES) * load(F32x8, prices_at(payoffs, level, side))))
    held = no_double(payoffs, level, side, owner, reply)
    if not can_double(payoffs, level, side, owner):
        return held
    return best_action(payoffs, level, side, held, double_take(payoffs, level, side, reply))[1]
