"""Sorts positions and cube errors into the kinds that players speak of, so that a report can say where points are lost.

The borders between kinds of position are rules of thumb. They affect no grade.
"""

from collections.abc import Sequence

from engine.rules.position import BAR, HOME_POINTS, Position, Side

POSITIONS = (
    "opening",
    "middle game",
    "blitz",
    "priming game",
    "holding game",
    "back game",
    "bear-off with contact",
    "race",
    "bear-off",
)
CUBE_ERRORS = (
    "missed double",
    "wrong double",
    "too good to double",
    "wrong take",
    "wrong pass",
    "missed beaver",
    "wrong beaver",
)

_OPENING_PIPS = 145
"""The opening lasts while both sides have this many pips. Each starts with 167, so that is about three rolls."""
_BACK_GAME_DEFICIT = 50
_PRIME_POINTS = 4
_BLITZ_POINTS = 3
_FAR_HOME = range(BAR - HOME_POINTS, BAR)


def kind_of_position(position: Position) -> str:
    """Return the first of `POSITIONS` whose test fits the position, from either side."""
    sides = (position, position.flipped())
    is_home = any(not any(side.mine[HOME_POINTS + 1 :]) for side in sides)
    if not position.has_contact:
        return "race" if any(position.mine[HOME_POINTS + 1 :]) else "bear-off"
    if any(_anchors(side.mine) >= 2 and side.pips[0] - side.pips[1] >= _BACK_GAME_DEFICIT for side in sides):
        return "back game"
    if is_home:
        return "bear-off with contact"
    if any(
        side.theirs[BAR] and not _anchors(side.theirs) and _home_points(side.mine) >= _BLITZ_POINTS for side in sides
    ):
        return "blitz"
    if any(map(_has_a_prime, sides)):
        return "priming game"
    if any(not any(side.mine[_FAR_HOME.start - 1 :]) and max(side.theirs[18:BAR]) >= 2 for side in sides):
        return "holding game"
    return "opening" if min(position.pips) >= _OPENING_PIPS and max(position.pips) <= 180 else "middle game"


def kind_of_cube_error(played: str, best: str, no_double: float, double_pass: float) -> str:
    """Return which of `CUBE_ERRORS` a wrong cube action is. The equities are the doubler's."""
    if played == "double":
        return "too good to double" if no_double > double_pass else "wrong double"
    if played == "take" and best == "beaver":
        return "missed beaver"
    return "missed double" if played == "no double" else f"wrong {played}"


def _anchors(side: Side) -> int:
    return _points_made(side[_FAR_HOME.start : BAR])


def _home_points(side: Side) -> int:
    return _points_made(side[1 : HOME_POINTS + 1])


def _points_made(counts: Sequence[int]) -> int:
    return sum(count >= 2 for count in counts)


def _has_a_prime(position: Position) -> bool:
    """Whether the player on roll holds several points in a row, with an opposing checker behind them."""
    return any(
        _points_made(position.mine[low : low + _PRIME_POINTS]) == _PRIME_POINTS
        and any(position.theirs[BAR - low + 1 :])
        for low in range(1, 10)
    )
