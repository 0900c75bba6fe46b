"""The state directory, and what the daemon remembers there about each server between runs."""

import asyncio
import errno
import fcntl
import logging
import os
from collections.abc import AsyncIterator, Iterable, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager, suppress
from itertools import chain, count
from pathlib import Path
from typing import Literal, Self

from pydantic import BaseModel, Field, ValidationError

from bot.config.server import ServerConfig
from bot.config.time_control import Share, TimeControl
from bot.daemon.tournament.entrant import TournamentEntry
from engine.errors import InputError
from engine.files import replace_file

MAX_REMEMBERED_MATCHES = 200
RETRY_SECONDS = 30
_DISK_TROUBLE = (errno.EROFS, errno.ENOSPC, errno.EDQUOT)

log = logging.getLogger(__name__)


@contextmanager
def locked(directory: Path) -> Iterator[None]:
    """Locks the state directory against other daemons.

    The lock is on the directory itself, so it needs no room on the disk, and it is released when the process ends.
    """
    try:
        directory.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(directory, os.O_RDONLY | os.O_DIRECTORY)
    except OSError as error:
        if error.errno not in _DISK_TROUBLE:
            cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
            raise InputError(f"state_dir: cannot use {directory}: {cause}") from None
        log.error("Cannot make %s (%s): playing on, but nothing will be kept", directory, error.strerror)
        descriptor = None
    if descriptor is None:
        yield
        return
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"state_dir: another daemon is using {directory}") from None
        yield
    finally:
        os.close(descriptor)


def write_state(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    replace_file(path, text.encode())


class UnfinishedMatch(BaseModel):
    """What the bot needs in order to resume a saved match with the same id and the same clock."""

    id: str
    length: int
    control: TimeControl
    reserve_seconds: float | None = Field(default=None, ge=0, allow_inf_nan=False)
    """What is left of the bot's reserve, or None if the server keeps the clock."""
    thinking_share: Share = 1.0
    """The share of the allowed time that the bot uses, which is the time control's `thinking_share`.

    It is stored beside the time control because older readers of the state file's version 1 ignore an unknown key here,
    but would refuse one inside the time control.
    """
    server_control: str | None = None
    """The server's time control in words, if the server keeps the clock."""
    is_casual: bool = False
    """Whether the match is known not to be a round of a tournament."""

    @classmethod
    def under(cls, control: TimeControl, id: str, length: int, reserve_seconds: float | None = None) -> Self:
        share = control.thinking_share
        return cls(id=id, length=length, control=control, reserve_seconds=reserve_seconds, thinking_share=share)


class AccountIdentity(BaseModel):
    """The account that a state file belongs to. The server's name is not enough, as it may change or be reused."""

    protocol: str
    address: str
    username: str

    @classmethod
    def of(cls, server: ServerConfig) -> Self:
        return cls(protocol=server.protocol, address=server.address, username=server.username)

    def has_name_of(self, server: ServerConfig) -> bool:
        return (self.protocol, self.username.lower()) == (server.protocol, server.username.lower())

    def is_that_of(self, server: ServerConfig) -> bool:
        try:
            return self.has_name_of(server) and server.model_copy(update=dict(self)).shares_account_with(server)
        except ValueError:  # the stored address is one that no config could have
            return False


class _Owned(BaseModel):
    account: AccountIdentity | None = None
    """The file's owner. It is None in a file that an earlier release wrote."""


def memory_names(state_dir: Path, servers: Sequence[ServerConfig], in_use: Iterable[str]) -> list[str]:
    """Returns the name of the state file for each server. `in_use` are the names that other sessions have taken.

    A file is named after the server that began it, and then stays with that account under any later name.
    """
    owners: dict[str, AccountIdentity | None] = {}
    with suppress(OSError):
        for path in sorted((state_dir / "servers").glob("*.json")):
            with suppress(OSError, ValidationError):
                owners[path.stem] = _Owned.model_validate_json(path.read_bytes()).account
    taken = set(in_use)
    names: dict[int, str] = {}
    for index, server in enumerate(servers):
        own = [name for name, owner in owners.items() if name not in taken and owner and owner.is_that_of(server)]
        if own:
            names[index] = server.name.lower() if server.name.lower() in own else own[0]
            taken.add(names[index])
    for index, server in enumerate(servers):
        if index not in names:
            # The same name and username at another address is a server that has moved.
            choices = chain([server.name.lower()], (f"{server.name.lower()}~{number}" for number in count(2)))
            free = (name for name in choices if name not in taken)
            names[index] = next(name for name in free if not (owner := owners.get(name)) or owner.has_name_of(server))
            taken.add(names[index])
    return [names[index] for index in range(len(servers))]


class ServerMemory(_Owned):
    """The content of one server's state file."""

    version: Literal[1] = 1
    protocol_state: str | None = None
    """State that the protocol has asked to have saved, such as which game was the Crawford game."""
    matches: dict[str, UnfinishedMatch] = Field(default_factory=dict)
    """The unfinished matches by opponent, with the oldest first."""
    tournaments: dict[int, TournamentEntry] = Field(default_factory=dict)

    def remember(self, opponent: str, match: UnfinishedMatch) -> None:
        self.matches.pop(opponent, None)
        self.matches[opponent] = match
        if len(self.matches) > MAX_REMEMBERED_MATCHES:
            del self.matches[next(iter(self.matches))]

    def keep_only(self, opponents: frozenset[str]) -> None:
        """Forgets unfinished matches with all but `opponents`, so that a new match is not taken for an old one."""
        self.matches = {opponent: match for opponent, match in self.matches.items() if opponent in opponents}


class MemoryFile:
    """One server's state file. Change `memory`, and then call `save`.

    The file is written on a thread. If that fails, play goes on, but a restart would lose the changes.
    """

    def __init__(self, state_dir: Path, name: str) -> None:
        self.name = name.lower()
        self._path = state_dir / "servers" / f"{self.name}.json"
        self._changed = asyncio.Event()
        self._is_closing = False
        self.problem: str | None = None
        """Why the file cannot be written at present, or None if it can."""
        self.memory = self._read()
        self._written = self.memory.model_dump_json(indent=1)

    def save(self) -> None:
        self._changed.set()

    @asynccontextmanager
    async def writing(self) -> AsyncIterator[None]:
        writer = asyncio.create_task(self._keep_writing())
        try:
            yield
        finally:
            self._is_closing = True
            self.save()
            await writer

    async def _keep_writing(self) -> None:
        while not self._is_closing or self._changed.is_set():
            with suppress(TimeoutError):
                async with asyncio.timeout(RETRY_SECONDS if self.problem else None):
                    await self._changed.wait()
            self._changed.clear()
            try:
                if (text := self.memory.model_dump_json(indent=1)) != self._written:
                    await asyncio.to_thread(write_state, self._path, text)
            except Exception as error:
                if not self.problem:
                    log.error("Cannot write %s (%s): a restart would forget clocks and tournaments", self._path, error)
                self.problem = f"{self._path.name} cannot be written"
            else:
                self._written, self.problem = text, None

    def _read(self) -> ServerMemory:
        try:
            return ServerMemory.model_validate_json(self._path.read_bytes())
        except FileNotFoundError:
            pass
        except OSError as error:
            log.error("Cannot read %s (%s): starting without it", self._path, error.strerror)
        except ValidationError:
            aside = self._path.with_suffix(".unreadable")
            log.error("%s is damaged or of a newer version: moving it to %s", self._path, aside.name)
            with suppress(OSError):
                self._path.replace(aside)
        return ServerMemory()
