"""Figures that explain a decision: the equity after each of the 21 rolls, and the take point and doubling window."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from engine.evaluate.met import MatchEquityTable
from engine.evaluate.payoffs import equity_of_points
from engine.review.appraiser import Appraiser
from engine.review.grades import grade_play
from engine.rules.position import ROLLS, Dice, Play
from engine.rules.stakes import Owner, Situation, Stakes

_MOST_REDOUBLES = 12
"""The number of redoubles that are allowed for. For money, each moves the take point a quarter as far as the one
before.
"""
_TINY = 1e-12


class RollValue(NamedTuple):
    dice: Dice
    play: Play
    """The best play of the roll `dice`."""
    equity: float
    """The roller's equity after the best play of the roll."""


def roll_values(appraiser: Appraiser, situation: Situation) -> list[RollValue]:
    """Value each of the 21 rolls of the player on roll, who does not double first. The net alone judges them."""
    by_net = replace(appraiser, seconds=0)
    best = [grade_play(by_net, replace(situation, dice=dice), None).plays[0] for dice in ROLLS]
    return [RollValue(dice, one.play, one.equity) for dice, one in zip(ROLLS, best, strict=True)]


def mean_equity(values: Sequence[RollValue]) -> float:
    """Average over the 36 throws, in which every roll but a double comes twice."""
    return sum(one.equity * (1 if one.dice[0] == one.dice[1] else 2) for one in values) / 36


@dataclass(frozen=True, slots=True)
class DoublingWindow:
    """The doubler's chances to win the game at which the right cube action changes.

    The opponent's take point is 1 less the cash point.
    """

    doubling_point: float
    """Below this chance of the doubler's to win, a double loses even on the last roll.

    With rolls to come, it is right to wait for more.
    """
    dead_cash_point: float
    """Above this chance of the doubler's to win, the opponent passes if they will never be able to use the cube."""
    live_cash_point: float
    """Above this chance of the doubler's to win, the opponent passes even if they could redouble at the perfect moment.
    """
    too_good_point: float
    """Above this chance of the doubler's to win, playing on to the end is worth more than a pass.

    It is 1 if gammons cannot make it so.
    """


def doubling_window(stakes: Stakes, chances: Sequence[float], met: MatchEquityTable) -> DoublingWindow | None:
    """Find the window of the player on roll, or None if they cannot double or have nothing to gain by it.

    The chances are theirs: to win a single game, a gammon and a backgammon, and then to lose each. Only the shares of
    gammons and backgammons among the wins and among the losses are used.
    """
    if not stakes.may_double or (stakes.length and stakes.away[0] <= stakes.cube):
        return None
    shares = {1: _shares(chances[:3]), -1: _shares(chances[3:])}

    def worth(points: int) -> float:
        return equity_of_points(stakes, met, points)

    def mean(winner: int, cube: int) -> float:
        """Return the doubler's equity if the game is played out with the cube at the value `cube`.

        `winner` is 1 for the doubler, or -1.
        """
        if stakes.jacoby and not stakes.length and stakes.owner is Owner.CENTRED and cube == stakes.cube:
            return worth(winner * cube)
        return sum(share * worth(winner * cube * times) for times, share in enumerate(shares[winner], 1))

    def cash_point(side: int, cube: int, redoubles: int) -> float:
        """Return this side's chance to win at which a take and a pass of its double are worth the same."""
        # The taker's equity is linear from a sure loss to a sure win, or to the point where they cash in turn.
        lost, end, won = mean(side, 2 * cube), 1.0, mean(-side, 2 * cube)
        if redoubles and (not stakes.length or stakes.away[side > 0] > 2 * cube):
            end, won = cash_point(-side, 2 * cube, redoubles - 1), worth(-side * 2 * cube)
        return 1 - end * _share(side * (lost - worth(side * cube)), side * (lost - won))

    cube = stakes.cube
    risk, gain = mean(-1, cube) - mean(-1, 2 * cube), mean(1, 2 * cube) - mean(1, cube)
    dead = cash_point(1, cube, 0)
    return DoublingWindow(
        doubling_point=_share(risk, risk + gain),
        dead_cash_point=dead,
        live_cash_point=max(dead, cash_point(1, cube, _MOST_REDOUBLES)),
        too_good_point=_share(worth(cube) - mean(-1, cube), mean(1, cube) - mean(-1, cube)),
    )


def _shares(chances: Sequence[float]) -> list[float]:
    total = sum(chances)
    return [chance / total for chance in chances] if total > _TINY else [1.0, 0.0, 0.0]


def _share(part: float, whole: float) -> float:
    return min(max(part / whole, 0.0), 1.0) if whole > _TINY else 0.0
