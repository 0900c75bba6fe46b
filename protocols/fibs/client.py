"""The FIBS client as a state machine: bytes and the time in, events and commands out."""

import logging
import math
import re

from engine.errors import InputError
from engine.rules.fibs_board import WhoseTurn, read_board
from protocols.actions import Accept, Action, Decline, Invite, Say, Tell
from protocols.events import Event, InvitationFailed, LoggedIn, MatchEnded, RatingSeen, Said, Shouted, Told
from protocols.fibs.chat import Chat
from protocols.fibs.crawford import CrawfordMemory
from protocols.fibs.listing import Listing
from protocols.fibs.lobby import FibsLobby
from protocols.fibs.match import MatchTracker
from protocols.fibs.messages import NAME, Kind, Message
from protocols.fibs.missed_start import MissedStart
from protocols.fibs.options import Options, check_name
from protocols.fibs.outbox import NO_BOARD_COMMAND, Command, Outbox
from protocols.fibs.reader import Reader
from protocols.fibs.recap import END_OF_LIST, login_lines
from protocols.fibs.saved import SavedMatches
from protocols.fibs.settings import Settings
from protocols.fibs.turn_taker import TurnTaker
from protocols.link import LinkError, LoginError
from protocols.machine import Recap, RoundTrips, ServerClient

_CLIENT_NAME = "Rollgammon"
_CLIP_VERSION = 1008
# It takes this many unanswered commands to suspect a dead connection, since one or two may simply have been lost.
_UNHEARD_COMMANDS = 3
_log = logging.getLogger(__name__)


class Client(ServerClient[bytes]):
    def __init__(self, username: str, password: str, options: Options, saved_state: str | None, now: float) -> None:
        """LoginError if the name or the password could not be sent as one word."""
        super().__init__()
        try:
            check_name(username)
        except ValueError as error:
            raise LoginError(str(error)) from None
        if not re.fullmatch(r"[!-~]+", password):
            raise LoginError("a FIBS password is ASCII without spaces, and not empty")
        self._name, self._password, self._options = username, password, options
        self._reader = Reader(options.max_line_bytes)
        self._outbox = Outbox(options)
        self._settings = Settings(self._outbox)
        self._crawford = CrawfordMemory(saved_state, self._events.append)
        self._saved = SavedMatches(self._outbox, options, self._events.append, self._crawford.opponents)
        self._lobby = FibsLobby(self._outbox, options, self._saved, self._events.append)
        self._missed_start = MissedStart(self._outbox, options)
        self._listing = Listing(self._events.append)
        self._turn_taker: TurnTaker | None = None
        self._has_match_ended = False
        self._motd_ends_by = math.inf
        self._last_opponent: str | None = None
        self._has_sent_login = self._was_name_in_use = self.is_logged_in = False
        self._rating: float | None = None
        self._chat = Chat(self._outbox)
        self._written_at = self._unheard_since = now
        self._unheard_commands = 0
        self._is_probing = False

    def receive(self, data: bytes, now: float) -> None:
        if self.is_logged_in:
            self._unheard_commands, self._is_probing = 0, False
        if now >= self._motd_ends_by:
            self._reader.end_motd()
        for message in self._reader.feed(data):
            if self.failure:
                return
            self._outbox.on_message(message, now)
            if self.is_logged_in:
                self._on_message(message, now)
            else:
                self._on_greeting(message, now)

    def act(self, action: Action, now: float) -> None:
        match action:
            case Invite(name) | Accept(name) | Decline(name) | Tell(name) if not re.fullmatch(NAME, name):
                _log.warning("%.40r is not a FIBS name, so nothing is sent", name)
            case _ if not self.is_logged_in:
                _log.warning("dropped %s, since we are not logged in", type(action).__name__)
            case Invite(name) | Accept(name) if self._turn_taker:
                if name != self._turn_taker.match.opponent:
                    self._events.append(InvitationFailed(name, "we are in a match"))
            case Invite(name, length, replaces_saved):
                self._lobby.invite(name, length, replaces_saved)
            case Accept(name, replaces_saved):
                self._lobby.accept(name, replaces_saved)
            case Decline():
                self._chat.decline(action, now)
            case Tell(name, text):
                self._chat.send(f"tell {name}", text)
            case Say(text):
                self._chat.send("kibitz", text)
            case _ if self._turn_taker:
                self._turn_taker.act(action, now)

    def poll(self, now: float) -> list[bytes]:
        if now >= self._give_up_at and not self.failure:
            what = "commands" if self.is_logged_in else "the login"
            self.failure = LinkError(f"the server has not answered {what} for {self._options.silence_seconds:g} s")
        if self.failure:
            return []
        self._outbox.expire(now)
        if now >= self._keepalive_at:
            self._written_at, self._is_probing = now, True
            self._saved.ask()
        elif now >= self._saved.ask_at:
            self._saved.ask()
        if self._turn_taker:
            self._turn_taker.poll(now)
        if self._turn_taker and self._turn_taker.match.is_over:
            self._stand_up(self._turn_taker.match, now)
            self.failure = LinkError("the server does not let us leave the match")  # hanging up saves it too
            return []
        self._missed_start.poll(now)
        self._settings.poll()
        self._lobby.poll(now)
        text = self._outbox.pop(now)
        if text is None:
            return []
        if not self._unheard_commands:
            self._unheard_since = now
        self._unheard_commands += 1
        self._written_at = now
        return [text.encode("ascii", "replace") + b"\r\n"]

    @property
    def wake_at(self) -> float:
        parts = self._outbox, self._lobby, self._turn_taker or self._missed_start
        return min(self._give_up_at, self._keepalive_at, self._saved.ask_at, *(part.wake_at for part in parts))

    @property
    def lag_seconds(self) -> float:
        return self._outbox.lag_seconds

    @property
    def round_trips(self) -> RoundTrips:
        return self._outbox.round_trips

    def recap(self, now: float) -> Recap:
        lines = [*login_lines(self._name, self._rating or 0), *self._lobby.recap(), *self._saved.recap()]
        lines += [] if self._listing.is_open else [END_OF_LIST]
        lines += [NO_BOARD_COMMAND] if self._outbox.abbreviates_board else []
        lines += self._turn_taker.recap() if self._turn_taker else []
        at = min(self._written_at, now - self._options.command_gap_seconds)
        return Recap(tuple(f"{line}\n" for line in lines if self.is_logged_in), at, at, tuple(self.round_trips))

    def is_at_rest(self, now: float) -> bool:
        if self._turn_taker:
            is_waiting = self._turn_taker.awaits_play
        else:
            is_waiting = now >= max(self._written_at + self._options.command_gap_seconds, self._saved.complete_at)
        has_plans = min(self._saved.ask_at, self._missed_start.wake_at) < math.inf or self._chat.recent_declines(now)
        is_quiet = self._reader.is_between_lines and self._outbox.is_idle(now) and self._lobby.is_idle(now)
        return self.is_logged_in and is_waiting and is_quiet and not (has_plans or self._unheard_commands)

    @property
    def _keepalive_at(self) -> float:
        if not self.is_logged_in:
            return math.inf
        # After an unanswered keep-alive the next come sooner, or a dead line would long pass for a quiet one.
        seconds = self._options.keepalive_seconds
        if self._is_probing and self._unheard_commands < _UNHEARD_COMMANDS:
            seconds = min(seconds, self._options.silence_seconds / 2)
        return self._written_at + seconds

    @property
    def _give_up_at(self) -> float:
        if self.is_logged_in and self._unheard_commands < _UNHEARD_COMMANDS:
            return math.inf
        # The latest command must have had its chance too.
        last_chance = self._written_at + self._options.watchdog_seconds / 2
        return max(self._unheard_since + self._options.silence_seconds, last_chance)

    def _on_greeting(self, message: Message, now: float) -> None:
        """Handles a message before the login has succeeded. Nothing is logged, since a server might echo
        the password.
        """
        match message.kind:
            case Kind.LOGIN_PROMPT if not self._has_sent_login:
                self._has_sent_login = True
                login = f"login {_CLIENT_NAME} {_CLIP_VERSION} {self._name} {self._password}"
                self._outbox.add(Command(login, {Kind.OWN_SETTINGS}))
            case Kind.LOGIN_PROMPT | Kind.LOGIN_FAILED if self._has_sent_login:
                self.failure = LoginError(f"the server refused the name {self._name} or its password")
            case Kind.INFORMATION if message["name_in_use"]:
                self._was_name_in_use = True
            case Kind.OWN_SETTINGS:
                self.is_logged_in, self._unheard_commands = True, 0
                self._name, self._rating = message["name"], float(message["rating"])
                self._events.append(LoggedIn(self._name, self._rating, self._was_name_in_use))
                self._settings.start(message)
                self._saved.ask()
                self._motd_ends_by = now + self._options.watchdog_seconds

    def _on_message(self, message: Message, now: float) -> None:
        name = message["name"]
        self._listing.on_message(message)
        match message.kind:
            case Kind.BOARD:
                self._on_board(message.text, now)
                return
            case Kind.WHO if name == self._name:
                self._on_own_status(message, now)
                return
            case Kind.WHO:  # on a busy server most lines are this or the next, and neither concerns our match
                self._lobby.on_message(message, now)
                return
            case Kind.WHO_END:
                self._settings.on_message(message)
                return
            case Kind.TELL:
                self._events.append(Told(name, message["text"]))
            case Kind.SHOUT:
                self._events.append(Shouted(name, message["text"]))
                return
            case Kind.KIBITZ:
                self._events.append(Said(name, message["text"]))
            case Kind.MATCH_STARTS | Kind.MATCH_RESUMES:
                self._sit_down(name, message.kind is Kind.MATCH_RESUMES, now)
            case Kind.GAME_STARTS if not self._turn_taker:
                self._sit_down(name, False, now)
            case Kind.DAMAGED:
                self._on_damage(message.text)
            case Kind.CLOSING:
                self.failure = LinkError(f"the server is closing the connection: {message.text.removeprefix('** ')}")
            case Kind.SHUTDOWN | Kind.ERROR | Kind.UNKNOWN_COMMAND | Kind.UNKNOWN:
                _log.info("the server says %.200r", message.text.replace(self._password, "***"))
        self._settings.on_message(message)
        if turn_taker := self._turn_taker:
            turn_taker.on_message(message, now)
            if turn_taker.match.is_over:
                self._stand_up(turn_taker.match, now)
                if message.kind is Kind.INVITATION:
                    self._missed_start.suspect(now)  # in case this server lets a player invite from the table
        else:
            self._missed_start.on_message(message, now)
            if message.kind is Kind.INTERRUPTED:
                self._saved.ask_at = min(self._saved.ask_at, now + self._options.keepalive_seconds)
        self._saved.on_message(message, now)
        self._lobby.on_message(message, now)

    def _on_board(self, line: str, now: float) -> None:
        try:
            board = read_board(line)
        except InputError as error:
            self._on_damage(str(error))
            return
        if board.player not in ("You", self._name):
            return
        # A match can be loaded at login without a word, but a last board of the match just ended opens none.
        is_news = board.opponent != self._last_opponent or self._missed_start.has_asked
        is_decided = 0 < board.length <= max(board.score)
        is_playable = not is_decided and (board.turn is WhoseTurn.NOBODY or not board.position.is_over)
        if not self._turn_taker and is_news and is_playable and re.fullmatch(NAME, board.opponent):
            self._sit_down(board.opponent, True, now)
        if not self._turn_taker or board.opponent != self._turn_taker.match.opponent:
            return
        if is_decided and self._turn_taker.match.length is None:
            self._lobby.match_was_decided(board.opponent, now)
            self._turn_taker.leave("the server has loaded a match that is already decided", now)
        else:
            self._turn_taker.see_board(board, now)

    def _on_damage(self, what: str) -> None:
        _log.warning("cannot use what the server sent: %.200r", what)
        if self._turn_taker:
            self._turn_taker.see_damage()

    def _on_own_status(self, who: Message, now: float) -> None:
        self._settings.on_own_status(who)
        is_playing = who["opponent"] != "-"
        if self._turn_taker and not is_playing:
            self._turn_taker.check_soon()  # the line may be older than the match
        elif not self._turn_taker and is_playing:
            self._missed_start.suspect(now)
        if (rating := float(who["rating"])) != self._rating:
            self._rating = rating
            self._events.append(RatingSeen(rating))

    def _sit_down(self, opponent: str, is_resumed: bool, now: float) -> None:
        if self._turn_taker:
            self._turn_taker.match.interrupt("another match has begun", is_saved=False)
            self._turn_taker.vacate()
            self._stand_up(self._turn_taker.match, now)
        self._lobby.match_started(opponent)
        self._missed_start.settle()
        self._has_match_ended = False
        match = MatchTracker(self._name, opponent, is_resumed, self._crawford, self._tell_of_match)
        self._turn_taker = TurnTaker(match, self._outbox, self._options, self._events.append, now)

    def _tell_of_match(self, event: Event) -> None:
        self._has_match_ended |= isinstance(event, MatchEnded)
        self._events.append(event)

    def _stand_up(self, match: MatchTracker, now: float) -> None:
        self._turn_taker, self._last_opponent = None, match.opponent
        is_finished = self._has_match_ended or self._saved.is_decided(match.opponent)
        self._saved.end(None if is_finished else match, now)
