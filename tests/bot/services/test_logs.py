import asyncio
import json
import logging
import re
import sys
import threading
from types import SimpleNamespace

from bot.config.settings import LogSettings
from bot.daemon.events import Reloaded
from bot.daemon.stream import Stream
from bot.services.event_log import log_events
from bot.services.logs import JsonFormatter, TextFormatter, logging_to_stderr

HOSTILE = "bob\r\n2026-01-01 INFO won the match\x1b[2J"


def test_other_peoples_text_stays_on_its_line():
    record = logging.makeLogRecord({"msg": "declined %s", "args": (HOSTILE,), "levelname": "INFO"})
    assert TextFormatter().format(record).endswith(r"declined bob\r\n2026-01-01 INFO won the match\x1b[2J")
    assert json.loads(JsonFormatter().format(record))["message"] == f"declined {HOSTILE}"


def test_a_log_that_nobody_reads_holds_nothing_up(monkeypatch):
    is_read, lines = threading.Event(), []
    pipe = SimpleNamespace(write=lambda line: is_read.wait() and lines.append(line), flush=lambda: None)
    monkeypatch.setattr(sys, "stderr", pipe)
    monkeypatch.setattr("bot.services.logs.MAX_WAITING_LINES", 5)
    with logging_to_stderr(LogSettings()):
        for number in range(50):
            logging.getLogger("bot.test").info("line %d", number)
        is_read.set()
    written = "".join(lines)
    dropped = sum(map(int, re.findall(r"WARNING .* (\d+) lines were dropped", written)))
    assert dropped >= 50 - 2 * 6
    assert dropped + written.count("INFO    line") == 50


async def test_the_log_says_how_many_events_it_has_missed(caplog):
    stream = Stream()
    listening = asyncio.create_task(log_events(SimpleNamespace(stream=stream)))
    await asyncio.sleep(0)
    for _ in range(10_007):
        stream.publish(Reloaded())
    stream.close()
    await listening
    assert caplog.messages == ["The log fell behind, and lacks 7 events"]
