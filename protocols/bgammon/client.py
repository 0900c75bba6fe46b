"""The bgammon.org client as a state machine: frames and the time in, events and commands out.

It creates a match, waits, plays and creates the next. It has no way to send `join`, which the server forbids a bot.
"""

import logging
import math

from engine.errors import InputError
from protocols.actions import Action, Leave, Say
from protocols.bgammon.deadlines import Deadlines, Wait
from protocols.bgammon.frames import OPENING_ROLL, Board, Frame, read_frame, write_frame
from protocols.bgammon.login import login_command, read_termination
from protocols.bgammon.match import MatchTracker
from protocols.bgammon.options import Options
from protocols.bgammon.outbox import Outbox
from protocols.bgammon.turn import TurnTaker
from protocols.events import LoggedIn, MatchInterrupted, RatingSeen, Refused, Said, SeatFreed
from protocols.link import LinkError
from protocols.machine import Recap, RoundTrips, ServerClient
from protocols.text import one_line

_NOT_SEATED = "You are not currently in a match."
_REFUSING_NOTICES = ("You must ", "You may not ", "It is not your turn", "Waiting for response", "Command ignored")
_PROMPT_CREATES = 3
_MOST_DOUBLINGS = 5
_log = logging.getLogger(__name__)


class Client(ServerClient[str]):
    def __init__(self, username: str, password: str | None, options: Options, now: float) -> None:
        """LoginError if the name or the password cannot be sent."""
        super().__init__()
        self._password, self._options = password, options
        self._outbox = Outbox()
        self._outbox.commands.append(login_command(username, password))
        self._name: str | None = None
        self._rating = 0.0
        self._is_seated = self._is_leaving = False
        self._turn: TurnTaker | None = None
        self._board: Board | None = None
        """The newest board, or None while the client has to wait for the next one."""
        self._deadlines = Deadlines(options, now)
        self._is_opponent_present = False
        self._next_match_at = math.inf
        self._unanswered_creates = 0
        self._heard_at = self._written_at = now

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
                self._outbox.check_soon()

    def act(self, action: Action, now: float) -> None:
        if isinstance(action, Say):
            if self._is_opponent_present and (text := one_line(action.text)):
                self._outbox.commands.append(f"say {text}")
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
        self._deadlines.note(self._wait, now)
        if now >= self._deadlines.leave_at:
            self._leave("the opponent has stalled", at=now)
        elif now >= self._deadlines.reconnect_at:
            self.failure = LinkError("the server does not answer as it should")
            return []
        if now >= self._next_match_at:
            self._next_match_at = now + self._options.watchdog_seconds  # try again then, unless the server confirms it
            if self._is_seated:
                self._outbox.commands.append("leave")
            else:
                self._create_match(now)
        self._play(now)
        self._deadlines.note(self._wait, now)
        if now >= self._deadlines.check_at:
            self._deadlines.checked(now)
            self._outbox.ask_for_board()
        if now >= self._keepalive_at and not self._outbox.commands:
            self._outbox.commands.append("pong 0")
        commands, self._outbox.commands = self._outbox.commands, []
        if commands:
            self._written_at = now
        return commands

    @property
    def wake_at(self) -> float:
        give_up_at = self._heard_at + self._options.silence_seconds
        return min(give_up_at, self._deadlines.wake_at, self._next_match_at, self._keepalive_at)

    @property
    def lag_seconds(self) -> float:
        """The time that sending a turn takes: up to four steps and `ok`, each after the reply to the last."""
        return 5 * self.round_trips.longest_seconds

    @property
    def round_trips(self) -> RoundTrips:
        return self._outbox.round_trips

    def recap(self, now: float) -> Recap:
        frames: list[Frame | Board] = []
        if self._name:
            frames.append(Frame.model_validate({"Type": "welcome", "PlayerName": self._name}))
        if self._is_seated:
            frames.append(self._board or Frame.model_validate({"Type": "joined", "Player": self._name or ""}))
        started_at = min(self._written_at, self._heard_at)
        return Recap(tuple(map(write_frame, frames)), started_at, self._heard_at, tuple(self.round_trips))

    def is_at_rest(self, now: float) -> bool:
        is_turn_fresh = self._board is not None and not self._board.moves
        return self._wait is Wait.BOT and is_turn_fresh and self._written_at <= self._heard_at

    @property
    def _keepalive_at(self) -> float:
        return self._written_at + self._options.keepalive_seconds if self._name else math.inf

    @property
    def _wait(self) -> Wait:
        if self._name is None or self._is_leaving:
            return Wait.LOGIN_OR_LEAVE
        if not self._is_seated:
            return Wait.NEW_MATCH
        if self._turn and not self._is_opponent_present:
            return Wait.RETURN
        if self._outbox.awaits_reply or self._board is None:
            return Wait.REPLY
        if self._turn is None:
            return Wait.VISITOR
        return Wait.BOT if self._turn.is_bot_thinking else Wait.OPPONENT

    def _play(self, now: float) -> None:
        if not (self._turn and self._board and self._is_opponent_present) or self._outbox.awaits_reply:
            return
        if command := self._turn.next_command(self._board):
            self._outbox.play(command, now)
            self._deadlines.watch_from(now)

    def _on_frame(self, frame: Frame, now: float) -> None:
        is_ours = frame.player == self._name
        match frame.type:
            case "welcome" if self._name is None:
                self._name = frame.player_name
                self._next_match_at = now + self._options.pause_seconds
                self._events.append(LoggedIn(self._name))
            case "ping":
                self._outbox.commands.append(f"pong {one_line(frame.message) or 0}")
            case "say" if not is_ours:
                self._events.append(Said(frame.player, frame.message))
            case "joined" if is_ours:
                self._sit_down(now)
            case "joined" if not self._is_opponent_present:
                self._await_board(now)
            case "left" if is_ours:
                self._stand_up(now)
            case "left" if self._turn and self._is_opponent_present and frame.player == self._turn.match.opponent:
                self._miss_opponent(self._turn, now)
            case "rolled" if self._board and self._board.turn == OPENING_ROLL and frame.roll1:
                # No board follows the first die.
                self._on_board(self._board.model_copy(update={"roll1": 1}), now)
            case "win" if self._turn:
                self._turn.match.see_win(frame)
                self._turn.forget()
                self._await_board(now)
            case "notice":
                self._on_notice(frame.message, now)
            case "failedcreate":
                _log.warning("the server will not create a match: %.200r", frame.reason)
                if frame.reason.startswith("Please leave the match"):
                    self._sit_down(now)
                    self._outbox.ask_for_board()
            case "failedroll" | "failedmove" | "failedok" | "failedleave":
                self._on_refusal(frame.reason, now)
            case "joined" | "left" | "rolled" | "moved" | "list" | "settings":
                pass
            case _:
                _log.info("skipped an event of type %.40r", frame.type)

    def _on_notice(self, text: str, now: float) -> None:
        shown = one_line(text.replace(self._password, "***") if self._password else text)
        if failure := read_termination(text):
            self.failure = failure(shown)
        elif text == _NOT_SEATED or text.startswith(_REFUSING_NOTICES):
            self._on_refusal(text, now)
        else:
            _log.log(logging.WARNING if text.startswith("SERVER BROADCAST") else logging.DEBUG, "notice: %s", shown)

    def _on_refusal(self, reason: str, now: float) -> None:
        if reason == _NOT_SEATED:
            self._stand_up(now)
        else:
            self._outbox.see_refusal(reason)

    def _on_board(self, board: Board, now: float) -> None:
        """Follows a new board. Raises InputError, with nothing changed, if the board is impossible."""
        if not self._is_seated:
            self._sit_down(now)
        if self._is_leaving:
            return
        if board.spectating or board.variant:
            self._leave("this is not a match of ours", at=now)
            return
        if not board.is_match_over:
            board.stakes(self._options.pass_by_position)
        has_changed = self._deadlines.see_board(board, now)
        self._board = board
        if board.player1.rating and board.player1.rating != self._rating:
            self._rating = board.player1.rating
            self._events.append(RatingSeen(self._rating))
        if (refusal := self._outbox.see_board(has_changed, now)) and self._turn:
            self._events.append(Refused(refusal))
            self._turn.forget()
        self._follow_match(board, now)
        if board.is_match_over:
            self._leave("the match is over", at=now + self._options.pause_seconds)

    def _follow_match(self, board: Board, now: float) -> None:
        opponent = board.player2.name
        if not opponent:
            if self._turn and self._is_opponent_present:
                self._miss_opponent(self._turn, now)
            elif not self._turn and (board.turn != OPENING_ROLL or any(board.score) or board.roll1 or board.roll2):
                # we have rejoined alone, and the other seat is kept for a player who has gone
                self._turn = self._new_turn(opponent)
                self._events.append(MatchInterrupted("the opponent is away"))
            elif not self._turn:
                self._events.append(SeatFreed())
            return
        if not self._turn or self._turn.match.opponent != opponent:
            if board.is_match_over:
                return
            self._drop_turn("another player has taken the seat")
            self._turn = self._new_turn(opponent)
        if not self._is_opponent_present:
            self._is_opponent_present = True
            self._deadlines.start_afresh(now)
        self._turn.match.see_board(board)

    def _new_turn(self, opponent: str) -> TurnTaker:
        return TurnTaker(
            MatchTracker(opponent, self._options.pass_by_position, self._events.append), self._events.append
        )

    def _miss_opponent(self, turn: TurnTaker, now: float) -> None:
        self._is_opponent_present = False
        self._outbox.forget()
        self._deadlines.start_afresh(now)
        turn.forget()
        turn.match.interrupt(f"{turn.match.opponent} has left")

    def _create_match(self, now: float) -> None:
        """Asks the server to create a match. A server that keeps refusing is asked ever more rarely."""
        if self._unanswered_creates == _PROMPT_CREATES:
            _log.warning("the server has not created our match in %d tries; asking less often", _PROMPT_CREATES)
        self._unanswered_creates += 1
        doublings = min(max(self._unanswered_creates - _PROMPT_CREATES, 0), _MOST_DOUBLINGS)
        self._next_match_at = now + self._options.watchdog_seconds * 2**doublings
        create = f"create public {self._options.match_length} 0 {one_line(self._options.match_name)}"
        self._outbox.commands.append(create.rstrip())

    def _sit_down(self, now: float) -> None:
        if not self._is_leaving:
            self._is_seated, self._next_match_at, self._unanswered_creates = True, math.inf, 0
            self._await_board(now)

    def _await_board(self, now: float) -> None:
        self._board = None
        self._deadlines.watch_from(now)

    def _leave(self, reason: str, at: float) -> None:
        self._drop_turn(reason)
        self._is_leaving, self._next_match_at = True, at

    def _stand_up(self, now: float) -> None:
        if self._is_seated:
            self._drop_turn("the server has taken us out of the match")
            self._is_seated = self._is_leaving = self._is_opponent_present = False
            self._board, self._deadlines = None, Deadlines(self._options, now)
            self._events.append(SeatFreed())
            self._next_match_at = now + self._options.pause_seconds

    def _drop_turn(self, reason: str) -> None:
        if self._turn:
            self._turn.match.interrupt(reason)
        self._turn = None
        self._outbox.forget()
