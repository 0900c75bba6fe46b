"""How the tests share the cores and the compile cache, and how each is kept from inheriting another's state."""

import fcntl
import gc
import logging
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest

from engine.jit import is_compiled

SLOW = (
    "tests/config/test_deployment.py",
    "tests/engine/search/test_exact_endings.py",
    "tests/bot/cli/test_train.py",
    "tests/bot/web/test_page.py",
    "tests/bot/web/test_study.py",
    "tests/bot/web/test_progress.py",
    "tests/bot/web/play/test_in_chromium.py",
    "tests/bot/cluster/",
    "tests/bot/lab/",
    "tests/bot/faults/",
    "tests/bot/cli/test_calibrate.py",
    "tests/bot/cli/test_connections.py",
    "tests/bot/cli/test_import.py",
    "tests/bot/cli/test_init.py",
    "tests/bot/cli/test_review.py",
    "tests/bot/cli/test_rollout.py",
    "tests/bot/cli/test_running.py",
    "tests/bot/daemon/test_recording.py",
    "tests/bot/services/mqtt/",
    "tests/bot/services/records/",
    "tests/protocols/bgammon/test_link.py",
    "tests/protocols/fibs/test_link.py",
    "tests/protocols/conversation/test_recaps.py",
    "tests/engine/search/test_properties.py",
    "tests/engine/search/test_bases.py",
    "tests/engine/review/test_match.py",
    "tests/engine/train/",
    "tests/engine/test_jit.py",
)
"""Files and folders that `make quick` leaves out. They run first, in this order, so that no core is left waiting for
one long file at the end. The two that compile training's kernels are far apart, so that only one has to."""

SIGNALS = (signal.SIGHUP, signal.SIGINT, signal.SIGTERM)
CONFIGURED_LOGGERS = ("", "bot", "bot.web", "engine", "protocols")


def pytest_configure():
    """A job in the background ignores some signals, and the programs that the tests start would inherit that."""
    for number in SIGNALS:
        if signal.getsignal(number) == signal.SIG_IGN:
            signal.signal(number, signal.default_int_handler if number == signal.SIGINT else lambda *_: None)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than there are cores, to use the time in which a test waits for a socket or a timeout."""
    from dask.system import cpu_count  # it respects a container's quota

    return cpu_count() + 1


@pytest.hookimpl(tryfirst=True)  # before `-m` selects by the marks
def pytest_collection_modifyitems(config, items):
    def rank(item):
        return next((index for index, path in enumerate(SLOW) if item.nodeid.startswith(path)), len(SLOW))

    if missing := [path for path in SLOW if not (config.rootpath / path).exists()]:
        raise pytest.UsageError(f"SLOW in tests/conftest.py names what does not exist: {', '.join(missing)}")
    for item in items:
        if rank(item) < len(SLOW):
            item.add_marker(pytest.mark.slow)
    items.sort(key=rank)


def pytest_collection_finish():
    """A full garbage collection over every test and all of numba would stall whichever test it fell into."""
    gc.freeze()


@pytest.fixture(autouse=True, scope="module")
def compiled_engine(request, tmp_path_factory):
    """When the tests run in several processes and the cache is empty, one compiles while the others wait."""
    if hasattr(request.config, "workerinput") and not is_compiled():
        with (tmp_path_factory.getbasetemp().parent / "compiling").open("a+") as note:
            fcntl.flock(note, fcntl.LOCK_EX)
            if note.seek(0, 2) == 0:  # one try, since a cache that cannot be written never becomes whole
                note.write("tried")
                program = "from engine.search.warm import warm_up; warm_up()"
                subprocess.run([sys.executable, "-c", program], cwd=request.config.rootpath, check=True)


@contextmanager
def process_state_restored():
    """Commands that run in this process set log levels and signal handlers for good, so this puts them back.

    A logger that appears meanwhile is left alone, since its module has set it up on import and will not again.
    """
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
