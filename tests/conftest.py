"""Commands that run in this process set log levels and signal handlers for good. No later test may inherit them."""

import logging
import signal
from contextlib import contextmanager

import pytest

SIGNALS = (signal.SIGHUP, signal.SIGINT, signal.SIGTERM)
CONFIGURED_LOGGERS = ("", "bot", "bot.web", "engine", "protocols")


@contextmanager
def process_state_restored():
    """A logger that appears meanwhile is left alone, since its module has set it up on import and will not again."""
    names = [name for name, log in list(logging.root.manager.loggerDict.items()) if isinstance(log, logging.Logger)]
    loggers = {log: (log.level, log.filters[:]) for log in map(logging.getLogger, (*CONFIGURED_LOGGERS, *names))}
    handlers = {number: signal.getsignal(number) for number in SIGNALS}
    yield
    for log, (level, filters) in loggers.items():
        log.filters[:] = filters
        if log.level != level:
            log.setLevel(level)
    for number, handler in handlers.items():
        signal.signal(number, handler)


@pytest.fixture(autouse=True)
def isolated_test():
    with process_state_restored():
        yield


@pytest.fixture(autouse=True, scope="module")
def isolated_module():
    """For what a module's own fixtures change."""
    with process_state_restored():
        yield
