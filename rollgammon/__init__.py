"""Rollgammon as a library: the rules of backgammon, an engine that thinks by rollouts, and reviews of matches.

    import rollgammon as rg

    opening = rg.parse("4HPwATDgc/ABMA", dice=(3, 1))
    with rg.Engine() as engine:
        print(engine.analyze(opening, seconds=0.1).best.play)

The names in `__all__` are the whole interface. Each is loaded when it is first used, so importing this starts nothing.
"""

import importlib
import sys
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bot.library.analysis import Analysis, Candidate
    from bot.library.engine import Engine
    from bot.library.games import Game
    from bot.library.matches import Match, Performance, Review, read_match
    from bot.library.plays import Play, apply, legal_plays, next_boards
    from bot.library.positions import Position, Situation, parse, to_boards
    from engine.errors import InputError, PlayerError
    from engine.rules.stakes import Owner, Stakes

__all__ = [
    "Analysis",
    "Candidate",
    "Engine",
    "Game",
    "InputError",
    "Match",
    "Owner",
    "Performance",
    "Play",
    "PlayerError",
    "Position",
    "Review",
    "Situation",
    "Stakes",
    "apply",
    "legal_plays",
    "next_boards",
    "parse",
    "read_match",
    "to_boards",
]

_NAMES_BY_MODULE = {
    "bot.library.analysis": ("Analysis", "Candidate"),
    "bot.library.engine": ("Engine",),
    "bot.library.games": ("Game",),
    "bot.library.matches": ("Match", "Performance", "Review", "read_match"),
    "bot.library.plays": ("Play", "apply", "legal_plays", "next_boards"),
    "bot.library.positions": ("Position", "Situation", "parse", "to_boards"),
    "engine.errors": ("InputError", "PlayerError"),
    "engine.rules.stakes": ("Owner", "Stakes"),
}
_SIBLINGS = ("engine", "protocols", "bot")
"""The packages that hold the code. They are installed beside this one."""


def _import_sibling(name: str) -> None:
    """Import one of our packages by its path, since its name would find a user's `bot.py` or `engine.py` first."""
    ours = Path(__file__).parents[1] / name / "__init__.py"
    if (loaded := sys.modules.get(name)) is None:
        spec = spec_from_file_location(name, ours)
        assert spec is not None and spec.loader is not None
        module = module_from_spec(spec)
        spec.loader.exec_module(module)
        sys.modules.setdefault(name, module)
        return
    place = getattr(loaded, "__file__", None) or next(iter(getattr(loaded, "__path__", ())), name)
    if Path(place).resolve() != ours.resolve():
        raise ImportError(f"rollgammon has a package called {name}, so {place} cannot be imported beside it; rename it")


if not TYPE_CHECKING:  # a type checker that saw this function would accept any misspelt name

    def __getattr__(name: str) -> object:
        for module, names in _NAMES_BY_MODULE.items():
            if name in names:
                for sibling in _SIBLINGS:
                    _import_sibling(sibling)
                found = globals()[name] = getattr(importlib.import_module(module), name)
                return found
        raise AttributeError(f"module 'rollgammon' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)


# If the user's script is itself called bot.py or engine.py, our package of that name is imported at once. The workers
# of a Dask cluster that it starts run the script again, and then import our tasks by name.
if (_script := Path(sys.argv[0] if sys.argv else "").stem) in _SIBLINGS and _script not in sys.modules:
    _import_sibling(_script)
