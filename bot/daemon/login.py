"""One login on one server. It passes each of the server's events to the table, the matchmaker or the tournament
entrant.
"""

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
from bot.daemon.events import (
    InvitationDeclined,
    MatchInfo,
    RoundAtRisk,
    RoundChanged,
    SavedMatchesReported,
    TellReceived,
    TournamentChanged,
)
from bot.daemon.matchmaking import Availability, Backoffs, Matchmaker
from bot.daemon.state import MemoryFile, UnfinishedMatch
from bot.daemon.stream import Stream
from bot.daemon.table.table import Table
from bot.daemon.table.timekeeper import Timekeeper
from bot.daemon.tournament.entrant import Entrant, TournamentEntry
from bot.thinker.interface import Thinker
from bot.thinker.strength import at_strength
from engine.errors import InputError
from protocols import events as wire
from protocols.actions import Action, Decline, Leave, Say, Tell
from protocols.link import Link

LEAVING_SECONDS = 10
"""If a casual match is still running this long after the bot asked to leave it, the round that is due is at risk."""
CALLED_AWAY = "Sorry, I must leave our match for a tournament round. It is saved, and I will offer to resume it."
TOLD_TO_LEAVE = "Sorry, my operator has asked me to leave our match."

FindUnfinished = Callable[[str, str, str, int], str | None]
"""Given a server, our name, the opponent and the length, it returns the id of that unfinished match in the records."""

log = logging.getLogger(__name__)


@dataclass(slots=True)
class Resources:
    """The objects that all of the daemon's servers share."""

    config: Config
    thinker: Thinker
    stream: Stream
    now: Callable[[], float] = time.monotonic
    """The clock for invitations and polling, which tests replace. Match clocks always run on the real time."""
    find_unfinished: FindUnfinished = lambda *_: None


class Login:
    """The bot's state while it is logged in: its match, if it has one, its invitations and its tournaments."""

    def __init__(
        self,
        resources: Resources,
        server: ServerConfig,
        player: str,
        link: Link,
        file: MemoryFile,
        tasks: asyncio.TaskGroup,
        backoffs: Backoffs | None = None,
    ) -> None:
        self.table: Table | None = None
        self.matchmaker = Matchmaker(server, self._send, resources.now, backoffs)
        self.entrant = Entrant(player, server.tournaments, file.memory.tournaments, self.tell, self._entry_changed)
        self.closed: str | None = None
        """Why no new match may begin, in words for an inviter, or None if one may."""
        self.is_held_by_operator = False
        """Whether the operator has paused or stopped the daemon.

        If not, a ban on new matches (`closed`) lasts only until the next connection.
        """
        self.interrupted_opponent: str | None = None
        """The opponent of a match that a lost connection has just interrupted.

        That match resumes even while no new match may begin.
        """
        self.has_moved = False
        self.risks: dict[int, RoundAtRisk] = {}
        """The rounds that are due and that the bot cannot begin, by the tournament's number."""
        self._resources = resources
        self._server = server
        self._player = player
        self._link = link
        self._file = file
        self._tasks = tasks
        self._entry: TournamentEntry | None = None
        """The tournament whose round is being played."""
        self.entries = self._read_entries()
        """The last event that was published for each tournament, by the tournament's number."""
        self._asked_to_leave_at: float | None = None
        self._keeps_seat = False
        """Whether the opponent has left, on a server that keeps the match only for as long as the bot stays in it."""
        self._answer: tuple[str, asyncio.Future[str | None]] | None = None

    @property
    def is_engaged(self) -> bool:
        """Whether hanging up now would interrupt a match."""
        return self.matchmaker.is_engaged or self._keeps_seat

    def reconfigure(self, server: ServerConfig) -> None:
        self._server = self.matchmaker.config = server
        self.entrant.rules = server.tournaments
        self.entries = self._read_entries()
        if self.table:
            self.table.match = replace(self.table.match, server=server.name)

    def invite(self, opponent: str, length: int | None, control: TimeControl | None) -> asyncio.Future[str | None]:
        if reason := self.matchmaker.invite(opponent, length, self._availability(), control):
            raise InputError(f"the rules for {self._server.name} keep {opponent} out: {reason}")
        self._answer = opponent, asyncio.get_running_loop().create_future()
        return self._answer[1]

    def tell(self, recipient: str, text: str) -> None:
        self._link.send(Tell(recipient, text))

    def check_may_leave(self) -> None:
        """Raises InputError if the running match is a tournament round, which the bot would at once offer to resume."""
        if self._entry and self._entry.due:
            raise InputError(
                f"that match is a round of {self._entry.name}; withdraw from tournament {self._entry.id} first"
            )

    def leave_match(self) -> None:
        """Leaves the running match on the operator's command. The bot will not offer to resume it."""
        if self.table:
            self.matchmaker.set_aside(self.table.match.opponent)
            self._leave(self.table, TOLD_TO_LEAVE)

    def handle(self, event: wire.Event, read_seconds_ago: float = 0.0) -> None:
        match event:
            case wire.Invited():
                self.matchmaker.answer(event, self._availability())
            case wire.InvitationFailed():
                log.info("%s: no match with %s: %s", self._server.name, event.opponent, event.reason)
                self.matchmaker.note(event)
                self._tell_operator(event.opponent, event.reason)
            case wire.InvitationSent():
                self._tell_operator(event.opponent, None)
            case wire.SeatFreed():
                self._resources.stream.publish(SavedMatchesReported(self._server.name, self._player, frozenset()))
                self._keeps_seat = False
            case wire.SavedMatchSeen() | wire.PlayerSeen():
                self.matchmaker.note(event)
            case wire.SavedMatchesListed():
                self._resources.stream.publish(SavedMatchesReported(self._server.name, self._player, event.opponents))
                if not self.table:
                    self._file.memory.keep_only(event.opponents)
                    self._file.save()
            case wire.Told() | wire.Shouted():
                self.entrant.hear(event.sender, event.text, is_private=isinstance(event, wire.Told))
                if isinstance(event, wire.Told) and self._server.answer_tells:
                    self._resources.stream.publish(TellReceived(self._server.name, event.sender, event.text))
            case wire.MatchStarted():
                self._tell_operator(event.opponent, None)
                self._sit_down(event)
            case _ if self.table:
                self._play(self.table, event, read_seconds_ago)
            case wire.MatchEnded() | wire.MatchInterrupted():
                self._stand_up(event)

    def tick(self) -> None:
        if self._entry is None:
            self.entrant.may_register = self.closed is None
            self.entrant.poll(self._resources.now())
        if self.table is None:
            self.matchmaker.tick(self._availability())
        if self._file.memory.tournaments:
            self._make_way_for_round()
            self._review_risks()

    def interrupt(self, reason: str) -> None:
        if self.table:
            self._play(self.table, wire.MatchInterrupted(reason))

    def remember_clock(self) -> None:
        if self.table:
            match, keeper = self.table.match, self.table.timekeeper
            reserve = None if keeper.kept_by_server else keeper.clock.reserve_seconds
            now = UnfinishedMatch.under(keeper.control, match.id, match.length, reserve)
            now.server_control, now.is_casual = keeper.server_control, match.tournament is None
            if now != self._file.memory.matches.get(match.opponent):
                self._file.memory.remember(match.opponent, now)
                self._file.save()

    def _availability(self) -> Availability:
        rounds = tuple((opponent, length) for _, opponent, length in self.entrant.due())
        rules, saved = self._server.tournaments, self._file.memory.matches
        is_competing = self.entrant.is_competing and not (rules and rules.casual_matches)
        casual = frozenset(opponent for opponent, _ in rounds if opponent in saved and saved[opponent].is_casual)
        return Availability(self.closed, self.interrupted_opponent, rounds, is_competing, casual)

    def _make_way_for_round(self) -> None:
        """Leaves a casual match when a tournament round is due.

        A casual match against the round's own opponent goes on, since both players are then busy.
        """
        if self.table is None or self._entry or self._asked_to_leave_at is not None or self.is_held_by_operator:
            return
        availability, opponent = self._availability(), self.table.match.opponent
        if self.matchmaker.is_round_first(availability) and set(dict(availability.rounds)) != {opponent}:
            log.info("%s: leaving the match against %s, since a tournament round is due", self._server.name, opponent)
            self.matchmaker.resume_later(opponent)
            self._leave(self.table, CALLED_AWAY)

    def _leave(self, table: Table, apology: str) -> None:
        self._asked_to_leave_at = self._resources.now()
        if self._server.traits.has_tells:
            self.tell(table.match.opponent, apology)  # table chat would be sent after `leave`, and reach nobody
        else:
            self._link.send(Say(apology))
        self._link.send(Leave())

    def _review_risks(self) -> None:
        """Publishes one warning for each obstacle that keeps the bot from a round that is due."""
        before, self.risks = self.risks, {}
        for entry, opponent, _ in self.entrant.due():
            obstacle = self._obstacle(opponent)
            self.entrant.note_obstacle(entry, obstacle)
            if obstacle:
                risk = self.risks[entry.id] = entry.risk(self._server.name, obstacle)
                if str(risk) != str(before.get(entry.id)):
                    self._resources.stream.publish(risk)

    def _obstacle(self, opponent: str) -> str | None:
        """Returns what keeps the bot from playing this opponent now, or None if nothing does."""
        if self.table and self.table.match.opponent == opponent:
            return None
        if self.is_held_by_operator:
            return "the daemon was told to begin no match"
        if self._entry:
            return f"the bot had a round of {self._entry.name} to finish"
        if self.table and self._asked_to_leave_at and self._resources.now() > self._asked_to_leave_at + LEAVING_SECONDS:
            return f"the server did not let the bot leave its match against {self.table.match.opponent}"
        return None

    def _tell_operator(self, opponent: str, refusal: str | None) -> None:
        if self._answer and self._answer[0] == opponent and not self._answer[1].done():
            self._answer[1].set_result(refusal)

    def _sit_down(self, started: wire.MatchStarted) -> None:
        if self.table and (self.table.match.opponent, self.table.match.length) == (started.opponent, started.length):
            return  # the server has announced the same match twice
        self.interrupt("another match began")
        name, server = started.opponent, self._server
        known, availability = self._file.memory.matches.get(name), self._availability()
        if (
            not server.traits.saves_matches
            and started.resumed
            and (known or self._keeps_seat or self.interrupted_opponent)
        ):
            availability = replace(availability, interrupted_opponent=name)  # leaving the match would lose it
        chosen_control = self.matchmaker.control_for(name)
        if objection := self.matchmaker.sit_down(started, availability):
            self._link.send(Say(objection))
            self._link.send(Leave())
            self._resources.stream.publish(InvitationDeclined(server.name, name, objection))
            return
        if not (started.resumed and known and known.length == started.length):
            known = None
        self._entry = None if known and known.is_casual else self.entrant.entry_for(name, started.length)
        if known is None:
            occasion = Occasion(server.name, name, started.length, self._entry.name if self._entry else None)
            # The state file may have been lost since the match began.
            recorded = started.resumed and self._resources.find_unfinished(
                server.name, self._player, name, started.length
            )
            match_id = recorded or uuid.uuid4().hex
            known = UnfinishedMatch.under(self._resources.config.control_for(occasion), match_id, started.length)
        control = known.control.with_share(known.thinking_share)
        keeper = Timekeeper(control, started.length, known.reserve_seconds, server_control=known.server_control)
        if chosen_control:
            keeper = Timekeeper(chosen_control, started.length)
        tournament = self._entry.id if self._entry else None
        match = MatchInfo(known.id, server.name, self._player, name, started.length, tournament, server.strength_name)
        resources = self._resources
        thinker = at_strength(resources.thinker, server.strength)
        self.table = Table(match, self._link, thinker, keeper, resources.stream, self._tasks, server.resign_lost_games)
        self.table.handle(started)
        if self._entry:
            self.entrant.sat_down(self._entry, match.id)
        if server.greeting and not started.resumed:
            self._link.send(Say(server.greeting))

    def _play(self, table: Table, event: wire.Event, read_seconds_ago: float = 0.0) -> None:
        table.handle(event, read_seconds_ago)
        if isinstance(event, wire.Moved | wire.GameEnded | wire.MatchEnded):
            self.matchmaker.note_progress()
        match event:
            case wire.MatchEnded():
                self._file.memory.matches.pop(table.match.opponent, None)
                self._file.save()
                if self._entry:
                    self.entrant.played(self._entry, event.we_won)
            case wire.GameEnded() if self.closed and not table.match.length:
                self._link.send(Leave())  # leaving is the only way to end an unlimited match
            case wire.Moved() | wire.GameStarted() | wire.MatchInterrupted():
                self.has_moved |= isinstance(event, wire.Moved)
                self.remember_clock()
        if table.is_over:
            self.table = self._entry = self._asked_to_leave_at = None
            self._stand_up(event)

    def _stand_up(self, event: wire.Event) -> None:
        self.matchmaker.stand_up()
        self._keeps_seat = not self._server.traits.saves_matches and isinstance(event, wire.MatchInterrupted)

    def _send(self, action: Action) -> None:
        self._link.send(action)
        if isinstance(action, Decline):
            self._resources.stream.publish(InvitationDeclined(self._server.name, action.opponent, action.reason))

    def _read_entries(self) -> dict[int, TournamentChanged]:
        entries = self._file.memory.tournaments
        return {number: entry.event(self._server.name, self._player) for number, entry in entries.items()}

    def _entry_changed(self, entry: TournamentEntry) -> None:
        self._file.save()
        now, publish = entry.event(self._server.name, self._player), self._resources.stream.publish
        before, self.entries[entry.id] = self.entries.get(entry.id), now
        if before and before.entry != now.entry:
            before = None
        told = {(one.number, one.result) for one in before.rounds} if before else set()
        for one in now.rounds:
            if (one.number, one.result) not in told:
                publish(RoundChanged(now.server, now.id, now.title, one))
        publish(replace(now, is_news=before is None or (before.state, before.place) != (now.state, now.place)))
