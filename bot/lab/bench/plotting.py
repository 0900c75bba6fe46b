"""The style of the benchmarks' plots, and how they are saved."""

from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from engine.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SUFFIXES = (".png", ".svg", ".pdf")
_INK, FAINT_INK, GRID = "#1f2328", "#656d76", "#e6e8eb"
_STYLE = {
    "text.parse_math": False,  # labels contain file names, whose dollar signs are not mathematics
    "font.size": 11,
    "text.color": _INK,
    "axes.labelcolor": FAINT_INK,
    "axes.edgecolor": FAINT_INK,
    "xtick.color": FAINT_INK,
    "ytick.color": FAINT_INK,
}


def check_plot_path(path: Path) -> None:
    """Raises InputError if a plot cannot be saved there, so that this is found before a long run and not after it."""
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"--plot needs a name that ends in {', '.join(_SUFFIXES)}, not {path.name!r}")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    if not find_spec("matplotlib"):
        raise InputError("--plot needs matplotlib, which comes with the extra `rollgammon[bench]`")


def save_plot(draw: Callable[[], "Figure"], path: Path) -> None:
    from matplotlib.style import context

    with context(_STYLE, after_reset=True):
        try:
            draw().savefig(path, dpi=170)
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None
