"""One login on one server: it passes each event to the table, the lobby or the tournament entrant."""

import asyncio
import logging
import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass, replace

from bot.config.rules import Occasion
from bot.config.server import ServerConfig
from bot.config.settings import Config
from bot.config.time_control import TimeControl
from bot.daemon.admission import Availability
from bot.daemon.events import InvitationDeclined, Match, SavedMatchesListed, Told
from bot.daemon.lobby import Lobby
from bot.daemon.state import MemoryFile, UnfinishedMatch
from bot.daemon.stream import Stream
from bot.daemon.table.table import Table
from bot.daemon.table.timekeeper import Timekeeper
from bot.daemon.tournament.entrant import Entrant, Entry
from bot.thinker.interface import Thinker
from bot.thinker.strength import at_strength
from engine.errors import InputError
from protocols import events as wire
from protocols.actions import Action, Decline, Leave, Say, Tell
from protocols.link import Link

log = logging.getLogger(__name__)


@dataclass(slots=True)
class Resources:
    """What all the daemon's servers share."""

    config: Config
    thinker: Thinker
    stream: Stream
    now: Callable[[], float] = time.monotonic
    """For invitations and polling. Match clocks always run on the real one."""


class Login:
    def __init__(
        self,
        resources: Resources,
        server: ServerConfig,
        player: str,
        link: Link,
        file: MemoryFile,
        tasks: asyncio.TaskGroup,
    ) -> None:
        self.table: Table | None = None
        self.lobby = Lobby(server, self._send, resources.now)
        self.entrant = Entrant(player, server.tournaments, file.memory.tournaments, self.tell, self._entry_changed)
        self.closed: str | None = None
        """Why no match may begin."""
        self.owed: str | None = None
        """The opponent of a match that was just cut off. It goes on even while `closed`."""
        self.has_moved = False
        self._resources = resources
        self._server = server
        self._player = player
        self._link = link
        self._file = file
        self._tasks = tasks
        self._entry: Entry | None = None
        self._keeps_seat = False
        """On bgammon.org: the opponent has left, and the server keeps the match only while we stay in it."""
        self._invited_with: tuple[str, TimeControl] | None = None
        self._answer: tuple[str, asyncio.Future[str | None]] | None = None

    @property
    def is_engaged(self) -> bool:
        """Hanging up now would cut a match off."""
        return self.lobby.is_engaged or self._keeps_seat

    def reconfigure(self, server: ServerConfig) -> None:
        self._server = self.lobby.config = server
        self.entrant.rules = server.tournaments

    def invite(self, opponent: str, length: int | None, control: TimeControl | None) -> asyncio.Future[str | None]:
        if reason := self.lobby.invite(opponent, length, self._availability()):
            raise InputError(f"the rules for {self._server.name} keep {opponent} out: {reason}")
        self._invited_with = (opponent, control) if control else None
        self._answer = opponent, asyncio.get_running_loop().create_future()
        return self._answer[1]

    def tell(self, recipient: str, text: str) -> None:
        self._link.send(Tell(recipient, text))

    def handle(self, event: wire.Event) -> None:
        match event:
            case wire.Invited():
                self.lobby.answer(event, self._availability())
            case wire.InvitationFailed():
                log.info("%s: no match with %s: %s", self._server.name, event.opponent, event.reason)
                self.lobby.note(event)
                self._tell_operator(event.opponent, event.reason)
            case wire.InvitationSent():
                self._tell_operator(event.opponent, None)
            case wire.SeatFreed():
                self._resources.stream.publish(SavedMatchesListed(self._server.name, self._player, frozenset()))
                self._keeps_seat = False
            case wire.SavedMatchSeen() | wire.PlayerSeen():
                self.lobby.note(event)
            case wire.SavedMatchesListed():
                self._resources.stream.publish(SavedMatchesListed(self._server.name, self._player, event.opponents))
                if not self.table:
                    self._file.memory.keep_only(event.opponents)
                    self._file.save()
            case wire.Told() | wire.Shouted():
                self.entrant.hear(event.sender, event.text, is_private=isinstance(event, wire.Told))
                if isinstance(event, wire.Told) and self._server.answer_tells:
                    self._resources.stream.publish(Told(self._server.name, event.sender, event.text))
            case wire.MatchStarted():
                self._tell_operator(event.opponent, None)
                self._sit_down(event)
            case _ if self.table:
                self._play(self.table, event)
            case wire.MatchEnded() | wire.MatchInterrupted():
                self._stand_up(event)

    def tick(self) -> None:
        if self.table is None:
            self.entrant.may_register = self.closed is None
            self.entrant.poll(self._resources.now())
            self.lobby.tick(self._availability())

    def interrupt(self, reason: str) -> None:
        if self.table:
            self._play(self.table, wire.MatchInterrupted(reason))

    def remember_clock(self) -> None:
        if self.table:
            match, keeper = self.table.match, self.table.timekeeper
            reserve = None if keeper.kept_by_server else keeper.clock.reserve_seconds
            now = UnfinishedMatch.under(keeper.control, match.id, match.length, reserve)
            if now != self._file.memory.matches.get(match.opponent):
                self._file.memory.remember(match.opponent, now)
                self._file.save()

    def _availability(self) -> Availability:
        rounds = tuple((opponent, length) for _, opponent, length in self.entrant.due())
        return Availability(self.closed, self.owed, rounds, self.entrant.is_competing)

    def _tell_operator(self, opponent: str, refusal: str | None) -> None:
        if self._answer and self._answer[0] == opponent and not self._answer[1].done():
            self._answer[1].set_result(refusal)

    def _sit_down(self, started: wire.MatchStarted) -> None:
        if self.table and (self.table.match.opponent, self.table.match.length) == (started.opponent, started.length):
            return  # the server has announced the same match twice
        self.interrupt("another match began")
        name, server = started.opponent, self._server
        known, availability = self._file.memory.matches.get(name), self._availability()
        if server.protocol == "bgammon" and started.resumed and (known or self._keeps_seat or self.owed):
            availability = replace(availability, owed=name)  # on bgammon.org, leaving a match loses it
        if objection := self.lobby.sit_down(started, availability):
            self._link.send(Say(objection))
            self._link.send(Leave())
            self._resources.stream.publish(InvitationDeclined(server.name, name, objection))
            return
        self._entry = self.entrant.entry_for(name, started.length)
        if not (started.resumed and known and known.length == started.length):
            occasion = Occasion(server.name, name, started.length, self._entry.name if self._entry else None)
            known = UnfinishedMatch.under(
                self._resources.config.control_for(occasion), uuid.uuid4().hex, started.length
            )
        keeper = Timekeeper(known.control.with_share(known.thinking_share), started.length, known.reserve_seconds)
        if self._invited_with and self._invited_with[0].lower() == name.lower():
            keeper = Timekeeper(self._invited_with[1], started.length)
        self._invited_with = None
        tournament = self._entry.id if self._entry else None
        match = Match(known.id, server.name, self._player, name, started.length, tournament, server.strength_name)
        resources = self._resources
        thinker = at_strength(resources.thinker, server.strength)
        self.table = Table(match, self._link, thinker, keeper, resources.stream, self._tasks, server.resign_lost_games)
        self.table.handle(started)
        if server.greeting and not started.resumed:
            self._link.send(Say(server.greeting))

    def _play(self, table: Table, event: wire.Event) -> None:
        table.handle(event)
        match event:
            case wire.MatchEnded():
                self._file.memory.matches.pop(table.match.opponent, None)
                self._file.save()
                if self._entry:
                    self.entrant.played(self._entry, event.we_won)
            case wire.GameEnded() if self.closed and not table.match.length:
                self._link.send(Leave())  # an unlimited match has no other end
            case wire.Moved() | wire.GameStarted() | wire.MatchInterrupted():
                self.has_moved |= isinstance(event, wire.Moved)
                self.remember_clock()
        if table.is_over:
            self.table = None
            self._stand_up(event)

    def _stand_up(self, event: wire.Event) -> None:
        self.lobby.stand_up()
        self._keeps_seat = self._server.protocol == "bgammon" and isinstance(event, wire.MatchInterrupted)

    def _send(self, action: Action) -> None:
        self._link.send(action)
        if isinstance(action, Decline):
            self._resources.stream.publish(InvitationDeclined(self._server.name, action.opponent, action.reason))

    def _entry_changed(self, entry: Entry) -> None:
        self._file.save()
        self._resources.stream.publish(entry.event(self._server.name))
