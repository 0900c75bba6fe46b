"""The stages of a game, for telling where a player's errors lie."""

from engine.rules.position import BAR, HOME_POINTS, OFF, Position, Side

PHASES = ("opening", "middle game", "back game", "late contact", "race", "bear-off")

_OPENING_PIPS = 145
"""About three rolls from the start."""
_BACK_GAME_DEFICIT = 50


def phase_of(position: Position) -> str:
    if not position.has_contact:
        return "race" if _outside_home(position.mine) else "bear-off"
    if _is_back_game(position) or _is_back_game(position.flipped()):
        return "back game"
    if any(side[OFF] or not _outside_home(side) for side in (position.mine, position.theirs)):
        return "late contact"
    return "opening" if min(position.pips) >= _OPENING_PIPS else "middle game"


def _outside_home(side: Side) -> int:
    return sum(side[HOME_POINTS + 1 :])


def _is_back_game(position: Position) -> bool:
    anchors = sum(count > 1 for count in position.mine[BAR - HOME_POINTS : BAR])
    mine, theirs = position.pips
    return anchors > 1 and mine - theirs >= _BACK_GAME_DEFICIT
