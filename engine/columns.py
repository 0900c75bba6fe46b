"""Lays out the plain-text tables of reviews, records and benchmarks."""

from collections.abc import Container, Iterator, Sequence

from rich.cells import cell_len


def table_lines(rows: Sequence[Sequence[str]], left: Container[int] = (0,), gap: int = 2) -> Iterator[str]:
    """Yields a line for each row. The columns whose indexes are in `left` are aligned left, and the others right.

    Widths are counted in terminal cells, so a name in Chinese lines up too. A line is never wrapped or cut short.
    """
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = []
        for index, (cell, width) in enumerate(zip(row, widths, strict=True)):
            padding = " " * (width - cell_len(cell))
            cells.append(cell + padding if index in left else padding + cell)
        yield (" " * gap).join(cells).rstrip()


def in_columns(rows: Sequence[Sequence[str]]) -> str:
    """Returns a benchmark's table as one text, with names in the first column and figures in the others."""
    return "\n".join(table_lines(rows, gap=3))
