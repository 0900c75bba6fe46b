"""Records the conversation with a server, and keeps the latest part of it in a file from which it can be replayed.

The file is written on a thread, and a failure to write loses only those lines.
"""

import asyncio
import fcntl
import logging
import math
import os
import queue
import stat
import threading
import time
from collections.abc import AsyncIterator, Callable
from contextlib import AbstractAsyncContextManager, asynccontextmanager, suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, BinaryIO

from bot.config.server import ServerConfig
from protocols.conversation.lines import GAP, HEADING, START_LINE, write_line
from protocols.conversation.recorder import ConversationRecorder
from protocols.conversation.values import ClientSetup
from protocols.link import Link
from protocols.machine import Machine, ServerClient, Watch

RETRY_SECONDS = 30
MAX_WAITING_BYTES = 32 << 20
_PARTS = 16
_TAIL_BYTES = 1 << 16

log = logging.getLogger(__name__)


class ConversationFile:
    """Appends to what earlier connections and runs have written. At the size limit, the older half is dropped."""

    def __init__(self, path: Path, max_bytes: int) -> None:
        self.part_bytes = max_bytes // _PARTS
        self._path, self._max_bytes = path, max_bytes
        self._waiting: queue.SimpleQueue[tuple[bytes, bool] | None] = queue.SimpleQueue()
        self._given_bytes = self._taken_bytes = 0  # each counter is changed by one thread only
        self._skipped: str | None = None
        """Why the latest text of the conversation was not passed to the writing thread, or None if it was."""
        self._lost: str | None = None
        """Why the writing thread could not add the latest text of the conversation to the file, or None if it could."""
        self._retry_at = math.inf
        self._file: BinaryIO | None = None
        self._thread = threading.Thread(target=self._keep_writing, name="conversation", daemon=True)
        self._thread.start()

    def write(self, text: str, begins_part: bool) -> None:
        if self._skipped and not begins_part:
            return
        if self._given_bytes - self._taken_bytes > MAX_WAITING_BYTES:
            self._skipped, self._retry_at = "the disk was too slow", time.monotonic() + RETRY_SECONDS
        elif len(text) > self._max_bytes // 4:
            self._skipped = f"{len(text)} bytes at once were too many for the cap: {text[:200]}"
            self._retry_at = time.monotonic() + RETRY_SECONDS * begins_part
        else:
            data = _gap(self._skipped) + text.encode()
            self._skipped = None
            self._given_bytes += len(data)
            self._waiting.put((data, begins_part))

    def needs_recap(self) -> bool:
        if time.monotonic() < self._retry_at:
            return False
        self._retry_at = math.inf
        return True

    def close(self) -> None:
        self._waiting.put(None)

    def wait(self, seconds: float) -> None:
        """Waits up to this long for the text that was written before `close` to reach the file."""
        self._thread.join(seconds)

    def _keep_writing(self) -> None:
        while item := self._waiting.get():
            data, begins_part = item
            if self._file and self._is_moved(self._file):
                self._give_up("the file was moved or emptied", retry_seconds=0)
            if begins_part or not self._lost:
                try:
                    self._append(_gap(self._lost) + data, begins_part)
                    self._lost = None
                except Exception as error:  # whatever the error, this thread must live to write the next part
                    cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
                    if cause != self._lost:
                        log.error("Cannot write %s (%s): playing on without it", self._path, cause)
                    self._give_up(cause, RETRY_SECONDS)
            self._taken_bytes += len(data)
        self._let_go()

    def _is_moved(self, file: BinaryIO) -> bool:
        try:
            there = self._path.stat()
            return not os.path.samestat(there, os.fstat(file.fileno())) or there.st_size < file.tell()
        except OSError:
            return True

    def _give_up(self, cause: str, retry_seconds: float) -> None:
        self._let_go()
        self._lost, self._retry_at = cause, time.monotonic() + retry_seconds

    def _let_go(self) -> None:
        file, self._file = self._file, None
        if file:
            with suppress(OSError):
                file.close()

    def _append(self, data: bytes, begins_part: bool) -> None:
        file = self._file = self._file or _opened(self._path)
        if file.tell() + len(data) > self._max_bytes:
            file = self._drop_older_half(file, begins_part)
        _add(file, data)

    def _drop_older_half(self, old: BinaryIO, may_drop_all: bool) -> BinaryIO:
        old.seek(max(old.tell() - self._max_bytes // 2, 0))
        tail = old.read().partition(b"\n")[2]
        if not (start := START_LINE.search(tail)) and not may_drop_all:
            raise OSError("no place to replay from is left within the cap")
        draft = self._path.with_name(f"{self._path.name}.part")
        new = _opened(draft)
        try:
            new.truncate(new.seek(len(HEADING)))
            _add(new, _gap("older lines were dropped at the cap") + (tail[start.start() :] if start else b""))
            draft.replace(self._path)
        except OSError:
            new.close()
            draft.unlink()
            raise
        self._let_go()
        self._file = new
        return new


def _gap(cause: str | None) -> bytes:
    return f"{write_line(GAP, cause)}\n".encode() if cause else b""


def _opened(path: Path) -> BinaryIO:
    """Opens and locks the file, makes it private to its owner, and seeks to the end of its last whole line.

    A file that is not a conversation is left untouched, and raises OSError.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NONBLOCK | os.O_NOFOLLOW | os.O_NOCTTY, 0o600)
    file = os.fdopen(descriptor, "r+b", buffering=0)
    try:
        if not stat.S_ISREG(os.fstat(descriptor).st_mode) or file.read(len(HEADING)) not in (b"", HEADING.encode()):
            raise OSError("something else than a conversation of this version is there")
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise OSError("another connection is writing to it") from None
        os.fchmod(descriptor, 0o600)
        end = file.seek(0, os.SEEK_END)
        while end and b"\n" not in (tail := os.pread(descriptor, min(end, _TAIL_BYTES), max(end - _TAIL_BYTES, 0))):
            end -= len(tail)
        if end:
            file.truncate(file.seek(end - len(tail.rpartition(b"\n")[2])))
        else:
            _add(file, HEADING.encode())
    except OSError:
        file.close()
        raise
    return file


def _add(file: BinaryIO, data: bytes) -> None:
    """Appends the data. If that fails partway, the file is cut back to what it was."""
    size = file.tell()
    try:
        while data:
            data = data[file.write(data) :]
    except OSError:
        file.truncate(size)
        raise


CLOSE_SECONDS = 2


@asynccontextmanager
async def recorded(
    open_link: Callable[[Watch], AbstractAsyncContextManager[Link]],
    server: ServerConfig,
    path: Path,
    options: dict[str, Any],
    password: str | None,
    saved_state: str | None,
) -> AsyncIterator[Link]:
    """Opens a connection to a server, and records the conversation in the file at `path`.

    `options` are the fields of the protocol's options.
    """
    account = ClientSetup(
        release=_release(),
        protocol=server.protocol,
        address=server.address,
        name=server.username,
        has_password=bool(password),
        settings={key: value for key, value in options.items() if key != "ca_file"},
        state=saved_state,
    )
    file = ConversationFile(path, round(server.conversation_megabytes * 1e6))
    recorder: ConversationRecorder | None = None

    def watch(client: ServerClient[Any], now: float) -> Machine[Any]:
        nonlocal recorder
        recorder = ConversationRecorder(client, now, time.time(), account, password, file)
        return recorder

    reason = "we hung up"
    try:
        async with open_link(watch) as link:
            yield link
    except Exception as error:
        reason = f"{type(error).__name__}: {error}"
        raise
    finally:
        if recorder:
            recorder.end(reason, asyncio.get_running_loop().time())
        file.close()
        await asyncio.to_thread(file.wait, CLOSE_SECONDS)


@cache
def _release() -> str:
    try:
        return metadata.version("rollgammon")
    except metadata.PackageNotFoundError:
        return "unknown"
