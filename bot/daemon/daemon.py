"""The daemon, which runs the bot's servers and carries out the operator's commands.

The operator's methods return at once. A request that cannot be met raises InputError, whose message is the answer.
"""

import asyncio
import logging
import time
import uuid
from collections.abc import Awaitable, Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

from bot.clock.loop_lag import loop_lag
from bot.config.server import ServerConfig
from bot.config.settings import Config
from bot.config.strength import Strength
from bot.config.time_control import TimeControl, parse_control
from bot.config.values import check_player_name
from bot.daemon.connecting import Connector, connect
from bot.daemon.events import ClusterChanged, MatchInfo, Mode, ModeChanged, Reloaded, ServerChanged, TournamentChanged
from bot.daemon.login import FindUnfinished, Login, Resources
from bot.daemon.session import ServerSession
from bot.daemon.state import AccountIdentity, memory_names
from bot.daemon.stream import Stream
from bot.daemon.table.table import Table, TableView
from bot.daemon.table.timekeeper import Timekeeper
from bot.thinker.interface import Thinker, ThinkerStatus
from bot.thinker.strength import at_strength
from engine.errors import InputError
from engine.rules.stakes import MAX_MATCH_LENGTH
from protocols import events as wire
from protocols.link import Link, LinkError

CLUSTER_POLL_SECONDS = 0.5
LISTENER_SECONDS = 3
"""How long listeners get, after the last event, to finish what they have."""
RELOADED_KEYS = ("grace_seconds", "servers", "time_controls", "time_control_rules")
"""The top-level keys that a reload applies. Every other key keeps its value until a restart."""

Listener = Callable[["Daemon"], Awaitable[None]]
"""A coroutine that runs beside the daemon and follows its events. To miss none, it must subscribe before its first
await. It ends when the stream of events does.
"""

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Status:
    mode: Mode
    started_at: float
    servers: tuple[ServerChanged, ...]
    tables: tuple[TableView, ...]
    tournaments: tuple[TournamentChanged, ...]
    cluster: ThinkerStatus
    problems: tuple[str, ...] = ()
    """The servers' problems, other than being offline, and the listeners that have failed."""


class Daemon:
    """The running bot. It keeps a session for each server, and publishes all that happens on `stream`."""

    def __init__(
        self,
        config: Config,
        thinker: Thinker,
        read_config: Callable[[], Config] | None = None,
        connector: Connector = connect,
    ) -> None:
        """The caller must hold the lock on the state directory. `reload` calls `read_config` to get the new config."""
        self.stream = Stream()
        self.thinker = thinker
        self.mode: Mode = "running"
        self._resources = Resources(config, thinker, self.stream)
        self._read_config = read_config
        self._connector = connector
        self._started_at = time.time()
        self._sessions: list[ServerSession] = []
        self._hosted: list[Table] = []
        self._changed = asyncio.Event()
        self._leave_at = float("inf")
        self._failed_listeners: list[str] = []

    @property
    def config(self) -> Config:
        return self._resources.config

    async def run(self, listeners: Iterable[Listener] = ()) -> None:
        """Runs until the daemon is drained or stopped. Raises InputError if every server has refused the login."""
        listening = [asyncio.create_task(self._listen(listener)) for listener in listeners]
        try:
            await asyncio.sleep(0)
            self.stream.publish(ModeChanged(self.mode))
            with loop_lag().measuring():
                async with asyncio.TaskGroup() as tasks:
                    refusals = await self._supervise(tasks)
                    self.stop()
        finally:
            self.mode = "stopped"
            for table in self._hosted:
                table.handle(wire.MatchInterrupted("the daemon left"))
            self.stream.publish(ModeChanged("stopped"))
            self.stream.close()
            with suppress(TimeoutError):
                async with asyncio.timeout(LISTENER_SECONDS):
                    await asyncio.gather(*listening)
        if refusals:
            raise InputError(refusals)

    def status(self) -> Status:
        sessions = self._sessions
        problems = [f"{session.server.name}: {problem}" for session in sessions for problem in session.problems]
        return Status(
            self.mode,
            self._started_at,
            tuple(session.status for session in sessions),
            tuple(table.view() for table in self._tables()),
            tuple(tournament for session in sessions for tournament in session.tournaments),
            self.thinker.status(),
            (*problems, *self._failed_listeners),
        )

    def consult_records(self, find_unfinished: FindUnfinished) -> None:
        """Sets how to find a resumed match in the records, so that it keeps its id even if the state file
        has lost it.
        """
        self._resources.find_unfinished = find_unfinished

    def pause(self) -> None:
        """Stops new matches from beginning. Running matches go on."""
        self._require_staying()
        self._set_mode("paused")

    def resume(self) -> None:
        self._require_staying()
        self._set_mode("running")

    def drain(self, grace_seconds: float | None = None) -> None:
        """Finishes the running matches, and then stops. Those still running after the grace time are left saved."""
        if grace_seconds is not None:
            self._leave_at = min(self._leave_at, time.monotonic() + grace_seconds)
        if self.mode != "stopped":
            self._set_mode("draining")

    def stop(self) -> None:
        """Disconnects at once. A server saves the match of a player who disconnects."""
        self._set_mode("stopped")

    def invite(
        self, server: str | None, opponent: str, length: int | None, time_control: str | None = None
    ) -> asyncio.Future[str | None]:
        """Invites a player. A length of None resumes a saved match. The server may be None if there is only one.

        The future gets the server's refusal, or None once the server has passed the invitation on. A server may never
        answer. If `server` names a [[servers]] table with several usernames, each one that is free invites.
        """
        logins = self._logins(server, "invitations")
        try:
            check_player_name(opponent)
        except ValueError as error:
            raise InputError(str(error)) from None
        if length is not None and not 0 <= length <= MAX_MATCH_LENGTH:
            raise InputError(f"a match is 1 to {MAX_MATCH_LENGTH} points long, not {length}")
        control = parse_control(time_control, self.config.controls) if time_control else None
        if all(login.closed for login in logins):
            raise InputError(f"no match may begin: the daemon is {self.mode}")
        free = [login for login in logins if not (login.closed or login.matchmaker.is_engaged)]
        if not free:
            raise InputError("there is already a match on that server")
        return _joint_answer([login.invite(opponent, length, control) for login in free])

    def join_tournament(self, server: str | None, tournament: int) -> None:
        """Asks to enter a tournament. The director's answer arrives later, as a TournamentChanged event."""
        if not 0 <= tournament < 10**9:
            raise InputError(f"there is no tournament {tournament}")
        self._require_staying()
        for login in self._logins(server, "tournaments"):
            login.entrant.join(tournament)

    def withdraw(self, server: str | None, tournament: int) -> bool:
        """Withdraws from a tournament. Returns whether it had begun, in which case the remaining rounds are
        forfeited.
        """
        entries = [login.entrant.withdraw(tournament) for login in self._logins(server, "tournaments")]
        if not any(entries):
            raise InputError(f"the bot is not in tournament {tournament}")
        return any(entry and entry.state == "playing" for entry in entries)

    def leave(self, match: str) -> list[MatchInfo]:
        """Leaves a running match. FIBS saves the match, and on bgammon.org it is lost.

        The match is named by its id or the start of its id, by its server, or by its opponent.
        """
        tables = self._named_tables(match)
        logins = [one.login for one in self._sessions if one.login and one.login.table in tables]
        if not logins:
            raise InputError("only a match on one of the config's servers can be left")
        for login in logins:
            login.check_may_leave()
        for login in logins:
            login.leave_match()
        return [table.match for table in tables]

    def tell(self, server: str, player: str, text: str) -> None:
        self._logins(server, "private messages")[0].tell(player, text)

    def set_time_control(self, match: str, time_control: str) -> list[MatchInfo]:
        """Changes the time control of a running match, and returns the matches that were changed.

        The match is named by its id or the start of its id, by its server, or by its opponent. The name of a
        [[servers]] table with `usernames` means all of its running matches, except the matches whose clock the server
        keeps.
        """
        control, tables = parse_control(time_control, self.config.controls), self._named_tables(match)
        # If the server keeps every clock, the first table refuses and says so.
        tables = [table for table in tables if not table.timekeeper.kept_by_server] or tables
        for table in tables:
            table.set_control(control)
        for session in self._sessions:
            if session.login:
                session.login.remember_clock()
        return [table.match for table in tables]

    async def reload(self) -> list[str]:
        """Reads the config again, and returns the changed keys that need a restart. A bad config changes nothing."""
        if self._read_config is None:
            raise InputError("this daemon has no config file")
        new = await asyncio.to_thread(self._read_config)
        self._require_staying()
        self._resources.config = self.config.model_copy(update={key: getattr(new, key) for key in RELOADED_KEYS})
        successors = _successors(self._sessions, new.servers)
        for session in self._sessions:
            session.is_dropped = session not in successors
        for session, server in successors.items():
            session.reconfigure(server)
        self._set_mode(self.mode)
        self.stream.publish(Reloaded())
        return [key for key in Config.model_fields if getattr(new, key) != getattr(self.config, key)]

    async def play_match(
        self,
        link: Link,
        server: str,
        player: str,
        control: TimeControl,
        strength: Strength | None = None,
        match_id: str = "",
        seed: int | None = None,
    ) -> None:
        """Plays one match over a connection that belongs to no configured server, such as a match on the web page.

        It runs from the connection's MatchStarted event to the end of the match. With a seed, the mistakes of a
        weakened bot are repeatable.
        """
        if self.mode != "running":
            raise InputError(f"no match may begin: the daemon is {self.mode}")
        table, thinker = None, at_strength(self.thinker, strength, seed)
        async with asyncio.TaskGroup() as tasks:
            try:
                with suppress(LinkError):
                    async for event in link:
                        if table is None and isinstance(event, wire.MatchStarted):
                            match = MatchInfo(
                                match_id or uuid.uuid4().hex, server, player, event.opponent, event.length
                            )
                            match = replace(match, strength=strength.name if strength else None)
                            keeper = Timekeeper(control, event.length)
                            table = Table(match, link, thinker, keeper, self.stream, tasks)
                            self._hosted.append(table)
                        if table:
                            table.handle(event)
                            if table.is_over:
                                break
            finally:
                if table:
                    table.handle(wire.MatchInterrupted("the opponent left"))
                    self._hosted.remove(table)
                    self._changed.set()

    async def _supervise(self, tasks: asyncio.TaskGroup) -> str | None:
        """Starts sessions and reports the cluster's changes until it is time to stop.

        If it stops because every server has refused the login, it returns their refusals.
        """
        cluster = None
        while self.mode != "stopped" and time.monotonic() < self._leave_at:
            self._changed.clear()
            if self.mode != "draining":
                self._start_sessions(tasks)
            elif not self._sessions and not self._hosted:
                break
            statuses = [session.status for session in self._sessions]
            if statuses and not self._hosted and all(status.state == "refused" for status in statuses):
                return "; ".join(f"cannot log in to {status.server}: {status.detail}" for status in statuses)
            seen = self.thinker.status()
            if cluster != (cluster := (seen.workers, seen.threads, seen.problem)):
                self.stream.publish(ClusterChanged(*cluster))
            with suppress(TimeoutError):
                async with asyncio.timeout_at(min(self._leave_at, time.monotonic() + CLUSTER_POLL_SECONDS)):
                    await self._changed.wait()
        return None

    def _start_sessions(self, tasks: asyncio.TaskGroup) -> None:
        """Starts a session for each configured server that has none.

        A server has to wait while a session that is ending still has its name, or may have its account.
        """
        names = {session.server.name.lower() for session in self._sessions}
        servers = [
            server
            for server in self.config.servers
            if server.name.lower() not in names and not any(one.may_collide_with(server) for one in self._sessions)
        ]
        if not servers:
            return
        in_use = [session.memory_name for session in self._sessions]
        for server, name in zip(servers, memory_names(self.config.state_dir, servers, in_use), strict=True):
            self._sessions.append(
                session := ServerSession(self._resources, server, self._connector, self._changed.set, name)
            )
            session.set_mode(self.mode)
            tasks.create_task(self._attend(session))

    async def _attend(self, session: ServerSession) -> None:
        try:
            await session.run()
        finally:
            self._sessions.remove(session)
            self._changed.set()

    async def _listen(self, listener: Listener) -> None:
        try:
            await listener(self)
        except (Exception, asyncio.CancelledError) as error:
            task = asyncio.current_task()
            if task and task.cancelling() and isinstance(error, asyncio.CancelledError):
                raise  # any other cancellation has leaked from something that the listener awaited
            name = getattr(listener, "__qualname__", "a listener")
            log.exception("A listener failed; the daemon plays on without %s", name)
            self._failed_listeners.append(f"{name} has stopped after a fault; see the log, and restart the daemon")

    def _set_mode(self, mode: Mode) -> None:
        if mode not in (self.mode, "stopped"):  # `run` publishes `stopped`, once the daemon has really stopped
            self.stream.publish(ModeChanged(mode))
        self.mode = mode
        for session in self._sessions:
            session.set_mode("draining" if session.is_dropped and mode != "stopped" else mode)
        self._changed.set()

    def _require_staying(self) -> None:
        if self.mode in ("draining", "stopped"):
            raise InputError("the daemon is shutting down")

    def _tables(self) -> Iterator[Table]:
        for session in self._sessions:
            if session.login and session.login.table:
                yield session.login.table
        yield from self._hosted

    def _named_tables(self, match: str) -> list[Table]:
        wanted = match.strip().lower()
        family = {one.server.name for one in self._sessions if one.server.is_called(wanted)}
        tables = [
            table
            for table in self._tables()
            if table.match.server in family
            or wanted in (table.match.server.lower(), table.match.opponent.lower())
            or (len(wanted) >= 4 and table.match.id.startswith(wanted))
        ]
        if not tables or (len(tables) > 1 and any(table.match.server not in family for table in tables)):
            raise InputError(f"{match!r:.50} names {len(tables) or 'no'} running matches")
        return tables

    def _logins(
        self, server: str | None, purpose: Literal["invitations", "tournaments", "private messages"]
    ) -> list[Login]:
        """Returns the logins that are online for the named server, or for all the usernames of the named table."""
        sessions = self._sessions
        names = ", ".join(session.server.name for session in sessions) or "none"
        if server is None and len({session.server.table_name for session in sessions}) != 1:
            raise InputError(f"name a server; there are: {names}")
        named = [session for session in sessions if server is None or session.server.is_called(server)]
        if not named:
            raise InputError(f"there is no server {server!r:.50}; there are: {names}")
        first = named[0].server
        name = first.table_name if len(named) > 1 else first.name
        if not (first.traits.has_invitations if purpose == "invitations" else first.traits.has_tells):
            raise InputError(f"{name} has no {purpose}")
        logins = [session.login for session in named if session.login]
        if not logins:
            raise InputError(f"{name} is not online")
        return logins


def _successors(sessions: list[ServerSession], servers: Iterable[ServerConfig]) -> dict[ServerSession, ServerConfig]:
    """Pairs each running session with its server in a reloaded config.

    A session follows its account, whatever the server is now called. Failing that, a server that has kept its name and
    its username is taken to have moved to another address.
    """
    unclaimed = list(servers)
    found: dict[ServerSession, ServerConfig] = {}
    for is_same in (ServerConfig.shares_account_with, _has_only_moved):
        for session in sessions:
            if session not in found and (
                server := next((one for one in unclaimed if is_same(session.server, one)), None)
            ):
                found[session] = server
                unclaimed.remove(server)
    return found


def _has_only_moved(old: ServerConfig, new: ServerConfig) -> bool:
    return old.name.lower() == new.name.lower() and AccountIdentity.of(old).has_name_of(new)


def _joint_answer(answers: list[asyncio.Future[str | None]]) -> asyncio.Future[str | None]:
    """Combines the answers to several invitations: None as soon as one is passed on, or else the last refusal."""
    if len(answers) == 1:
        return answers[0]
    joint: asyncio.Future[str | None] = asyncio.get_running_loop().create_future()

    def note(answer: asyncio.Future[str | None]) -> None:
        if not joint.done() and (answer.result() is None or all(one.done() and one.result() for one in answers)):
            joint.set_result(answer.result())

    for answer in answers:
        answer.add_done_callback(note)
    return joint
