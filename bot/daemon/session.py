"""Keeps the daemon connected to one server, and reconnects whenever the connection is lost."""

import asyncio
import logging
import random
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from bot.config.server import ServerConfig
from bot.daemon.connecting import Connector, needs_new_connection, server_failure
from bot.daemon.events import Mode, RoundAtRisk, ServerChanged, ServerState, TournamentChanged
from bot.daemon.login import Login, Resources
from bot.daemon.matchmaking import Backoffs
from bot.daemon.state import AccountIdentity, MemoryFile
from engine.errors import InputError
from protocols import events as wire
from protocols.link import HungUpError, Link, LinkError, LoginError

TICK_SECONDS = 0.25
STEADY_SECONDS = 60
"""A connection that lasted this long, or saw a move, resets the wait before reconnecting to its shortest."""
REJOIN_WAIT_SECONDS = 15
"""The longest wait before reconnecting while there is an interrupted match to get back to."""
RIVAL_TIMES = 2
"""Being disconnected this many times in a row shows that another program, a rival, logs in with the bot's name. A
single time may be the network's fault.
"""
RIVAL_WAIT_SECONDS, LONGEST_RIVAL_WAIT_SECONDS = 15, 240
RIVAL_GONE_SECONDS = 300
"""Once a connection has lasted this long, the rival program is taken to be gone."""
BEHIND_SECONDS = 1.0
"""If a line from the server has waited this long behind other lines, the daemon reports that it is behind."""
CAUGHT_UP_SECONDS = 30
"""The daemon counts as having caught up once it has not been behind for this long."""

_CLOSED: dict[Mode, str | None] = {
    "running": None,
    "paused": "Sorry, I am taking a break. Please try again later.",
    "draining": "Sorry, I am about to log out.",
    "stopped": "Sorry, I am about to log out.",
}

log = logging.getLogger(__name__)


class ServerSession:
    """The daemon's attendance at one server. It outlives connections, and has one `Login` for each."""

    def __init__(
        self,
        resources: Resources,
        server: ServerConfig,
        connect: Connector,
        changed: Callable[[], None],
        memory_name: str | None = None,
    ) -> None:
        self.server = server
        self.is_dropped = False
        """Whether a reload has removed this account from the config, so that the session only finishes its match."""
        self.login: Login | None = None
        self.status = ServerChanged(server.name, "connecting", server.username, strength=server.strength_name)
        self._resources = resources
        self._connect = connect
        self._changed = changed
        self._file = MemoryFile(resources.config.state_dir, memory_name or server.name)
        self._file.memory.account = AccountIdentity.of(server)
        self._mode: Mode = "running"
        self._connected_with = server
        """The config with which the newest connection was made. `server` may have been reloaded since."""
        self._interrupted: tuple[str, float] | None = None
        """The opponent of a match that a lost connection interrupted, and until when the bot tries to get back to it.
        """
        self._wake = asyncio.Event()
        self._hang_up: asyncio.Timeout | None = None
        """The timeout around the open connection. Making it expire closes the connection."""
        self._failures = 0
        self._backoffs = Backoffs(resources.now)
        self._was_hung_up_on = False
        self._times_thrown_off = 0
        self._logged_in_at = 0.0
        self._behind_until: float | None = None
        self._offline_risks: list[RoundAtRisk] = []

    @property
    def memory_name(self) -> str:
        return self._file.name

    @property
    def tournaments(self) -> list[TournamentChanged]:
        """The state of each tournament that the bot has entered on this server.

        The events that the present login has already built are used again, as the status is asked for often.
        """
        known = self.login.entries if self.login else {}
        entries = self._file.memory.tournaments.values()
        return [known.get(entry.id) or entry.event(self.server.name, self.status.player) for entry in entries]

    @property
    def problems(self) -> list[str]:
        """Everything that is wrong with this server, other than being offline."""
        problems = [str(risk) for risk in (self.login.risks.values() if self.login else self._offline_risks)]
        problems += self._backoffs.problems
        if self._file.problem:
            problems.append(self._file.problem)
        if self._has_rival:
            problems.append(self._rival_words)
        if self._behind_until is not None and self._resources.now() < self._behind_until:
            problems.append("the server sends more than the daemon can read in time")
        return problems

    def may_collide_with(self, server: ServerConfig) -> bool:
        """Whether a login to `server` could disconnect this session, which is on its way out.

        Addresses are not compared, because one server can have several.
        """
        return (self.is_dropped or self._is_outdated) and AccountIdentity.of(self._connected_with).has_name_of(server)

    def set_mode(self, mode: Mode) -> None:
        self._mode = mode
        self._wake.set()
        self._review()

    def reconfigure(self, server: ServerConfig) -> None:
        """Applies a reloaded config. New rules hold at once, and a new address after the running match.

        A login that was refused is tried again.
        """
        self.server, self.status = server, replace(self.status, server=server.name)
        self._file.memory.account = AccountIdentity.of(server)
        self._file.save()
        if self.login:
            self.login.reconfigure(server)
        if self.status.state == "refused":
            self._report("offline", "the config was reloaded")
        elif self.status.strength != server.strength_name:
            self.status = replace(self.status, strength=server.strength_name)
        self._wake.set()
        self._review()

    async def run(self) -> None:
        """Stays connected until the mode is `stopped`, or is `draining` with no match left."""
        async with self._file.writing():
            while not (self._mode in ("draining", "stopped") and self._stays_away):
                if self.status.state == "refused" or self._stays_away:
                    await self._sleep(None)
                elif wait_seconds := await self._connect_once():
                    await self._sleep(wait_seconds)
        if self.status.state not in ("refused", "closed"):
            self._report("closed")

    @property
    def _interrupted_opponent(self) -> str | None:
        return self._interrupted[0] if self._interrupted and self._resources.now() < self._interrupted[1] else None

    @property
    def _has_rival(self) -> bool:
        return self._times_thrown_off >= RIVAL_TIMES

    @property
    def _rival_words(self) -> str:
        return f"another login as {self.status.player} keeps throwing the bot off; stop the other program"

    @property
    def _is_outdated(self) -> bool:
        return needs_new_connection(self._connected_with, self.server)

    @property
    def _has_match(self) -> bool:
        """Whether a match is running, or can still be resumed. Only `stop` hangs up on such a match."""
        return (self.login is not None and self.login.is_engaged) or self._interrupted_opponent is not None

    @property
    def _stays_away(self) -> bool:
        if self._mode == "stopped":
            return True
        if self._has_match:
            return False
        # Where the bot hosts the match, being connected is an offer that anybody can take up, so a pause disconnects.
        return self._mode == "draining" or (self._mode == "paused" and not self.server.traits.has_invitations)

    async def _sleep(self, seconds: float | None) -> None:
        self._wake.clear()
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._wake.wait()

    async def _connect_once(self) -> float:
        """Makes one connection and follows it to its end. Returns how many seconds to wait before the next."""
        began = self._resources.now()
        if not (self._is_outdated and self._has_match):
            self._connected_with = self.server
        self._report("connecting")
        hang_up = asyncio.timeout(None)
        try:
            async with hang_up, asyncio.TaskGroup() as tasks:
                self._hang_up = hang_up
                ticking = tasks.create_task(self._tick())
                failure = await self._follow_connection(tasks)
                ticking.cancel()
        except Exception as error:
            if hang_up.expired():
                self._report("closed")
                return 0.0
            log.exception("%s: unexpected fault", self.server.name)
            failure = LinkError(f"unexpected fault: {error!r:.100}")
        finally:
            self._hang_up = None
        why = str(failure) if self.status.state == "online" else server_failure(self._connected_with, failure)
        if isinstance(failure, LoginError | InputError):
            self._interrupted = None
            self._report("refused", why)
            return 0.0
        if self._resources.now() - began >= STEADY_SECONDS:
            self._failures = 0
        longest = min(self.server.reconnect_seconds * 2 ** min(self._failures, 40), self.server.max_reconnect_seconds)
        self._failures += 1
        wait_seconds = longest * random.uniform(0.8, 1)  # jitter, so that many bots do not reconnect together
        self._was_hung_up_on = isinstance(failure, HungUpError)
        if self._has_rival:
            doublings = min(self._times_thrown_off - RIVAL_TIMES, 40)
            why, wait_seconds = self._rival_words, min(RIVAL_WAIT_SECONDS * 2**doublings, LONGEST_RIVAL_WAIT_SECONDS)
        self._report("offline", f"{why}; trying again in {wait_seconds:.1f} s")
        return min(wait_seconds, REJOIN_WAIT_SECONDS) if self._has_match and not self._has_rival else wait_seconds

    async def _follow_connection(self, tasks: asyncio.TaskGroup) -> Exception:
        """Connects, and handles the server's events. Returns the error that ended the connection."""
        try:
            connection = self._connect(self._connected_with, self._file.memory.protocol_state)
        except InputError as error:
            return error
        reason = "the daemon left"
        try:
            async with connection as link:
                try:
                    async for event in link:
                        self._handle(event, link, tasks)
                    raise LinkError("the server closed the connection")
                except LinkError:
                    reason = "the connection was lost"
                    raise
                finally:
                    self._leave(reason)
        except (LinkError, OSError) as error:
            return error

    def _leave(self, reason: str) -> None:
        if login := self.login:
            if login.table:
                until = self._resources.now() + self._connected_with.traits.rejoin_seconds
                self._interrupted = login.table.match.opponent, until
            if login.has_moved:
                self._failures = 0
            login.interrupt(reason)
            self.login = None

    def _handle(self, event: wire.Event, link: Link, tasks: asyncio.TaskGroup) -> None:
        if (waited_seconds := link.waited_seconds) > BEHIND_SECONDS:
            self._note_behind(waited_seconds)
        match event:
            case wire.LoggedIn():
                was_thrown_off = event.was_name_in_use and self._was_hung_up_on
                self._times_thrown_off = self._times_thrown_off + 1 if was_thrown_off else 0
                self._logged_in_at, self._was_hung_up_on, self._offline_risks = self._resources.now(), False, []
                self.login = self.login or Login(
                    self._resources, self.server, event.name, link, self._file, tasks, self._backoffs
                )
                self.status = replace(self.status, player=event.name, rating=event.rating)
                self._report("online")
                self._review()
            case wire.RatingSeen() if event.rating != self.status.rating:
                self.status = replace(self.status, rating=event.rating)
                self._report(self.status.state)
            case wire.StateChanged():
                self._file.memory.protocol_state = event.state
                self._file.save()
            case _ if self.login:
                self.login.handle(event, waited_seconds)
                if self.login.table or isinstance(event, wire.SeatFreed):
                    self._interrupted = None
                if isinstance(event, wire.MatchEnded | wire.MatchInterrupted | wire.SeatFreed | wire.Told):
                    self._review()

    def _note_behind(self, waited_seconds: float) -> None:
        now = self._resources.now()
        if self._behind_until is None or now >= self._behind_until:
            fields = {"event": "behind", "server": self.server.name, "seconds": round(waited_seconds, 3)}
            log.warning(
                "%s: behind on the server's input: a line waited %.1f s, and such waits use up the bot's clock",
                *(self.server.name, waited_seconds),
                extra={"fields": fields},
            )
        self._behind_until = now + CAUGHT_UP_SECONDS

    def _warn_of_due_rounds(self) -> None:
        """Warns of each tournament round that is due while the bot is offline, once for each time that it
        is offline.
        """
        if not self._offline_risks:
            for entry in self._file.memory.tournaments.values():
                if entry.is_active and entry.due:
                    risk = entry.risk(self.server.name, "the bot is not logged in")
                    self._offline_risks.append(risk)
                    self._resources.stream.publish(risk)

    async def _tick(self) -> None:
        while True:
            await asyncio.sleep(TICK_SECONDS)
            self._review()

    def _review(self) -> None:
        """Hangs up if the bot should not be connected, and lets the login send any invitations or tells
        that are due.
        """
        is_outdated = self._is_outdated
        should_leave = self._stays_away or (is_outdated and not self._has_match)
        if should_leave and self._hang_up and not self._hang_up.expired():
            self._hang_up.reschedule(0)
        if self.login:
            self.login.closed = _CLOSED["draining" if is_outdated else self._mode]
            self.login.is_held_by_operator = self._mode != "running"
            self.login.interrupted_opponent = self._interrupted_opponent
            if self._resources.now() > self._logged_in_at + RIVAL_GONE_SECONDS:
                self._times_thrown_off = 0
            self.login.tick()

    def _report(self, state: ServerState, detail: str = "") -> None:
        player, rating = self.status.player, self.status.rating
        self.status = ServerChanged(self.server.name, state, player, rating, detail, self.server.strength_name)
        self._resources.stream.publish(self.status)
        if state in ("offline", "refused") or (state == "closed" and self._mode != "running"):
            self._warn_of_due_rounds()
        self._changed()
