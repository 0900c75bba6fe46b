"""Made-up positions of the kinds that self-play rarely reaches, for games to begin from."""

import random
from collections import Counter
from collections.abc import Callable
from functools import cache

from engine.errors import RulesError
from engine.rules.boards import Boards, to_boards
from engine.rules.position import BAR, Position

_Sides = tuple[list[int], list[int]]
"""The point of each checker of the two sides, each side in its own numbering."""


def _scatter(rng: random.Random, mine: list[int], theirs: list[int], points: range, total: int = 15) -> None:
    """Add checkers to `mine` until it has `total`, at random on those of the points that the opponent has
    left empty.
    """
    free = [point for point in points if point == BAR or BAR - point not in theirs] or [BAR]
    mine += rng.choices(free, k=max(total - len(mine), 0))


def _back_game(rng: random.Random) -> _Sides:
    mine = 2 * rng.sample(range(20, 25), rng.choice([2, 2, 2, 3])) + [6, 6, 8]
    theirs = [6, 6, 6, 8, 8, 7, 7]
    _scatter(rng, mine, theirs, range(20, 26), len(mine) + rng.randint(0, 2))
    _scatter(rng, theirs, mine, range(4, 14))
    _scatter(rng, mine, theirs, range(4, 15))
    return mine, theirs


def _primes(rng: random.Random) -> _Sides:
    """Set up a prime, perhaps far outside, with checkers trapped behind it. The other side may have a prime too."""
    front, their_front = rng.choice([2, 3, 3, 4, 4, 5, 7, 9]), rng.randint(1, 5)
    mine = 2 * list(range(front, front + rng.randint(4, 6)))
    theirs = 2 * list(range(their_front, their_front + rng.randint(3, 5)))
    _scatter(rng, theirs, mine, range(BAR + 1 - front, BAR + 1), len(theirs) + rng.randint(1, 4))
    _scatter(rng, mine, theirs, range(front, BAR + 1))
    _scatter(rng, theirs, mine, range(1, 14))
    return mine, theirs


def _late_hit(rng: random.Random) -> _Sides:
    """Set up a side that has been hit after bearing off some checkers."""
    mine = [BAR] * rng.choice([1, 1, 1, 2])
    _scatter(rng, mine, [], range(1, rng.randint(3, 6)), rng.randint(2, 13))
    theirs = 2 * [6, 5, 4, 3, 2][: rng.randint(2, 5)]
    _scatter(rng, theirs, mine, range(3, rng.choice([12, 25, 25])))
    return mine, theirs


def _containment(rng: random.Random) -> _Sides:
    """Set up a few stragglers, whose home board has crashed, behind a prime that may stand anywhere and have gaps."""
    front = rng.randint(2, 16)
    mine = [point for point in range(front, front + rng.randint(3, 6)) for _ in range(rng.choice([2] * 8 + [1, 0]))]
    theirs: list[int] = []
    edge = BAR + 1 - front
    _scatter(rng, theirs, mine, range(edge, rng.choice([edge, BAR]) + 1), rng.choice([1, 1, 2, 3]))
    _scatter(rng, theirs, mine, range(1, rng.randint(3, 6)), rng.choice([15, 15, rng.randint(5, 15)]))
    _scatter(rng, mine, theirs, range(front, rng.choice([min(front + 10, BAR), BAR])))
    return mine, theirs


def _crashed_board(rng: random.Random) -> _Sides:
    """Set up a side that has waited too long on its anchors, while the other comes home."""
    mine = 2 * rng.sample(range(21, 25), rng.choice([1, 2, 2]))
    theirs = 2 * [point for point in range(2, 9) if BAR - point not in mine][-rng.randint(3, 5) :]
    _scatter(rng, theirs, mine, range(2, rng.choice([8, 14, BAR])))
    _scatter(rng, mine, theirs, range(1, rng.randint(4, 7)))
    return mine, theirs


def _deep_opening(rng: random.Random) -> _Sides:
    """Set up Nackgammon's start, with four checkers back."""
    side = [24, 24, 23, 23, 13, 13, 13, 13, 8, 8, 8, 6, 6, 6, 6]
    return side, side


def _anything(rng: random.Random) -> _Sides:
    mine: list[int] = []
    theirs: list[int] = []
    for side, other in ((mine, theirs), (theirs, mine)):
        reach = rng.choice([6, 12, BAR, BAR])
        _scatter(rng, side, other, range(1, reach + 1), rng.randint(1, 10))
        side += rng.choices(side, k=rng.choice([15, 15, rng.randint(len(side), 15)]) - len(side))
    return mine, theirs


_SHARES_OF_RARE: dict[Callable[[random.Random], _Sides], int] = {
    _back_game: 3,
    _primes: 3,
    _late_hit: 2,
    _containment: 3,
    _crashed_board: 1,
    _deep_opening: 2,
    _anything: 1,
}
_RARE = tuple(_SHARES_OF_RARE)


def _position(rng: random.Random, kind: Callable[[random.Random], _Sides]) -> Position:
    while True:
        sides = [Counter(side) for side in kind(rng)]
        rng.shuffle(sides)
        try:
            return Position.of(*sides)
        except RulesError:  # both sides were put on one point
            continue


def rare_position(rng: random.Random) -> Position:
    return _position(rng, rng.choices(_RARE, list(_SHARES_OF_RARE.values()))[0])


def back_game_position(rng: random.Random) -> Position:
    return _position(rng, _back_game)


@cache
def odd_boards(count: int) -> Boards:
    """Return boards far stranger than play produces, to find how large a net's sums can get."""
    rng = random.Random(0)
    return to_boards(_position(rng, _anything if index % 4 else rng.choice(_RARE)) for index in range(count))
