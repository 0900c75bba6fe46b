"""Reads a position, with its cube, score and dice, from whatever a person pastes."""

import re
from dataclasses import replace
from typing import TypeVar

from engine.errors import RulesError, UnreadableError
from engine.rules.fibs_board import read_board
from engine.rules.ids import POSITION_ID, gnubg_id, read_match_id, read_position_id
from engine.rules.pasted import Pasted, sort_out
from engine.rules.position import BAR, HOME_POINTS, Position
from engine.rules.stakes import Situation
from engine.rules.xgid import read_xgid

T = TypeVar("T")


def read_situation(text: str, *, alone: bool = False) -> Situation:
    """Read a position id, `positionid:matchid`, an XGID or a FIBS board, with any labels or diagram around it.

    Every id in the text must be usable, and all must say the same. `alone` is for a line or some arguments, where any
    other word, such as a roll, would be meant to count, and is refused.

    Raises UnreadableError for anything else, and RulesError if the position is impossible or the game is over.
    """
    pasted = sort_out(text)
    situation = _read(pasted, text.strip())
    _check_nothing_is_left(pasted, alone)
    position = situation.position
    if position.is_over:
        raise RulesError("the game is over: one side has borne off all its checkers")
    if _is_closed_out(position) and _is_closed_out(position.flipped()):
        raise RulesError("impossible position: both sides are on the bar against a closed board")
    return situation


def _read(pasted: Pasted, text: str) -> Situation:
    from_xgid = _only([read_xgid(found) for found in pasted.xgids])
    from_board = _only([read_board(found).situation() for found in pasted.boards])
    position = _only([read_position_id(found) for found in pasted.position_ids])
    match = _only([read_match_id(found) for found in pasted.match_ids])
    if whole := from_xgid or from_board:
        from_ids = Situation(position or whole.position, *match or (whole.stakes, whole.dice))
        _only([_in_common(situation) for situation in (whole, from_board or whole, from_ids)])
        return whole
    if position:
        return Situation(position, *match or ())
    if found := re.match(rf"\W*?({POSITION_ID})(?![\w+/])", text):
        read_position_id(found[1])  # This raises the error that says what is wrong with the id.
    hint = " (a match id needs its position id)" if match else ""
    raise UnreadableError(f"not a position id, XGID or FIBS board: {text[:60]!r}{hint}")


def _only(readings: list[T]) -> T | None:
    if (count := len(set(readings))) > 1:
        raise UnreadableError(f"the text holds {count} positions; give one at a time")
    return readings[0] if readings else None


def _in_common(situation: Situation) -> str:
    """Return the part of a situation that every kind of id can express, for comparing ids of different kinds."""
    return gnubg_id(replace(situation, stakes=replace(situation.stakes, jacoby=False)))


def _check_nothing_is_left(pasted: Pasted, alone: bool) -> None:
    is_gnubgs = not (pasted.xgids or pasted.boards)
    # gnubg prints the labelled ids on two lines, so one such line is half of the position.
    if is_gnubgs and not pasted.match_ids and (pasted.hints_at_match_id or (alone and pasted.is_labelled)):
        raise UnreadableError("the match id is missing or damaged; give positionid:matchid, or the bare position id")
    if pasted.other_words and (alone or (is_gnubgs and not pasted.is_labelled)):
        raise UnreadableError(f"{pasted.other_words[0]!r:.40} is no part of the position; dice are given separately")


def _is_closed_out(position: Position) -> bool:
    return position.mine[BAR] > 0 and min(position.theirs[1 : HOME_POINTS + 1]) > 1
