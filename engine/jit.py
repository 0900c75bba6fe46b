"""How kernels are compiled, and where their machine code is cached.

numba watches only a function's own file, so a change to a callee would leave stale code in its callers. Here each
package's kernels are cached under a hash of every file that is compiled into them, or into the packages below.
"""

import getpass
import hashlib
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self, TypeVar, cast

from engine.kernel_sources import compiled_in

F = TypeVar("F", bound=Callable[..., Any])

_ENGINE = Path(__file__).parent
_LAYERS = ("rules", "evaluate", "search", "train")
_CACHE_BYTES = 20 << 20
"""Room for the machine code and the bear-off table."""
_PROBE_BYTES = 4096
_NOWHERE = Path(os.devnull)
"""No file can exist below it, so every start compiles."""

_unsaved: set[str] = set()
"""The kernels whose machine code could not be cached."""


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
    if not _unsaved:
        with suppress(OSError):  # without it, a start only says that it is compiling
            _marker().touch()


@cache
def cache_folder(layer: str) -> Path:
    """For what is derived from the kernels of this package of the engine. Reading or writing there may fail."""
    folder = _cache_root() / _folder_name(_cache_root(), layer)
    with suppress(OSError):
        folder.mkdir(exist_ok=True)
    return folder


@cache
def _folder_name(place: Path, layer: str) -> str:
    """Finding what is compiled in takes a tenth of a second, so the answer is kept until any source file changes."""
    note = place / f"{layer}-{_engine_hash()}.txt"
    with suppress(OSError, ValueError):
        if re.fullmatch(f"{layer}-[0-9a-f]{{16}}", name := note.read_text()):
            return name
    name = f"{layer}-{_hash(compiled_in(_ENGINE, _LAYERS[: _LAYERS.index(layer) + 1]))}"
    with suppress(OSError):
        note.write_text(name)
    return name


@cache
def _engine_hash() -> str:
    return _hash(_ENGINE.rglob("*.py"))


def _hash(paths: Iterable[Path]) -> str:
    digest = hashlib.sha256(_compiler().encode())
    for path in sorted(paths):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


@cache
def _compiler() -> str:
    return f"{version('numba')} {version('llvmlite')} {sys.version}"


@cache
def _cache_root() -> Path:
    """The first place that holds the compiled search or has room for it.

    Cache files are pickles, so a place that belongs to somebody else is never used.
    """
    for place in _places():
        with suppress(OSError):
            place.mkdir(mode=0o700, parents=True, exist_ok=True)
            is_ours = not hasattr(os, "getuid") or place.lstat().st_uid == os.getuid()
            if is_ours and ((place / _folder_name(place, "search") / _marker_name()).exists() or _has_room(place)):
                return place
    return _NOWHERE


def _places() -> Iterator[Path]:
    homes = (os.environ.get("NUMBA_CACHE_DIR"), os.environ.get("XDG_CACHE_HOME"), os.path.expanduser("~/.cache"))  # noqa: PTH111
    yield from (Path(home).absolute() / "rollgammon" for home in homes if home and not home.startswith("~"))
    user = str(os.getuid()) if hasattr(os, "getuid") else getpass.getuser()
    with suppress(OSError):  # no temporary folder can be written
        yield Path(tempfile.gettempdir()) / f"rollgammon-{user}"
        yield Path(tempfile.mkdtemp(prefix="rollgammon-"))


def _has_room(place: Path) -> bool:
    """OSError if nothing can be written. Only a write reveals a quota, and an empty file fits on a full disk."""
    with tempfile.TemporaryFile(dir=place, buffering=0) as probe:
        probe.write(bytes(_PROBE_BYTES))
    return shutil.disk_usage(place).free >= _CACHE_BYTES


def _marker() -> Path:
    return cache_folder("search") / _marker_name()


def _marker_name() -> str:
    return f"compiled-{os.environ.get('NUMBA_CPU_NAME', 'host')}"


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


class _OptionalCache:
    """Around numba's cache of one function, which would fail the compilation if the disk did."""

    def __init__(self, name: str, files: Any) -> None:
        self._name = name
        self._files = files

    def __getattr__(self, name: str) -> Any:
        return getattr(self._files, name)

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return self._files.load_overload(*arguments)
        except OSError:
            return None

    def save_overload(self, *arguments: Any) -> None:
        try:
            self._files.save_overload(*arguments)
        except OSError:
            _unsaved.add(self._name)


def _compiled(function: F, **options: bool) -> F:
    import numba

    usual_locators = numba.config.CACHE_LOCATOR_CLASSES
    numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.CacheLocator"
    try:
        compile_ = numba.njit(cache=True, nogil=True, error_model="numpy", _nrt=False, no_cfunc_wrapper=True, **options)
        compiled = compile_(function)
        if not numba.config.DISABLE_JIT:
            compiled._cache = _OptionalCache(function.__qualname__, compiled._cache)
        return cast(F, compiled)
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = usual_locators
