"""Checks at start-up that the limits set by `ulimit` or a service manager leave enough to run in.

When a limit is reached, native libraries end the process in the middle of a match, or fail without naming the cause.
"""

import resource
from contextlib import suppress

from engine.errors import InputError

_MEGABYTE = 1 << 20
_MEMORY_LIMITS = {
    resource.RLIMIT_AS: "virtual memory (ulimit -v, or LimitAS)",
    resource.RLIMIT_DATA: "data size (ulimit -d, or LimitDATA)",
}

# Each figure is a little above the peak that /proc showed on Linux. The first is for a command that compiles the
# engine, the second is what a daemon's threads add, and the third is what each local worker adds in the process that
# starts it.
_ENGINE_MEGABYTES, _THREADS_MEGABYTES, _MEGABYTES_PER_WORKER = 950, 250, 200
_FILES, _FILES_PER_WORKER, _FILES_PER_SERVER = 32, 16, 2


def check_limits(workers: int = 0, servers: int = 0) -> None:
    """Raises InputError if a limit is too low for the engine with this many local workers and connections
    to servers.
    """
    needed = _ENGINE_MEGABYTES + (_THREADS_MEGABYTES if workers or servers else 0) + _MEGABYTES_PER_WORKER * workers
    for limit, name in _MEMORY_LIMITS.items():
        allowed = resource.getrlimit(limit)[0]
        if allowed != resource.RLIM_INFINITY and allowed < needed * _MEGABYTE:
            raise _too_low(name, f"{allowed // _MEGABYTE} MB", f"{needed} MB", workers)
    needed = _FILES + _FILES_PER_WORKER * workers + _FILES_PER_SERVER * servers
    if (allowed := _allow_files(needed)) < needed:
        raise _too_low("open files (ulimit -n, or LimitNOFILE)", allowed, needed, workers)


def _allow_files(needed: int) -> int:
    """Raises the soft limit on open files if it is below `needed`, and returns how many files may be open."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < needed:
        with suppress(OSError, ValueError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (needed if hard == resource.RLIM_INFINITY else hard, hard))
    allowed = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    return needed if allowed == resource.RLIM_INFINITY else allowed


def _too_low(name: str, allowed: object, needed: object, workers: int) -> InputError:
    advice = "raise it, or use fewer workers" if workers else "raise it"
    return InputError(f"the limit on {name} is {allowed}, and this needs {needed}; {advice}")
