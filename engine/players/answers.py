"""Calls a user's function once, and checks its answer before any compiled code sees it."""

import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.errors import PlayerError
from engine.rules.ids import position_id
from engine.rules.position import CHECKERS, Position

BoardArray = NDArray[np.int8]
"""Boards as the user's function gets them, in an array of shape (n, 2, 25)."""
Answers = NDArray[np.floating]
"""What the user's function returns: chances of shape (n, 6), or scores of shape (n,)."""

_TOLERANCE = 0.01
"""How far six chances may be from a sum of 1. Half-precision floats stay within it."""
_OUR_CODE = str(Path(__file__).parent)


def checked_answers(function: Callable[..., Any], name: str, boards: BoardArray) -> Answers:
    """Call the function and return its answers, or raise PlayerError with the function's name, its fault
    and the board.
    """

    def raises(some: BoardArray) -> bool:
        try:
            function(some.copy())
        except BaseException:
            return True
        return False

    try:
        returned = function(boards.copy())
    except BaseException as error:  # This includes a call of `sys.exit`.
        raise failure(name, f"raised {in_one_line(error)}", narrowed(boards, raises)) from error
    try:
        answers = np.array(returned) if isinstance(returned, np.ndarray) else np.asarray(returned).copy()
    except Exception as error:
        raise failure(name, f"returned what is no array ({in_one_line(error)})", boards) from error
    count = len(boards)
    if answers.dtype.kind not in "biuf":
        raise failure(name, f"returned {' '.join(repr(returned).split()):.40} instead of an array of numbers", boards)
    if answers.shape not in ((count,), (count, 6)):
        raise failure(name, f"returned the shape {answers.shape} instead of ({count}, 6) or ({count},)", boards)
    if answers.dtype != np.float32:
        answers = answers.astype(np.float64, copy=False)
    if not np.isfinite(answers).all():
        row = np.argwhere(~np.isfinite(answers))[0, 0]
        raise failure(name, f"returned {'NaN' if np.isnan(answers[row]).any() else 'infinity'}", boards[[row]])
    if answers.ndim == 2:
        is_wrong = np.abs(answers @ np.ones(6, answers.dtype) - 1) > _TOLERANCE
        if is_wrong.any() or answers.min() < -_TOLERANCE:
            row = np.argmax(is_wrong | (answers.min(axis=1) < -_TOLERANCE))
            chances = ", ".join(f"{chance:.3g}" for chance in answers[row])
            raise failure(name, f"returned {chances}, which are not six chances that add up to 1", boards[[row]])
    return answers


def narrowed(boards: BoardArray, fails: Callable[[BoardArray], bool]) -> BoardArray:
    """Narrow down the boards of a failed call, by halving them for as long as one half fails too."""
    while len(boards) > 1 and (half := next(filter(fails, np.array_split(boards, 2)), None)) is not None:
        boards = half
    return boards


def failure(name: str, fault: str, boards: BoardArray) -> PlayerError:
    mine, theirs = ((CHECKERS - sum(side), *side) for side in boards[0].tolist())
    first = position_id(Position(mine, theirs))
    place = f"the board {first}" if len(boards) == 1 else f"{len(boards):,} boards, of which the first is {first}"
    return PlayerError(f"the player {name} {fault}, for {place}")


def in_one_line(error: BaseException) -> str:
    """Describe an error by its type, its message, and the last line of the user's file that it passed through."""
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if not frame.filename.startswith((_OUR_CODE, "<frozen"))]
    theirs = [frame for frame in theirs if Path(frame.filename).parent.name != "importlib"]
    last = next((frame for frame in reversed(theirs) if frame.filename == theirs[0].filename), None)
    place = f" ({Path(last.filename).name}, line {last.lineno})" if last else ""
    place = place.replace("<dynamic-code>, ", "")  # a pickled function has lost the name of its file
    return f"{type(error).__name__}: {' '.join(str(error).split()):.200}".removesuffix(": ") + place
