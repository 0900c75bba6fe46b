"""Takes our turns in a match: asks the bot for each decision once, sends the answer, and sees that it arrives."""

import logging
import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from engine.errors import InputError
from engine.rules.fibs_board import FibsBoard
from engine.rules.steps import steps_needed
from protocols.actions import Action, Leave
from protocols.events import Event, MoveWanted, Refused, Request, ResignationOffered
from protocols.fibs.answers import GAME_OVER, REPLIES, command_for
from protocols.fibs.clock_line import read_clock
from protocols.fibs.deadlines import Deadlines, Wait
from protocols.fibs.duties import Duty, Routine
from protocols.fibs.match import MatchTracker
from protocols.fibs.messages import Kind, Message
from protocols.fibs.options import Options
from protocols.fibs.outbox import Command, Outbox

# After these messages the same question may rightly come again.
_FRESH_STARTS = {Kind.ROLL, Kind.WE_RESIGN, *GAME_OVER}
_CHANGES_OF_THE_GAME = {Kind.ROLL, Kind.MOVES, Kind.CANNOT_MOVE, Kind.THEY_DOUBLE, Kind.TAKE, Kind.GAME_STARTS}
_NEVER_FROM_THE_TABLE = {Kind.LOGS_OUT, Kind.LOGS_IN, Kind.INVITATION}
_HINTS_THAT_WE_ARE_STUCK = {"move", "roll", "join"}
_PROMPT_SECONDS = 0.5  # a prompt or an automatic roll follows its board at once, but for TCP's delayed acknowledgement
# For this many refusals in a row the board is asked for at once. After that it is only at the watchdog's pace.
_PROMPT_RETRIES = 2
_BOARDS_KEPT = 200
_log = logging.getLogger(__name__)


@dataclass(slots=True)
class _PendingAnswer:
    command: Command
    check: Command | None = None
    """The `board` command sent after the answer. Only its reply can show that the answer had no effect."""


class TurnTaker:
    def __init__(
        self, match: MatchTracker, outbox: Outbox, options: Options, emit: Callable[[Event], None], now: float
    ) -> None:
        self.match = match
        self._outbox = outbox
        self._options = options
        self._emit = emit
        self._duty: Duty | None = None
        self._is_taken_up = False
        self._is_blocked = False
        self._last_request: Request | None = None
        self._answer: _PendingAnswer | None = None
        self._board_request: Command | None = None
        self._deadlines = Deadlines(options, now)
        self._is_board_in_hand_good = False
        """Whether the last board can still be trusted, because a new one was asked for only as a precaution."""
        self._boards: deque[int] = deque(maxlen=_BOARDS_KEPT)
        """The hashes of the latest boards. The boards themselves would slow every garbage collection."""
        self._doubted: FibsBoard | None = None
        self._clock_line = ""

    def see_board(self, board: FibsBoard, now: float) -> None:
        self._is_board_in_hand_good = False
        if board != self._doubted and self._may_be_old(board):
            self._doubted = board  # believed if it comes again: positions do recur, and servers do go back
            self.match.mistrust()
            self._ask_for_board()
            return
        self._doubted = None
        self._boards.append(hash(board))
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
        self._is_board_in_hand_good = False
        self.match.mistrust()
        self.check_soon()

    def on_message(self, message: Message, now: float) -> None:
        was_stale = self._is_stale
        self._follow(message)
        if message.kind is Kind.RESIGNATION_REJECTED or message.kind in _CHANGES_OF_THE_GAME:
            self._is_board_in_hand_good = message.kind is Kind.RESIGNATION_REJECTED and not was_stale
        elif message.kind is Kind.UNKNOWN_COMMAND:
            self._do_without_board()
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
            self.check_soon()
        elif message.kind is Kind.MATCH_RESUMES or (self._is_stale and not was_stale):
            self._ask_for_board()
        elif message.kind is Kind.KIBITZ and message["text"].strip().lower() in _HINTS_THAT_WE_ARE_STUCK:
            self.check_soon()

    def act(self, action: Action, now: float) -> None:
        asked = self._duty if self._is_taken_up else None
        if isinstance(action, Leave):
            self.leave("the bot wants no more of it", now)
        elif self._answer is None and (text := command_for(action, asked, self.match)):
            self._send_answer(text, now)
        else:
            _log.debug("dropped %s, which no longer applies", type(action).__name__)

    def leave(self, reason: str, now: float) -> None:
        """Leaves the match, as the last resort of every wait. The server saves it, and a resume has a fresh board."""
        if not self.match.is_leaving:
            _log.warning("leaving the match against %s: %s", self.match.opponent, reason)
        self.match.is_leaving = True
        self._settle(now)

    def check_soon(self) -> None:
        if self._deadlines.fruitless_checks < _PROMPT_RETRIES:
            self._deadlines.fruitless_checks += 1
            self._ask_for_board()

    def vacate(self) -> None:
        """Send nothing more for this match."""
        self._drop_answer()
        self._drop_board_request()

    def poll(self, now: float) -> None:
        """Does whatever is due by now. This ends the match only if even `leave` has had no effect."""
        deadlines = self._deadlines
        self._settle(now)
        if now >= deadlines.give_up_at:
            if self.match.is_leaving:
                self.match.interrupt("the server does not let us leave", is_saved=True)
                return
            self.leave(f"{'the opponent' if deadlines.wait is Wait.OPPONENT else 'the server'} has stalled", now)
        if now >= deadlines.nudge_at:
            deadlines.has_nudged = True
            self._send("kibitz Are you still there? If not, I will soon leave, and the match will be saved.")
        if now >= self._check_at:
            deadlines.watch_from(now)
            deadlines.fruitless_checks += 1
            answer = self._answer
            if answer and (self._duty is Routine.LEAVE or (self._duty is Routine.JOIN and answer.check)):
                self._try_again(answer.command, now)  # a repeat does no harm, so it needs no board
            elif self._is_stuck_on_blocked_roll:
                self._send("move")
            else:
                self._ask_for_board()
            self._do_without_board()
            self._settle(now)

    @property
    def wake_at(self) -> float:
        return min(self._take_up_at, self._check_at, self._deadlines.nudge_at, self._deadlines.give_up_at)

    @property
    def awaits_play(self) -> bool:
        """The server has prompted for a play, and the bot is choosing it."""
        return isinstance(self._duty, MoveWanted) and self._wait is Wait.BOT and self.match.is_asked_for(self._duty)

    def recap(self) -> list[str]:
        game, prompt = self.match.game, self.match.prompt
        seating = game.board_line if game else f"Starting a new game with {self.match.opponent}."
        return [seating, self._clock_line, prompt.text if prompt else ""]

    def _follow(self, message: Message) -> None:
        match, kind = self.match, message.kind
        is_between_games = self._duty is Routine.JOIN or match.is_between_games
        if kind is Kind.NO_GAME and not is_between_games:
            message = Message(Kind.NOT_PLAYING, message.text)
        elif kind in _NEVER_FROM_THE_TABLE and message["name"] == match.opponent:
            meaning = Kind.NOT_PLAYING if 0 < (match.length or 0) <= max(match.score) else Kind.INTERRUPTED
            message = Message(meaning, f"{match.opponent} is no longer at the table")
        elif kind is Kind.CLOCK and (clock := read_clock(message["pairs"])):
            self._deadlines.see_clock(clock)
            self._clock_line = message.text
        match.on_message(message)

    def _do_without_board(self) -> None:
        if self._is_board_in_hand_good and self.match.game:
            self.match.game.is_stale = self._is_board_in_hand_good = False

    def _may_be_old(self, board: FibsBoard) -> bool:
        """Whether this board has come before, and the match has moved on since."""
        if hash(board) not in self._boards:
            return False
        if (game := self.match.game) is None:
            return hash(board) != self._boards[-1]
        dice = board.player_dice or board.opponent_dice
        return (board.position, board.score) != (game.position, self.match.score) or dice not in (None, game.dice)

    @property
    def _is_stale(self) -> bool:
        return self.match.game is not None and self.match.game.is_stale

    @property
    def _is_stuck_on_blocked_roll(self) -> bool:
        """Whether to send an empty `move` for a roll that cannot be played.

        A server passes the turn when we cannot move, but after a resume BaldLies waits for a move of no checkers. Every
        second check sends one. Those between ask for the board, since usually only a line has been lost.
        """
        is_blocked = self._is_blocked and self._is_taken_up and isinstance(self._duty, MoveWanted)
        return is_blocked and not self._is_stale and self._deadlines.fruitless_checks % 2 == 0

    @property
    def _take_up_at(self) -> float:
        duty = self._duty
        if duty is None or self._is_taken_up or (self._is_stale and duty not in (Routine.LEAVE, Routine.JOIN)):
            return math.inf
        if self.match.is_asked_for(duty):
            return self._deadlines.progress_at
        wait = _PROMPT_SECONDS + 2 * self._outbox.round_trips.longest_seconds
        return self._deadlines.progress_at + min(wait, self._options.watchdog_seconds / 2)

    @property
    def _check_at(self) -> float:
        return self._deadlines.check_at(self._outbox.round_trips.longest_seconds)

    @property
    def _wait(self) -> Wait:
        if self._answer:
            return Wait.REPLY
        if self._is_stale or self.match.length is None:
            return Wait.SERVER
        if self._duty is None:
            return Wait.OPPONENT
        return Wait.BOT if self._is_taken_up and not self._is_blocked else Wait.SERVER

    def _settle(self, now: float) -> None:
        """Notice what has changed, and take up the duty if its time has come."""
        if self.match.is_over:
            return
        duty, game = self.match.duty, self.match.game
        if duty != self._duty:
            self._drop_answer()
            self._duty, self._is_taken_up = duty, False
        progress = (duty, self.match.score, game and (game.position, game.dice, game.is_double_pending))
        self._deadlines.note(progress, self._wait, now)
        if duty is not None and now >= self._take_up_at:
            self._take_up(duty, now)
            self._deadlines.note(progress, self._wait, now)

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

    def _ask_for_board(self) -> None:
        self._drop_board_request()
        self._board_request = self._send("board")
        if self._answer:
            self._answer.check = self._board_request

    def _send_answer(self, text: str, now: float) -> None:
        self._answer = _PendingAnswer(self._send(text))
        self._is_taken_up = True
        self._deadlines.watch_from(now)

    def _send(self, text: str) -> Command:
        return self._outbox.add(Command(text, REPLIES[text.split()[0]], is_urgent=True))

    def _drop_answer(self) -> None:
        if self._answer:
            self._outbox.cancel(self._answer.command)
            self._answer = None

    def _drop_board_request(self) -> None:
        if self._board_request:
            self._outbox.cancel(self._board_request)
            self._board_request = None
