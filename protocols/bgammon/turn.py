"""What to do about the newest board: ask the bot, or send the next command."""

import logging
from collections.abc import Callable

from engine.rules.position import BAR, OFF, Play
from protocols.actions import Action, Double, Move, Pass, Resign, Roll, Take
from protocols.bgammon.frames import OPENING_ROLL, THEM, US, Board, our_steps
from protocols.bgammon.match import MatchTracker
from protocols.bgammon.route import next_step
from protocols.events import Event, MoveWanted, Refused, Request, RollWanted, TakeWanted
from protocols.turns import starts_from

_MAX_CUBE = 64
_log = logging.getLogger(__name__)


class TurnTaker:
    def __init__(self, match: MatchTracker, emit: Callable[[Event], None]) -> None:
        self.match = match
        self._emit = emit
        self._request: Request | None = None
        self._answer: str | Play | None = None

    @property
    def is_bot_thinking(self) -> bool:
        return self._request is not None and self._answer is None

    def forget(self) -> None:
        """Forgets the open request and its answer. Whatever is still due will be asked for afresh."""
        self._request = self._answer = None

    def next_command(self, board: Board) -> str | None:
        due = self._due(board)
        if isinstance(due, str) or due is None:
            self.forget()
            return due
        if due != self._request:
            if board.moves and isinstance(due, MoveWanted):
                return "reset"
            self._request, self._answer = due, None
            self._emit(due)
        if isinstance(self._answer, Play):
            return self._step_of(self._answer, board)
        return self._answer

    def act(self, action: Action) -> None:
        match action, self._request if self._answer is None else None:
            case Roll(), RollWanted():
                self._answer = "roll"
            case Double(), RollWanted():
                self._answer = "double"
            case Take(), TakeWanted():
                self._answer = "ok"
            case Pass(), TakeWanted():
                self._answer = "resign"
            case Move(play), MoveWanted(situation) if starts_from(situation.position, play):
                self._answer = play
            case Resign(multiple), RollWanted(situation) | MoveWanted(situation):
                if multiple >= (situation.position.loss_multiple if situation.stakes.pass_by_position else 1):
                    self._answer = "resign"
                else:
                    self._emit(Refused("resigning here would cost more than was offered"))
                    self.forget()
            case _:
                _log.debug("dropped %s, which no longer applies", type(action).__name__)

    def _due(self, board: Board) -> Request | str | None:
        if board.winner:
            return None
        if board.turn == OPENING_ROLL:
            return None if board.roll1 else "roll"
        situation = self.match.situation(board)
        if board.double_offered:
            return TakeWanted(situation) if board.turn == THEM else None
        if board.turn != US:
            return None
        if not board.dice:
            return RollWanted(situation) if situation.stakes.may_double and board.double_value < _MAX_CUBE else "roll"
        if not board.available:
            return "ok" if self.match.turn_start else "reset"
        return MoveWanted(self.match.turn_start or situation)

    def _step_of(self, play: Play, board: Board) -> str:
        start, offered = self.match.turn_start, our_steps(board.available)
        assert start and start.dice
        step = next_step(start.position, start.dice, play, our_steps(board.moves), offered)
        if step is None:
            _log.warning("the server offers no way to play %s; taking its first offer", play.steps)
            step = offered[0]
        source, target = step
        return f"move {'bar' if source == BAR else source}/{'off' if target == OFF else target}"
