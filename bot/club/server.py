"""The club's server, which listens on a port and serves each connection from its login to its end."""

import asyncio
import logging
import os
from collections import Counter
from contextlib import AsyncExitStack
from typing import Self

from bot.clock.loop_lag import loop_lag
from bot.club.accounts import Account, Accounts
from bot.club.commands import Commands, LoggedOutError
from bot.club.connection import ClientConnection
from bot.club.director import Director
from bot.club.director_replies import DirectorReplies
from bot.club.lobby import ClubLobby, Member
from bot.club.login import log_in
from bot.club.manners import BadManners
from bot.club.matches import Matches
from bot.club.records import Records
from bot.club.results import Counts, Result
from bot.club.settings import AccountSettings, ClubSettings
from engine.errors import InputError

_log = logging.getLogger(__name__)


class Club:
    """The built-in server, which runs for as long as its `async with` block does.

    Entering the block raises InputError if the port or the state directory cannot be used.
    """

    port: int
    director: Director
    counts: Counts

    def __init__(self, settings: ClubSettings) -> None:
        self._settings = settings
        self._connections: dict[asyncio.Task[None], ClientConnection] = {}
        self._logins: Counter[str] = Counter()
        self._is_closing = False

    @property
    def address(self) -> str:
        host = self._settings.host
        return f"[{host}]:{self.port}" if ":" in host else f"{host}:{self.port}"

    async def __aenter__(self) -> Self:
        settings = self._settings
        async with AsyncExitStack() as stack:
            records = Records(settings.state_dir)
            stack.callback(records.close)
            self._accounts = Accounts(records, settings.limits.accounts)
            self._lobby = ClubLobby(self._accounts)
            self._matches = Matches(settings, self._lobby, records)
            self.counts = self._matches.counts
            self.director = self._matches.organiser = Director(self._lobby, self._matches, records)
            operators = {account.name for account in settings.accounts if account.operator}
            self._commands = Commands(
                self._lobby, self._matches, DirectorReplies(self.director, self._accounts, operators)
            )
            for account in settings.accounts:
                await self._provide(account)
            stack.push_async_callback(self._close, await self._listen())
            stack.enter_context(loop_lag().measuring())
            self.director.take_up()
            for tournament in settings.tournaments:
                self.director.open(tournament)
            self._stack = stack.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._stack.aclose()

    async def set_account(self, name: str, password: str) -> None:
        """Opens an account, or gives an existing one a new password."""
        if account := self._accounts.by_name.get(name):
            await self._accounts.set_password(account, password)
        else:
            await self._accounts.register(name, password)

    async def wait_for_results(self, count: int) -> list[Result]:
        """Returns the results of the matches finished since the club started, as soon as there are this many."""
        while len(self._matches.results) < count:
            self._matches.has_new_result.clear()
            await self._matches.has_new_result.wait()
        return list(self._matches.results)

    async def _provide(self, account: AccountSettings) -> None:
        try:
            if not (password := os.environ.get(account.password_env)):
                raise InputError("the variable that password_env names is not set")
            await self.set_account(account.name, password)
        except InputError as error:
            raise InputError(f"account {account.name}: {error}") from None

    async def _listen(self) -> asyncio.Server:
        host, port = self._settings.host, self._settings.port
        try:
            server = await asyncio.start_server(self._admit, host, port, limit=self._settings.limits.line_bytes)
        except (OSError, ValueError) as error:
            code = getattr(error, "errno", None) or 0
            raise InputError(f"cannot listen on {host}:{port}: {os.strerror(code) if code > 0 else error}") from None
        self.port = server.sockets[0].getsockname()[1]
        return server

    async def _close(self, server: asyncio.Server) -> None:
        self._is_closing = True
        server.close()
        self.director.stop()
        self._lobby.broadcast("*** ATTENTION ! FIBS will shut down in 0 seconds.")
        for connection in self._connections.values():
            connection.close()
        for member in list(self._lobby.members.values()):
            self._dismiss(member, f"{member.name} drops connection.")
        if self._connections:
            # Each connection's task ends once its last lines are sent. A client that reads nothing is cut off.
            await asyncio.gather(*(connection.wait_closed() for connection in self._connections.values()))
            await asyncio.gather(*self._connections)

    def _admit(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        limits = self._settings.limits
        host = (writer.get_extra_info("peername") or ["-"])[0]
        from_there = sum(connection.host == host for connection in self._connections.values())
        if (
            self._is_closing
            or len(self._connections) >= limits.connections
            or from_there >= limits.connections_per_address
        ):
            writer.write(b"** Too many connections. Please try again later.\r\n")
            writer.close()
            return
        connection = ClientConnection(reader, writer, host, self._settings.lag_seconds)
        attending = asyncio.create_task(self._attend(connection))
        self._connections[attending] = connection
        attending.add_done_callback(self._connections.pop)

    async def _attend(self, connection: ClientConnection) -> None:
        try:
            async with asyncio.timeout(self._settings.limits.login_seconds):
                login = await log_in(connection, self._accounts, self._settings)
            if login and not self._is_closing:
                await self._serve(self._welcome(connection, *login))
        except TimeoutError:
            connection.send("Connection timed out.")
        except EOFError:
            pass
        except Exception:
            _log.exception("closing the connection from %s after an internal error", connection.host)
        finally:
            connection.close()
            await connection.wait_closed()

    def _welcome(self, connection: ClientConnection, account: Account, client: str) -> Member:
        settings, name = self._settings, account.name
        if earlier := self._lobby.members.get(name):
            earlier.connection.close()
            self._dismiss(earlier, f"Closed old connection with user {name}.")
        if settings.misbehave and not connection.is_person:
            self._logins[name] += 1
            seed = None if settings.seed is None else f"{settings.seed} {name} {self._logins[name]}"
            connection.manners = BadManners(seed, settings.stall_rate)
        member = Member(account, connection, client, draws_board=connection.is_person)
        self._lobby.enter(member, is_again=earlier is not None)
        self.director.remind(name)
        return member

    async def _serve(self, member: Member) -> None:
        notice = f"{member.name} drops connection."
        try:
            while True:
                async with asyncio.timeout(self._settings.limits.idle_seconds):
                    line = await member.connection.read_line()
                await self._commands.run(member, member.connection.manners.heard(line))
        except LoggedOutError:
            notice = f"{member.name} logs out."
        except TimeoutError:
            notice = f"Connection with {member.name} timed out."
            member.send("Connection timed out.")
        finally:
            member.connection.close()
            self._dismiss(member, notice)

    def _dismiss(self, member: Member, notice: str) -> None:
        if self._lobby.members.get(member.name) is member:
            self._matches.interrupt(member, notice)
            self._lobby.leave(member, notice)
