"""The daemon's log, as text or JSON. It is written on a thread, so that a full pipe delays no move."""

import json
import logging
import queue
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime

from bot.config.settings import LogSettings

MAX_WAITING_LINES = 10_000
FLUSH_SECONDS = 2
PAUSE_SECONDS = 0.025
"""The writer's pause after each write. On a busy machine, waking it for every line would slow the event loop."""
OUR_PACKAGES = ("bot", "protocols", "engine")


def printable(text: str) -> str:
    """Escapes control characters, so that other people's text cannot start a line of its own or steer a terminal."""
    return "".join(one if one.isprintable() else one.encode("unicode_escape").decode() for one in text)


class TextFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        moment = datetime.fromtimestamp(record.created).isoformat(" ", "milliseconds")
        lines = [f"{moment} {record.levelname:7} {printable(record.getMessage())}"]
        if record.exc_info:
            lines += (f"    {printable(line)}" for line in self.formatException(record.exc_info).split("\n"))
        return "\n".join(lines)


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "version": 1,
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return json.dumps(line)


class _BackgroundHandler(logging.Handler):
    """Writes the log to standard error from a thread.

    When too many lines are waiting because nobody reads the log, new ones are dropped, and a line says how many.
    """

    def __init__(self) -> None:
        super().__init__()
        self._lines: queue.Queue[str | None] = queue.Queue(MAX_WAITING_LINES)
        self._dropped = 0
        """The number of dropped lines that the log has not reported yet. The handler's lock guards it."""
        self._writer = threading.Thread(target=self._write, name="log", daemon=True)
        self._writer.start()

    def emit(self, record: logging.LogRecord) -> None:
        try:
            self._lines.put_nowait(self.format(record))
        except queue.Full:
            self._dropped += 1

    def finish(self) -> None:
        with suppress(queue.Full):
            self._lines.put(None, timeout=FLUSH_SECONDS)
        self._writer.join(FLUSH_SECONDS)

    def _write(self) -> None:
        """Writes all the waiting lines at once, since a thread may wait milliseconds for the GIL after each write."""
        is_finished = False
        while not is_finished:
            lines = [self._lines.get()]
            assert self.lock
            with self.lock:
                lines += [self._lines.get_nowait() for _ in range(self._lines.qsize())]
                dropped, self._dropped = self._dropped, 0
            is_finished = None in lines
            if dropped:
                lines.append(self.format(_notice_of(dropped)))
            # A failure to write cannot be reported anywhere, and later lines may fare better.
            with suppress(Exception):
                sys.stderr.write("".join(f"{line}\n" for line in lines if line is not None))
                sys.stderr.flush()
            time.sleep(0 if is_finished else PAUSE_SECONDS)


def _notice_of(dropped: int) -> logging.LogRecord:
    text = f"The log was not read fast enough, so {dropped} lines were dropped here"
    fields = {"event": "log_dropped", "lines": dropped}
    return logging.makeLogRecord({"levelname": "WARNING", "msg": text, "fields": fields})


@contextmanager
def logging_to_stderr(settings: LogSettings) -> Iterator[None]:
    """Sends the log to standard error while the block runs.

    Libraries log only warnings, whatever the level, because at debug level some of them log passwords.
    """
    handler = _BackgroundHandler()
    handler.setFormatter(JsonFormatter() if settings.format == "json" else TextFormatter())
    levels = {logger: logger.level for logger in map(logging.getLogger, OUR_PACKAGES)}
    for logger in levels:
        logger.setLevel(settings.level.upper())
    logging.getLogger().addHandler(handler)
    try:
        yield
    finally:
        logging.getLogger().removeHandler(handler)
        for logger, level in levels.items():
            logger.setLevel(level)
        handler.finish()
