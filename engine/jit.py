"""How kernels are compiled, and where their machine code is cached.

numba watches only a function's own file, so a change to a callee would leave stale code in its callers. Here each
package's kernels are cached under a hash of all the kernel sources that they can reach.
"""

import getpass
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])

_ENGINE = Path(__file__).parent
_LAYERS = ("rules", "evaluate", "search", "train")


def kernel(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL and cannot allocate."""
    return _compiled(function)


def routine(function: F) -> F:
    """Compile a function that only other compiled code calls."""
    return _compiled(function, no_cpython_wrapper=True)


def inlined(function: F) -> F:
    """A routine that is always merged into its caller, so that its vectors stay in registers."""
    return _compiled(function, no_cpython_wrapper=True, forceinline=True)


def is_compiled() -> bool:
    """Whether the search has been compiled before, so that starting takes seconds rather than most of a minute."""
    return _marker().exists()


def mark_compiled() -> None:
    with suppress(OSError):  # without it, a start only says that it is compiling
        _marker().touch()


@cache
def cache_folder(layer: str) -> Path:
    """A writable folder for what is derived from the kernels of this package of the engine."""
    folders = (_ENGINE, *(_ENGINE / name for name in _LAYERS[: _LAYERS.index(layer) + 1]))
    digest = hashlib.sha256(f"{version('numba')} {sys.version}".encode())
    for path in (path for folder in folders for path in sorted(folder.glob("*.py"))):
        source = path.read_bytes()
        if b"engine.jit import" in source or b"engine.simd" in source or b"numba.extending" in source:
            digest.update(source)
    folder = _cache_root() / f"{layer}-{digest.hexdigest()[:16]}"
    folder.mkdir(exist_ok=True)
    return folder


@cache
def _cache_root() -> Path:
    """The first usable place. Cache files are pickles, so one that belongs to somebody else is not usable."""
    user = str(os.getuid()) if hasattr(os, "getuid") else getpass.getuser()
    homes = (os.environ.get("NUMBA_CACHE_DIR"), os.environ.get("XDG_CACHE_HOME"), os.path.expanduser("~/.cache"))  # noqa: PTH111
    places = [Path(home).absolute() / "rollgammon" for home in homes if home and not home.startswith("~")]
    for place in (*places, Path(tempfile.gettempdir()) / f"rollgammon-{user}"):
        try:
            place.mkdir(mode=0o700, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=place).close()
        except OSError:
            continue
        if not hasattr(os, "getuid") or place.lstat().st_uid == os.getuid():
            return place
    return Path(tempfile.mkdtemp(prefix="rollgammon-"))


def _marker() -> Path:
    return cache_folder("search") / f"compiled-{os.environ.get('NUMBA_CPU_NAME', 'host')}"


class CacheLocator:
    """Tells numba to use `cache_folder`."""

    def __init__(self, function: Callable[..., Any], source: str) -> None:
        self._py_file = source
        self._line = function.__code__.co_firstlineno
        package = Path(source).parent.name
        self._folder = cache_folder(package if package in _LAYERS else _LAYERS[0])

    @classmethod
    def from_function(cls, function: Callable[..., Any], source: str) -> Self:
        return cls(function, source)

    def ensure_cache_path(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)

    def get_cache_path(self) -> str:
        return str(self._folder)

    def get_source_stamp(self) -> str:
        return self._folder.name

    def get_disambiguator(self) -> str:
        return str(self._line)


def _compiled(function: F, **options: bool) -> F:
    import numba

    usual_locators = numba.config.CACHE_LOCATOR_CLASSES
    numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.CacheLocator"
    try:
        compile_ = numba.njit(cache=True, nogil=True, error_model="numpy", _nrt=False, no_cfunc_wrapper=True, **options)
        return cast(F, compile_(function))
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = usual_locators
