"""Sorts positions into phases of the game, to show where a player's errors lie."""

from engine.rules.position import BAR, HOME_POINTS, OFF, Position, Side

PHASES = ("opening", "middle game", "many back", "back game", "containment", "late contact", "race", "bear-off")

_OPENING_PIPS = 145
"""The opening lasts while both pip counts are at least this, which is about three rolls from the start."""
_BACK_GAME_DEFICIT = 50
_MANY_BACK = 5
_OUT_OF_PLAY = 8
"""A side is short of material when this many of its checkers are borne off or on its three lowest points."""


def phase_of(position: Position) -> str:
    sides = position.mine, position.theirs
    if not position.has_contact:
        return "race" if _outside_home(position.mine) else "bear-off"
    if _is_back_game(position) or _is_back_game(position.flipped()):
        return "back game"
    if max(map(_back, sides)) >= _MANY_BACK:
        return "many back"
    if _is_contained(*sides) or _is_contained(*sides[::-1]):
        return "containment"
    if any(side[OFF] or not _outside_home(side) for side in sides):
        return "late contact"
    return "opening" if min(position.pips) >= _OPENING_PIPS else "middle game"


def _outside_home(side: Side) -> int:
    return sum(side[HOME_POINTS + 1 :])


def _back(side: Side) -> int:
    return sum(side[BAR - HOME_POINTS :])


def _is_back_game(position: Position) -> bool:
    anchors = sum(count > 1 for count in position.mine[BAR - HOME_POINTS : BAR])
    mine, theirs = position.pips
    return anchors > 1 and mine - theirs >= _BACK_GAME_DEFICIT


def _is_contained(side: Side, other: Side) -> bool:
    """Whether `side` has a checker far from home and is short of material, while `other` is not."""
    return sum(side[:4]) >= _OUT_OF_PLAY > sum(other[:4]) and any(side[13:])
