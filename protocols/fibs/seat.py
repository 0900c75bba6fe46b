"""Our seat in a match: asks the bot for each decision once, sends the answer, and sees that it arrives."""

import logging
import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from engine.errors import InputError
from engine.rules.fibs_board import FibsBoard
from engine.rules.plays import Step
from engine.rules.position import OFF
from engine.rules.stakes import Situation
from engine.rules.steps import steps_needed
from protocols.actions import Action, AnswerResignation, Double, Leave, Move, Pass, Resign, Roll, Take
from protocols.events import Event, MoveWanted, Refused, Request, ResignationOffered, RollWanted, TakeWanted
from protocols.fibs.match import Duty, Match, Routine
from protocols.fibs.messages import Kind, Message
from protocols.fibs.options import Options
from protocols.fibs.outbox import Command, Outbox
from protocols.turns import starts_from

_GAME_OVER = {Kind.WON_BY_PLAY, Kind.WON_BY_PASS, Kind.WON_BY_RESIGNATION}
# After these the same question may rightly come again.
_FRESH_STARTS = {Kind.ROLL, Kind.WE_RESIGN, *_GAME_OVER}
_REPLIES = {
    "board": {Kind.BOARD},
    "roll": {Kind.ROLL},
    "double": {Kind.WE_DOUBLE, Kind.CRAWFORD_FORBIDS},
    "move": {Kind.BOARD, *_GAME_OVER},
    "accept": {Kind.TAKE, *_GAME_OVER},
    "reject": {Kind.RESIGNATION_REJECTED, *_GAME_OVER},
    "resign": {Kind.WE_RESIGN},
    "join": {Kind.JOIN_NOTED, Kind.GAME_STARTS},
    "leave": {Kind.INTERRUPTED},
    "kibitz": {Kind.ECHO},
}
_RESIGNATIONS = {1: "resign n", 2: "resign g", 3: "resign b"}
_HINTS_THAT_WE_ARE_STUCK = {"move", "roll", "join"}
_PROMPT_SECONDS = 0.5  # a prompt or an automatic roll follows its board at once, but for TCP's delayed acknowledgement
_WATCHDOG_SECONDS_ON_A_CLOCK = 1.0
_LONGEST_WATCHDOG = 8  # times the setting: a slow opponent's board is asked for ever more rarely
_NUDGE_AT = 0.2  # of the time that we give a stalled opponent
_PROMPT_RETRIES = 2  # refusals in a row that are looked into at once; after that only at the watchdog's pace
_BOARDS_KEPT = 200
_log = logging.getLogger(__name__)


@dataclass(slots=True)
class _Answer:
    command: Command
    check: Command | None = None
    """The `board` sent after it. Only that board can show that the answer had no effect; another may be older."""


class Seat:
    def __init__(
        self, match: Match, outbox: Outbox, options: Options, emit: Callable[[Event], None], now: float
    ) -> None:
        self.match = match
        self._outbox = outbox
        self._options = options
        self._emit = emit
        self._duty: Duty | None = None
        self._is_taken_up = False
        self._is_blocked = False
        self._last_request: Request | None = None
        self._answer: _Answer | None = None
        self._board_request: Command | None = None
        self._progress: object = None
        self._progress_at = self._watched_at = now
        self._fruitless_checks = 0
        self._has_nudged = False
        self._boards: deque[FibsBoard] = deque(maxlen=_BOARDS_KEPT)
        self._doubted: FibsBoard | None = None

    def see_board(self, board: FibsBoard, now: float) -> None:
        if board != self._doubted and self._may_be_old(board):
            self._doubted = board  # believed if it comes again: positions do recur, and servers do go back
            self.match.mistrust()
            self._ask_for_board()
            return
        self._doubted = None
        self._boards.append(board)
        try:
            self.match.see_board(board)
        except InputError as error:
            _log.warning("cannot use a board: %s", error)
            self.see_damage()
            return
        self._settle(now)
        answer = self._answer
        if answer and answer.check and answer.check.sent_at is not None:
            self._try_again(answer.command, now)
        elif not (answer and answer.check):
            self._drop_board_request()

    def see_damage(self) -> None:
        self.match.mistrust()
        self._check_soon()

    def on_message(self, message: Message, now: float) -> None:
        was_stale = self._is_stale
        self.match.on_message(message)
        if message.kind is Kind.WE_RESIGN:
            self._drop_answer()
        if message.kind in _FRESH_STARTS:
            self._last_request = None
        self._settle(now)
        if self.match.is_over:
            self.vacate()
        elif self._answer and self._duty is Routine.JOIN and self._answer.check and self._answer.check.reply:
            self._try_again(self._answer.command, now)  # TigerGammon has no board to show between games
        elif message.kind in (Kind.ERROR, Kind.UNKNOWN_COMMAND) and self._answer:
            self._check_soon()
        elif message.kind is Kind.MATCH_RESUMES or (self._is_stale and not was_stale):
            self._ask_for_board()
        elif message.kind is Kind.KIBITZ and message["text"].strip().lower() in _HINTS_THAT_WE_ARE_STUCK:
            self._check_soon()

    def act(self, action: Action, now: float) -> None:
        if isinstance(action, Leave):
            self.match.is_leaving = True
            self._settle(now)
        elif self._answer is None and (text := self._command_for(action)):
            self._send_answer(text, now)
        else:
            _log.debug("dropped %s, which no longer applies", type(action).__name__)

    def vacate(self) -> None:
        """Send nothing more for this match."""
        self._drop_answer()
        self._drop_board_request()

    def poll(self, now: float) -> None:
        if now >= self._stall_at:
            if self._has_nudged:
                _log.warning("%s has stalled, so we leave the match", self.match.opponent)
                self.match.is_leaving = True
            else:
                self._send("kibitz Are you still there? If not, I will soon leave, and the match will be saved.")
                self._has_nudged = True
        self._settle(now)
        if now >= self._watchdog_at:
            self._watched_at = now
            self._fruitless_checks += 1
            self._ask_for_board()

    @property
    def wake_at(self) -> float:
        return min(self._take_up_at, self._watchdog_at, self._stall_at)

    def _may_be_old(self, board: FibsBoard) -> bool:
        """Whether it has come before, and the match has moved on since."""
        if board not in self._boards:
            return False
        if (game := self.match.game) is None:
            return board != self._boards[-1]
        dice = board.player_dice or board.opponent_dice
        return (board.position, board.score) != (game.position, self.match.score) or dice not in (None, game.dice)

    @property
    def _is_stale(self) -> bool:
        return self.match.game is not None and self.match.game.is_stale

    @property
    def _take_up_at(self) -> float:
        duty = self._duty
        if duty is None or self._is_taken_up or (self._is_stale and duty is not Routine.LEAVE):
            return math.inf
        if self.match.is_asked_for(duty):
            return self._progress_at
        wait = _PROMPT_SECONDS + 2 * self._outbox.round_trips.longest_seconds
        return self._progress_at + min(wait, self._options.watchdog_seconds / 2)

    @property
    def _watchdog_at(self) -> float:
        seconds = self._options.watchdog_seconds
        if self._answer:
            if self.match.has_clock:
                seconds = min(seconds, _WATCHDOG_SECONDS_ON_A_CLOCK + 4 * self._outbox.round_trips.longest_seconds)
        elif self._duty is None and not self._is_stale and self.match.length is not None:
            seconds *= min(1 + self._fruitless_checks, _LONGEST_WATCHDOG)
        elif self._is_taken_up and not self._is_stale and not self._is_blocked:
            return math.inf  # the bot is thinking
        return self._watched_at + seconds

    @property
    def _stall_at(self) -> float:
        if self._duty is not None or self.match.has_clock or not self._options.stall_seconds:
            return math.inf
        return self._progress_at + self._options.stall_seconds * (1 if self._has_nudged else _NUDGE_AT)

    def _settle(self, now: float) -> None:
        """Notice what has changed, and take up the duty if its time has come."""
        if self.match.is_over:
            return
        duty, game = self.match.duty, self.match.game
        progress = (duty, self.match.score, game and (game.position, game.dice, game.is_double_pending))
        if progress != self._progress:
            self._progress, self._progress_at, self._watched_at = progress, now, now
            self._fruitless_checks, self._has_nudged = 0, False
        if duty != self._duty:
            self._drop_answer()
            self._duty, self._is_taken_up = duty, False
        if duty is not None and now >= self._take_up_at:
            self._take_up(duty, now)

    def _take_up(self, duty: Duty, now: float) -> None:
        self._is_taken_up = True
        if isinstance(duty, Routine):
            self._send_answer(duty.value, now)
            return
        position, dice = duty.situation.position, duty.situation.dice
        self._is_blocked = isinstance(duty, MoveWanted) and dice is not None and not steps_needed(position, dice)
        if self._is_blocked:
            return
        if duty == self._last_request and not isinstance(duty, ResignationOffered):
            self._emit(Refused("the server asks again"))  # or the bot would take it for a question it has answered
        self._last_request = duty
        self._emit(duty)

    def _command_for(self, action: Action) -> str | None:
        game = self.match.game
        if game is None or self.match.is_leaving:
            return None
        match action, self._duty if self._is_taken_up else None:
            case Roll(), RollWanted():
                return "roll"
            case Double(), RollWanted():
                return "double"
            case (Take(), TakeWanted()) | (AnswerResignation(accept=True), ResignationOffered()):
                return "accept"
            case (Pass(), TakeWanted()) | (AnswerResignation(accept=False), ResignationOffered()):
                return "reject"
            case Move(play), MoveWanted(situation) if starts_from(situation.position, play):
                game.our_play = play
                return game.move_command(self._as_counted(situation, play.steps))
            case Resign(multiple), None | RollWanted() | MoveWanted():
                return _RESIGNATIONS.get(multiple)
        return None

    def _as_counted(self, situation: Situation, steps: tuple[Step, ...]) -> tuple[Step, ...]:
        """Where a last checker can go off in one step or two, the server's count decides."""
        wants_one = self.match.prompt is not None and self.match.prompt["count"] == "1"
        if wants_one and len(steps) == 2 and steps[0][1] == steps[1][0] <= steps[0][0] <= max(situation.dice or [0]):
            return ((steps[0][0], OFF),)
        return steps

    def _try_again(self, command: Command, now: float) -> None:
        self._drop_answer()
        if command.reply is None or command.reply.kind is Kind.BOARD or isinstance(self._duty, Routine):
            self._send_answer(command.text, now)
            return
        if self.match.game:
            self.match.game.our_play = None
        self._emit(Refused(command.reply.text.removeprefix("** ")))
        self._is_taken_up, self._last_request = False, None
        self._settle(now)

    def _check_soon(self) -> None:
        if self._fruitless_checks < _PROMPT_RETRIES:
            self._fruitless_checks += 1
            self._ask_for_board()

    def _ask_for_board(self) -> None:
        self._drop_board_request()
        self._board_request = self._send("board")
        if self._answer:
            self._answer.check = self._board_request

    def _send_answer(self, text: str, now: float) -> None:
        self._answer = _Answer(self._send(text))
        self._is_taken_up, self._watched_at = True, now

    def _send(self, text: str) -> Command:
        return self._outbox.add(Command(text, _REPLIES[text.split()[0]], is_urgent=True))

    def _drop_answer(self) -> None:
        if self._answer:
            self._outbox.cancel(self._answer.command)
            self._answer = None

    def _drop_board_request(self) -> None:
        if self._board_request:
            self._outbox.cancel(self._board_request)
            self._board_request = None
