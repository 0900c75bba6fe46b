"""Reads and writes moves in FIBS's words, with the points numbered as on the player's own board line."""

from collections.abc import Sequence

from bot.club.member import RefusedError
from engine.rules.fibs_board import FibsBoard
from engine.rules.position import BAR, OFF, Step
from engine.rules.steps import Fault, IllegalPlayError

_ORDINALS = ("first", "second", "third", "fourth")
_WORDS = {"bar": BAR, "b": BAR, "home": OFF, "off": OFF, "h": OFF, "o": OFF}
_NUMBERS = {str(point): point for point in range(1, BAR)}


def read_steps(text: str, board: FibsBoard, needed: int) -> list[Step]:
    """Reads a move such as `13-8 bar-22` or `13 8 b 22` as steps seen from the player's own side."""
    words = text.lower().replace("-", " ").split()
    if len(words) > 2 * needed:
        raise RefusedError(f"Please don't give more than {needed} moves.")
    points = []
    for index, word in enumerate(words):
        if word not in _WORDS and word not in _NUMBERS:
            raise RefusedError(f"{_ORDINALS[index // 2]} move: legal words are 'bar', 'home', 'off', 'b', 'h' and 'o'.")
        points.append(_WORDS[word] if word in _WORDS else board.renumbered(_NUMBERS[word]))
    if len(words) < 2 * needed:
        raise RefusedError(f"You must give {needed} moves.")
    return list(zip(points[::2], points[1::2], strict=True))


def write_steps(steps: Sequence[Step], board: FibsBoard) -> str:
    return " ".join(f"{_word(source, board)}-{_word(target, board)}" for source, target in steps)


def refusal(error: IllegalPlayError, steps: Sequence[Step], board: FibsBoard) -> RefusedError:
    """Returns FIBS's refusal of an illegal move. The steps come from `read_steps`, so their number is right."""
    assert error.index is not None
    source, target = steps[error.index]
    reason = {
        Fault.NO_CHECKER: f"You can't move from {_word(source, board)}",
        Fault.ON_BAR: "You have to remove pieces from the bar",
        Fault.BLOCKED: f"You can't move to {_word(target, board)}",
        Fault.NOT_ALL_HOME: "You can't move home",
        Fault.CANNOT_BEAR_OFF: "You can't remove this piece",
    }.get(error.fault, f"You can't move {source - target} points")
    return RefusedError(f"{reason} in your {_ORDINALS[error.index]} move.")


def _word(point: int, board: FibsBoard) -> str:
    return {BAR: "bar", OFF: "off"}.get(point) or str(board.renumbered(point))
