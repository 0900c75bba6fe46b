"""The bgammon.org client as a state machine: frames and the time in, events and commands out.

It creates a match, waits, plays and creates the next. It has no way to send `join`, which the server forbids a bot.
"""

import logging
import math
import re
from dataclasses import dataclass

from engine.errors import InputError
from protocols.actions import Action, Leave, Say
from protocols.bgammon.frames import OPENING_ROLL, Board, Frame, read_frame
from protocols.bgammon.options import Options
from protocols.bgammon.story import Story
from protocols.bgammon.turn import Turn
from protocols.events import LoggedIn, RatingSeen, Refused, Said
from protocols.link import LinkError, LoginError
from protocols.machine import Machine, RoundTrips
from protocols.text import one_line

_CLIENT_NAME = "rollgammon/en"  # in another language the notices would be translated
_TERMINATED = "Connection terminated: "
_HOPELESS = ("No account was found", "Failed to log in", "Invalid username", "You are banned", "Due to ongoing abuse")
_NOT_SEATED = "You are not currently in a match."
_REFUSING_NOTICES = ("You must ", "You may not ", "It is not your turn", "Waiting for response", "Command ignored")
_PROMPT_RETRIES = 2  # troubles in a row that are looked into at once; after that only at the watchdog's pace
_IDLE_FACTOR = 3  # whoever leaves first loses, unless the other has idled for 10 minutes: the default gives 15
_log = logging.getLogger(__name__)


@dataclass(slots=True)
class _InFlight:
    command: str
    sent_at: float
    refusal: str | None = None
    is_checked: bool = False
    """`board` was sent after it. Only then does an unchanged board show that it had no effect."""


class Client(Machine[str]):
    def __init__(self, username: str, password: str | None, options: Options, now: float) -> None:
        """LoginError if the name or the password cannot be sent."""
        super().__init__()
        self._password, self._options = password, options
        self._commands = [_login_command(username, password)]
        self._name: str | None = None
        self._rating = 0.0
        self._is_seated = self._is_leaving = False
        self._turn: Turn | None = None
        self._board: Board | None = None
        """None while the next one must be awaited."""
        self._progress: object = None
        self._is_opponent_present = False
        self._in_flight: _InFlight | None = None
        self._troubles = 0
        self._round_trips = RoundTrips()
        self._next_match_at = math.inf
        self._heard_at = self._written_at = self._progress_at = self._watched_at = now

    def receive(self, data: str, now: float) -> None:
        self._heard_at = now
        try:
            if len(data.encode(errors="replace")) > self._options.max_frame_bytes:
                raise InputError(f"it has more than {self._options.max_frame_bytes} bytes")
            frame = read_frame(data)
            if isinstance(frame, Board):
                self._on_board(frame, now)
            else:
                self._on_frame(frame, now)
        except InputError as error:
            _log.warning("cannot use a frame: %s", error)
            if self._is_seated:
                self._board = None
                self._check_soon()

    def act(self, action: Action, now: float) -> None:
        if isinstance(action, Say):
            if self._is_opponent_present and (text := one_line(action.text)):
                self._commands.append(f"say {text}")
        elif isinstance(action, Leave):
            if self._turn:
                self._leave("we left the match", at=now)
        elif self._turn:
            self._turn.act(action)

    def poll(self, now: float) -> list[str]:
        if now >= self._heard_at + self._options.silence_seconds and not self.failure:
            self.failure = LinkError(f"the server has been silent for {self._options.silence_seconds:g} s")
        if self.failure:
            return []
        if now >= self._stall_at:
            self._leave("the opponent has stalled", at=now)
        if now >= self._next_match_at:
            self._next_match_at = now + self._options.watchdog_seconds  # again, unless the server confirms it
            create = f"create public {self._options.match_length} 0 {one_line(self._options.match_name)}"
            self._commands.append("leave" if self._is_seated else create.rstrip())
        self._play(now)
        if now >= self._watchdog_at:
            self._watched_at = now
            self._ask_for_board()
        if now >= self._keepalive_at and not self._commands:
            self._commands.append("pong 0")
        commands, self._commands = self._commands, []
        if commands:
            self._written_at = now
        return commands

    @property
    def wake_at(self) -> float:
        give_up_at = self._heard_at + self._options.silence_seconds
        return min(give_up_at, self._stall_at, self._next_match_at, self._watchdog_at, self._keepalive_at)

    @property
    def lag_seconds(self) -> float:
        """A turn takes up to four steps and `ok`, each after the reply to the last."""
        return 5 * self._round_trips.longest_seconds

    @property
    def _keepalive_at(self) -> float:
        return self._written_at + self._options.keepalive_seconds if self._name else math.inf

    @property
    def _watchdog_at(self) -> float:
        is_overdue = self._is_seated and not self._is_leaving and (self._in_flight or self._board is None)
        return self._watched_at + self._options.watchdog_seconds if is_overdue else math.inf

    @property
    def _stall_at(self) -> float:
        if not self._turn or self._turn.is_bot_thinking or not self._options.stall_seconds:
            return math.inf
        return self._progress_at + self._options.stall_seconds * (_IDLE_FACTOR if self._is_opponent_present else 1)

    def _play(self, now: float) -> None:
        if not (self._turn and self._board and self._is_opponent_present) or self._in_flight:
            return
        if command := self._turn.next_command(self._board):
            self._in_flight, self._watched_at = _InFlight(command, now), now
            self._commands.append(command)

    def _on_frame(self, frame: Frame, now: float) -> None:
        is_ours = frame.player == self._name
        match frame.type:
            case "welcome" if self._name is None:
                self._name = frame.player_name
                self._next_match_at = now + self._options.pause_seconds
                self._events.append(LoggedIn(self._name))
            case "ping":
                self._commands.append(f"pong {one_line(frame.message) or 0}")
            case "say" if not is_ours:
                self._events.append(Said(frame.player, frame.message))
            case "joined" if is_ours:
                self._sit_down(now)
            case "joined" if not self._is_opponent_present:
                self._board, self._watched_at = None, now
            case "left" if is_ours:
                self._stand_up(now)
            case "left" if self._turn and frame.player == self._turn.story.opponent:
                self._miss_opponent(self._turn, now)
            case "rolled" if self._board and self._board.turn == OPENING_ROLL and frame.roll1:
                # No board follows the first die.
                self._on_board(self._board.model_copy(update={"roll1": 1}), now)
            case "win" if self._turn:
                self._turn.story.see_win(frame)
                self._turn.forget()
                self._board, self._watched_at = None, now
            case "notice":
                self._on_notice(frame.message, now)
            case "failedcreate":
                _log.warning("the server will not create a match: %.200r", frame.reason)
                if frame.reason.startswith("Please leave the match"):
                    self._sit_down(now)
                    self._ask_for_board()
            case "failedroll" | "failedmove" | "failedok" | "failedleave":
                self._on_refusal(frame.reason, now)
            case "joined" | "left" | "rolled" | "moved" | "list" | "settings":
                pass
            case _:
                _log.info("skipped an event of type %.40r", frame.type)

    def _on_notice(self, text: str, now: float) -> None:
        shown = one_line(text.replace(self._password, "***") if self._password else text)
        if text.startswith(_TERMINATED):
            is_hopeless = text.removeprefix(_TERMINATED).startswith(_HOPELESS)
            self.failure = (LoginError if is_hopeless else LinkError)(shown)
        elif text == _NOT_SEATED or text.startswith(_REFUSING_NOTICES):
            self._on_refusal(text, now)
        else:
            _log.log(logging.WARNING if text.startswith("SERVER BROADCAST") else logging.DEBUG, "notice: %s", shown)

    def _on_refusal(self, reason: str, now: float) -> None:
        if reason == _NOT_SEATED:
            self._stand_up(now)
        elif self._in_flight:
            self._in_flight.refusal = reason
            self._check_soon()

    def _on_board(self, board: Board, now: float) -> None:
        """InputError if it does not add up; nothing has changed then."""
        if not self._is_seated:
            self._sit_down(now)
        if self._is_leaving:
            return
        if board.spectating or board.variant:
            self._leave("this is not a match of ours", at=now)
            return
        progress = (board.position, board.score, board.turn, board.dice or bool(board.roll1), board.double_offered)
        if not board.is_match_over:
            board.stakes(self._options.pass_by_position)
        self._board = board
        if board.player1.rating and board.player1.rating != self._rating:
            self._rating = board.player1.rating
            self._events.append(RatingSeen(self._rating))
        self._settle_in_flight(has_changed=progress != self._progress, now=now)
        if progress != self._progress:
            self._progress, self._progress_at, self._troubles = progress, now, 0
        self._tell_story(board, now)
        if board.is_match_over:
            self._leave("the match is over", at=now + self._options.pause_seconds)

    def _tell_story(self, board: Board, now: float) -> None:
        opponent = board.player2.name
        if not opponent:
            if self._turn and self._is_opponent_present:
                self._miss_opponent(self._turn, now)
            elif not self._turn and (board.turn != OPENING_ROLL or any(board.score) or board.roll1 or board.roll2):
                self._turn = self._new_turn(opponent)  # rejoined, alone: the seat is kept for somebody who has gone
            return
        if not self._turn or self._turn.story.opponent != opponent:
            if board.is_match_over:
                return
            self._drop_turn("another player has taken the seat")
            self._turn = self._new_turn(opponent)
        if not self._is_opponent_present:
            self._is_opponent_present, self._progress_at = True, now
        self._turn.story.see_board(board)

    def _new_turn(self, opponent: str) -> Turn:
        return Turn(Story(opponent, self._options.pass_by_position, self._events.append), self._events.append)

    def _settle_in_flight(self, has_changed: bool, now: float) -> None:
        sent = self._in_flight
        if sent is None or not (has_changed or sent.is_checked):
            return
        self._in_flight = None
        if not sent.is_checked:
            self._round_trips.add(now - sent.sent_at)
        elif not has_changed and sent.refusal and self._turn:
            self._events.append(Refused(sent.refusal))
            self._turn.forget()

    def _miss_opponent(self, turn: Turn, now: float) -> None:
        self._is_opponent_present, self._in_flight, self._progress_at = False, None, now
        turn.forget()
        turn.story.interrupt(f"{turn.story.opponent} has left")

    def _check_soon(self) -> None:
        self._troubles += 1
        if self._troubles <= _PROMPT_RETRIES:
            self._ask_for_board()

    def _ask_for_board(self) -> None:
        self._commands.append("board")
        if self._in_flight:
            self._in_flight.is_checked = True

    def _sit_down(self, now: float) -> None:
        if not self._is_leaving:
            self._is_seated, self._board, self._next_match_at, self._watched_at = True, None, math.inf, now

    def _leave(self, reason: str, at: float) -> None:
        self._drop_turn(reason)
        self._is_leaving, self._next_match_at = True, at

    def _stand_up(self, now: float) -> None:
        if self._is_seated:
            self._drop_turn("the server has taken us out of the match")
            self._is_seated = self._is_leaving = self._is_opponent_present = False
            self._board = self._progress = None
            self._next_match_at = now + self._options.pause_seconds

    def _drop_turn(self, reason: str) -> None:
        if self._turn:
            self._turn.story.interrupt(reason)
        self._turn = self._in_flight = None


def _login_command(username: str, password: str | None) -> str:
    if not password and not username.lower().startswith("bot_"):
        username = f"bot_{username}"  # how a guest declares itself a program
    if not re.fullmatch(r"\w{1,18}", username, re.ASCII) or username.isdigit():
        raise LoginError(f"{username!r:.40} is not a bgammon.org name: use at most 18 letters, digits and _")
    if password and not (password.isprintable() and password.strip()):
        raise LoginError("the password is blank or has a control character in it")
    return f"loginjson {_CLIENT_NAME} {username} {password or ''}".rstrip()
