"""Where a user's function comes from, in a form that another process or another machine can load."""

import importlib
import pickle
import site
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from types import ModuleType
from typing import Any, Self

import cloudpickle

from engine.errors import PlayerError
from engine.players.answers import in_one_line

_PRIVATE_NAME = "_rollgammon_player"
"""A user's file is loaded under this module name, since its own name may be that of one of our packages."""
_OUR_PACKAGES = ("bot", "engine", "protocols", "rollgammon")

_packing = threading.Lock()


@dataclass(frozen=True, slots=True)
class Parcel:
    """Names or holds a user's function, so that another process can load it."""

    name: str
    """The function's name in messages, such as "mine.py:evaluate"."""
    place: str = ""
    """The path of the function's file, or the name of its module."""
    attribute: str = ""
    source: bytes | None = None
    """What the file held when it was first read, so that every process runs the same code."""
    pickled: bytes | None = None
    """The pickled function with all that it refers to, such as weights that its file has read."""

    @classmethod
    def named(cls, spec: str) -> Self:
        """Make a parcel from a name such as "path/to/file.py:function" or "package.module:function"."""
        place, _, attribute = spec.rpartition(":")
        if not place.endswith(".py"):
            return cls(spec, place, attribute)
        name = f"{Path(place).name}:{attribute}"
        try:
            return cls(name, place, attribute, Path(place).read_bytes())
        except OSError as error:
            raise PlayerError(f"cannot read {place}: {error.strerror}") from None

    def load(self) -> Callable[..., Any]:
        """Load and return the function.

        This runs the user's code and changes `sys.path`, so it is for a process that does nothing else.
        """
        try:
            function: object = self._unpickled() or reduce(getattr, self.attribute.split("."), self._module())
        except BaseException as error:
            cause = in_one_line(error).replace(f"module '{_PRIVATE_NAME}'", "the file")
            raise PlayerError(f"cannot load the player {self.name}: {cause}") from None
        if not callable(function):
            raise PlayerError(f"the player {self.name} must be a function, not {type(function).__name__}")
        return function

    def _unpickled(self) -> Any:
        """Return the pickled function, or None if it has to be loaded from its file or module instead."""
        try:
            return pickle.loads(self.pickled) if self.pickled else None
        except Exception:
            if not self.place:
                raise
            return None

    def _module(self) -> ModuleType:
        if self.source is None:
            sys.path.append(str(Path.cwd()))
            return importlib.import_module(self.place)
        sys.path.insert(0, str(Path(self.place).parent))
        module = sys.modules[_PRIVATE_NAME] = ModuleType(_PRIVATE_NAME)
        module.__file__ = self.place
        exec(compile(self.source, self.place, "exec", dont_inherit=True), vars(module))
        return module


def pickled(function: Callable[..., Any]) -> bytes | None:
    """Pickle a function, or return None if that is impossible.

    The code of modules that are not installed is included, since a worker will not have them.
    """
    with _packing:
        registered = cloudpickle.list_registry_pickle_by_value()
        own = [module for name, module in list(sys.modules.items()) if name not in registered and _is_own(name, module)]
        for module in own:
            cloudpickle.register_pickle_by_value(module)
        try:
            with suppress(Exception):
                return bytes(cloudpickle.dumps(function))
        finally:
            for module in own:
                cloudpickle.unregister_pickle_by_value(module)
    return None


def _is_own(name: str, module: object) -> bool:
    """Whether the user wrote this module, because it is neither installed nor a part of Rollgammon."""
    if type(module) is not ModuleType or module.__name__ != name or name.partition(".")[0] in _OUR_PACKAGES:
        return False
    path = vars(module).get("__file__") or ""
    installed = (str(Path(pickle.__file__).parent), *site.getsitepackages(), site.getusersitepackages())
    return path.endswith(".py") and not path.startswith(installed)
