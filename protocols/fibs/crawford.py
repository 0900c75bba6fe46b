"""Which game is the Crawford game. The board line does not say, so it is followed from the score."""

import json
import logging
from collections.abc import Callable
from typing import NamedTuple

from engine.rules.fibs_board import FibsBoard
from protocols.events import Event, StateChanged

_VERSION = 1
_MAX_OPPONENTS = 500
_log = logging.getLogger(__name__)


class _LastGame(NamedTuple):
    length: int
    my_score: int
    their_score: int
    is_crawford: bool


class CrawfordMemory:
    """The last game seen of each unfinished match, by opponent."""

    def __init__(self, saved_state: str | None, emit: Callable[[Event], None]) -> None:
        self._games = _read(saved_state) if saved_state else {}
        self._emit = emit

    @property
    def opponents(self) -> list[str]:
        return list(self._games)

    def is_crawford(self, board: FibsBoard) -> bool | None:
        """Whether the board is of the Crawford game, or None if neither the board nor the remembered games can tell."""
        leader, trailer = max(board.score), min(board.score)
        if board.length < 2 or leader != board.length - 1 or trailer == leader or board.cube > 1 or board.was_doubled:
            return False
        if trailer == 0:
            return True
        last = self._games.get(board.opponent)
        if last and last.length == board.length:
            before = (last.my_score, last.their_score)
            if before == board.score:
                return last.is_crawford
            if all(then <= now for then, now in zip(before, board.score, strict=True)):
                if leader in before:
                    return False
                # Otherwise games were played without us, and the trailer may have won the Crawford game among them.
                if before[board.score.index(trailer)] == trailer:
                    return True
        return False if board.did_crawford else None

    def note(self, opponent: str, length: int, score: tuple[int, int], is_crawford: bool) -> None:
        game = _LastGame(length, *score, is_crawford)
        if length > 1 and self._games.get(opponent) != game:
            self._games.pop(opponent, None)
            self._games = dict([*self._games.items(), (opponent, game)][-_MAX_OPPONENTS:])
            self._export()

    def forget(self, opponent: str) -> None:
        if self._games.pop(opponent, None):
            self._export()

    def _export(self) -> None:
        games = {opponent: game._asdict() for opponent, game in self._games.items()}
        self._emit(StateChanged(json.dumps({"version": _VERSION, "games": games})))


def _read(state: str) -> dict[str, _LastGame]:
    try:
        stored = json.loads(state)
        games = {opponent: _LastGame(**game) for opponent, game in stored["games"].items()}
        if stored["version"] == _VERSION and all(isinstance(value, int) for game in games.values() for value in game):
            return games
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        pass
    _log.warning("the saved Crawford state cannot be read; a resumed match will be judged from its board")
    return {}
