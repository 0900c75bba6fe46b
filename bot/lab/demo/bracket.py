"""Draws a knock-out bracket in text."""

from collections.abc import Iterable

from rich.text import Text

from bot.daemon.events import AnnouncedPairing

_WIDTH = 14


def draw_bracket(pairings: Iterable[AnnouncedPairing]) -> Text:
    """Draws a finished knock-out without byes. Two players' lines join at their winner's, halfway between them."""
    ordered = sorted(pairings, key=lambda one: (one.round, one.number))
    rows = [Text(" ") for _ in range(4 * sum(pairing.round == 1 for pairing in ordered) - 1)]
    row_of: dict[str, int] = {}
    for pairing in ordered:
        for name in pairing.players:
            row_of.setdefault(name, 2 * len(row_of))
        winner, column = pairing.players[0], 1 + (pairing.round - 1) * (_WIDTH + 3)
        top, bottom = sorted(row_of[name] for name in pairing.players)
        middle = (top + bottom) // 2
        for name, points in zip(pairing.players, pairing.score or ("w", "-"), strict=True):
            label = Text(f"{name:{_WIDTH - 4}}{points:>3}", "bold" if name == winner else "dim")
            _write(rows[row_of[name]], column, label)
        for row in range(top, bottom + 1):
            joint = {top: "╮", middle: "├─", bottom: "╯"}.get(row, "│")
            _write(rows[row], column + _WIDTH, Text(joint, "grey50"))
        row_of[winner] = middle
    rows[middle].append(f" {winner}", "bold dark_orange")
    return Text("\n").join(rows)


def _write(row: Text, column: int, text: Text) -> None:
    row.append(" " * (column - len(row)))
    row.append(text)
