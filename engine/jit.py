"""How kernels, the functions that numba compiles, are compiled, and where their machine code is cached.

numba watches only a function's own file, so a change to a callee would leave stale code in its callers. Here each
package's kernels are cached under a hash of every file that is compiled into them, or into the packages below.

The cache only ever saves time: a file that is missing or damaged is made again, and the program runs on if a file
cannot be written. This relies on private parts of numba, so pyproject.toml bounds its version.
"""

import getpass
import hashlib
import logging
import os
import pickle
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
_LAYERS = ("rules", "evaluate", "search", "train", "players")
_CACHE_BYTES = 100 << 20
"""The free space that the cache needs: 70 MB for the tables of endings, and about 15 MB for the machine code."""
_CODE_OPTIONS = ("NUMBA_CPU_FEATURES", "NUMBA_ENABLE_AVX", "NUMBA_BOUNDSCHECK")
"""The environment variables, besides NUMBA_CPU_NAME, that change the machine code."""
_PROBE_BYTES = 4096
_NOWHERE = Path(os.devnull)
"""The cache folder when no real one can be used. No file can exist below it, so every start compiles."""

_unsaved: set[str] = set()
"""The names of the kernels whose machine code could not be cached."""

log = logging.getLogger(__name__)


def kernel(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL and cannot allocate."""
    return _compiled(function)


def routine(function: F) -> F:
    """Compile a function that only other compiled code calls."""
    return _compiled(function, no_cpython_wrapper=True)


def inlined(function: F) -> F:
    """Compile a routine that is always merged into its caller, so that its vectors stay in registers."""
    return _compiled(function, no_cpython_wrapper=True, forceinline=True)


def is_compiled() -> bool:
    """Whether the search has been compiled before, so that starting takes seconds rather than most of a minute."""
    return _marker().exists()


def mark_compiled() -> None:
    """Record in the cache that the search has been compiled, or warn if its machine code could not be saved."""
    if _unsaved:
        log.warning(
            "The compiled engine could not be kept, so the next start compiles it again. "
            "Set NUMBA_CACHE_DIR to a folder that can be written and has %d MB free.",
            _CACHE_BYTES >> 20,
        )
    else:
        with suppress(OSError):  # Without the marker, a start merely announces that it is compiling.
            _code_folder("search").mkdir(exist_ok=True)
            _marker().touch()


@cache
def report_damage() -> None:
    """Warn, once only, that this start is slow because cache files are damaged."""
    log.warning("Some files in %s are damaged, and are being made again. That takes up to a minute.", _cache_root())


@cache
def cache_folder(layer: str) -> Path:
    """Return the cache folder for what the kernels of one package of the engine make. Reading or writing there may
    fail.
    """
    folder = _cache_root() / _folder_name(_cache_root(), layer)
    with suppress(OSError):
        folder.mkdir(exist_ok=True)
    return folder


def _code_folder(layer: str) -> Path:
    """Return the folder for a package's machine code on this kind of CPU.

    Several kinds of CPU may share a cache. Each needs its own machine code, but they share the tables.
    """
    return cache_folder(layer) / _cpu_name()


@cache
def _cpu_name() -> str:
    from llvmlite import binding

    name, traits = os.environ.get("NUMBA_CPU_NAME"), [os.environ.get(option, "") for option in _CODE_OPTIONS]
    if name != "generic":
        with suppress(RuntimeError):  # LLVM cannot list the features of every CPU
            traits.append(binding.get_host_cpu_features().flatten())
    name = re.sub(r"\W", "-", name or binding.get_host_cpu_name())
    return f"{name}-{hashlib.sha256(repr(traits).encode()).hexdigest()[:8]}"


@cache
def _folder_name(place: Path, layer: str) -> str:
    """Return the name of a package's cache folder, which holds a hash of the files that are compiled into it.

    Finding those files takes a tenth of a second, so the name is kept in a note until any source file changes.
    """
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
    """Return the first candidate folder that holds the compiled search or has room for it.

    Cache files are pickles, so a folder that belongs to somebody else is never used.
    """
    for place in _places():
        with suppress(OSError):
            place.mkdir(mode=0o700, parents=True, exist_ok=True)
            is_ours = not hasattr(os, "getuid") or place.lstat().st_uid == os.getuid()
            if is_ours and (_marker_in(place).exists() or _has_room(place)):
                return place
    return _NOWHERE


def _places() -> Iterator[Path]:
    homes = (os.environ.get("NUMBA_CACHE_DIR"), os.environ.get("XDG_CACHE_HOME"), os.path.expanduser("~/.cache"))  # noqa: PTH111
    yield from (Path(home).absolute() / "rollgammon" for home in homes if home and not home.startswith("~"))
    user = str(os.getuid()) if hasattr(os, "getuid") else getpass.getuser()
    with suppress(OSError):  # It may be that no temporary folder can be written.
        yield Path(tempfile.gettempdir()) / f"rollgammon-{user}"
        yield Path(tempfile.mkdtemp(prefix="rollgammon-"))


def _has_room(place: Path) -> bool:
    """Whether the folder has room for the cache. It raises OSError if nothing can be written there.

    It writes some bytes, since only a write reveals a quota, and an empty file fits even on a full disk.
    """
    with tempfile.TemporaryFile(dir=place, buffering=0) as probe:
        probe.write(bytes(_PROBE_BYTES))
    return shutil.disk_usage(place).free >= _CACHE_BYTES


def _marker() -> Path:
    return _marker_in(_cache_root())


def _marker_in(place: Path) -> Path:
    return place / _folder_name(place, "search") / _cpu_name() / "compiled"


class CacheLocator:
    """Tells numba to use `_code_folder`."""

    def __init__(self, function: Callable[..., Any], source: str) -> None:
        self._py_file = source
        self._line = function.__code__.co_firstlineno
        package = Path(source).parent.name
        self._folder = _code_folder(package if package in _LAYERS else _LAYERS[0])

    @classmethod
    def from_function(cls, function: Callable[..., Any], source: str) -> Self:
        return cls(function, source)

    def ensure_cache_path(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)

    def get_cache_path(self) -> str:
        return str(self._folder)

    def get_source_stamp(self) -> str:
        return self._folder.parent.name

    def get_disambiguator(self) -> str:
        return str(self._line)


class _CheckedFiles:
    """Wraps numba's index and data files of one function, so that only the code that was saved under a key is loaded.

    numba syncs no file, so a power cut can leave any of them empty, cut short or partly zero. It also numbers the data
    files without a lock, so after two processes have compiled at once the index may point to the wrong one.
    """

    def __init__(self, files: Any) -> None:
        self._files = files

    def flush(self) -> None:
        self._files.flush()

    def load(self, key: Any) -> Any:
        if (found := self._files.load(key)) is None:
            return None
        checksum, content = found
        if checksum != hashlib.sha256(content).digest():
            raise ValueError("the checksum is wrong")
        saved_key, code = pickle.loads(content)
        return code if saved_key == key else None

    def save(self, key: Any, code: Any) -> None:
        from numba.core.serialize import dumps

        content = dumps((key, code))
        entry = hashlib.sha256(content).digest(), content
        try:
            self._files.save(key, entry)
        except Exception:  # saving reads the index first, so a damaged one must be emptied
            self.flush()
            self._files.save(key, entry)


class _OptionalCache:
    """Wraps numba's cache of one function, so that a full disk or a damaged file does not fail the compilation."""

    def __init__(self, name: str, wrapped: Any) -> None:
        self._name = name
        self._wrapped = wrapped
        wrapped._cache_file = _CheckedFiles(wrapped._cache_file)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._wrapped, name)

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return self._wrapped.load_overload(*arguments)
        except OSError:
            return None
        except Exception:  # unpickling a damaged file can raise anything
            report_damage()
            return None

    def save_overload(self, *arguments: Any) -> None:
        try:
            self._wrapped.save_overload(*arguments)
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
