"""A situation from whatever a person pastes."""

import re
import unicodedata
from urllib.parse import unquote

from engine.errors import RulesError, UnreadableError
from engine.rules.fibs_board import read_board
from engine.rules.ids import MATCH_ID, POSITION_ID, read_match_id, read_position_id
from engine.rules.position import BAR, HOME_POINTS, Position
from engine.rules.stakes import Situation
from engine.rules.xgid import read_xgid

MAX_PASTED_CHARACTERS = 10_000
"""Room for an id together with the diagram and analysis that other programs copy along with it."""

_WRAPPING = " \t\r\n\"'`<>()[]“”‘’.,;"  # noqa: RUF001
# Word processors turn "--" and "---" into dashes, and "-1" into a minus sign.
_DASHES = str.maketrans({"\u2013": "--", "\u2014": "---", "\u2212": "-", "\u2010": "-", "\u2011": "-"})
_XGID = re.compile(r"(?:(?i:XGID)\s*[=: ]\s*|^(?=[-a-zA-Z]{20,32}:-?[0-9]))([-\w:]+)")
_BOARD = re.compile(r"(?<![A-Za-z])board:[^\s:]*:[^\s:]*:[-\w:]*")
_LABELLED_POSITION = re.compile(r"(?i:Position[ _-]?ID)\s*[:=]?\s*([\w+/]+)")
_LABELLED_MATCH = re.compile(r"(?i:Match[ _-]?ID)\s*[:=]?\s*([\w+/]+)")
_GNUBG_LABEL = re.compile(r"^(?:set\s+)?(?:GNU\s*(?:BG|Backgammon)\s*)ID\s*[:= ]\s*", re.IGNORECASE)


def read_situation(text: str) -> Situation:
    """Read a position id, `positionid:matchid`, an XGID or a FIBS board, with any labels or diagram around it.

    Raises UnreadableError for anything else, and RulesError if the position is impossible or the game is over.
    """
    if len(text) > MAX_PASTED_CHARACTERS:
        raise UnreadableError(f"a position is at most {MAX_PASTED_CHARACTERS} characters long, not {len(text)}")
    situation = _read(_tidied(text))
    position = situation.position
    if position.is_over:
        raise RulesError("the game is over: one side has borne off all its checkers")
    if _is_closed_out(position) and _is_closed_out(position.flipped()):
        raise RulesError("impossible position: both sides are on the bar against a closed board")
    return situation


def _tidied(text: str) -> str:
    visible = "".join(character for character in unquote(text) if unicodedata.category(character) != "Cf")
    return unicodedata.normalize("NFKC", visible.translate(_DASHES)).strip(_WRAPPING)


def _read(text: str) -> Situation:
    if found := _only(_XGID, text):
        return read_xgid(found.rstrip(":"))
    if found := _only(_BOARD, text):
        return read_board(found.rstrip(":")).situation()
    if found := _only(_LABELLED_POSITION, text):
        unlabelled = re.search(rf"{re.escape(found)}:([\w+/]+)", text)
        return _from_ids(found, _only(_LABELLED_MATCH, text) or (unlabelled[1] if unlabelled else None))
    words = re.split(r"[\s:=]+", _GNUBG_LABEL.sub("", text).rstrip("="))
    if len(words) == 2 and re.fullmatch(POSITION_ID, words[1]):
        words.reverse()
    if len(words) <= 2 and re.fullmatch(POSITION_ID, words[0]):
        return _from_ids(words[0], words[1] if len(words) == 2 else None)
    hint = " (a match id needs its position id)" if re.fullmatch(MATCH_ID, text) else ""
    raise UnreadableError(f"not a position id, XGID or FIBS board: {text[:60]!r}{hint}")


def _only(pattern: re.Pattern[str], text: str) -> str | None:
    found: set[str] = set(pattern.findall(text))
    if len(found) > 1:
        raise UnreadableError(f"the text holds {len(found)} positions; give one at a time")
    return found.pop() if found else None


def _from_ids(position_id: str, match_id: str | None) -> Situation:
    position = read_position_id(position_id)
    return Situation(position, *read_match_id(match_id)) if match_id else Situation(position)


def _is_closed_out(position: Position) -> bool:
    return position.mine[BAR] > 0 and min(position.theirs[1 : HOME_POINTS + 1]) > 1
