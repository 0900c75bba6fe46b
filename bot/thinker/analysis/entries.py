"""Splits a batch into its entries, which are its lines, or the items of the JSON array that it begins with."""

import json
import re
from collections.abc import Iterable, Iterator

from bot.config.textfile import Line

MAX_CHARACTERS = 1 << 24
"""The most characters in one line, and in a JSON array however many lines it spans."""

_BETWEEN_ITEMS = re.compile(r"[\s,]*")


def entries(lines: Iterable[Line]) -> Iterator[Line]:
    """Yields each entry with the number of the line on which it begins. Only the lines of an array are read ahead."""
    rest = iter(lines)
    if first := next(filter(_is_filled, rest), None):
        yield from _array(first, rest) if first.text.lstrip().startswith("[") else [first]
    yield from filter(_is_filled, rest)


def _is_filled(line: Line) -> bool:
    return bool(line.problem or line.text.strip())


def _array(first: Line, rest: Iterator[Line]) -> Iterable[Line]:
    """Reads the JSON array that begins on the first line. An array that cannot be read to its end is refused whole."""
    texts, size = [first.text], len(first.text)
    for line in rest if _is_unfinished(first.text) else ():
        texts.append(line.text)
        if line.problem or (size := size + len(line.text) + 1) > MAX_CHARACTERS:
            for _ in rest:
                pass
            return [Line(line.number, "", line.problem or f"an array is at most {MAX_CHARACTERS:,} characters long")]
    text = "\n".join(texts)
    try:
        items = json.loads(text)
    except json.JSONDecodeError as error:
        return [Line(first.number + error.lineno - 1, "", f"not JSON ({error.msg}: column {error.colno})")]
    except (ValueError, RecursionError):
        return [Line(first.number, "", "not JSON that can be read: it is nested too deeply, or a number is too long")]
    # Something like ["4HPwATDgc/ABMA", [3, 1]] is one bad entry, and must not be answered without its dice.
    is_batch = any(isinstance(item, dict) for item in items) or all(isinstance(item, str) for item in items)
    return _items(text, first.number, len(items)) if is_batch else [Line(first.number, text)]


def _is_unfinished(text: str) -> bool:
    try:
        json.loads(text)
    except (ValueError, RecursionError) as error:
        return isinstance(error, json.JSONDecodeError) and error.pos >= len(text.rstrip())
    return False


def _items(array: str, number: int, count: int) -> Iterator[Line]:
    decoder, start, end = json.JSONDecoder(), 0, array.index("[") + 1
    for _ in range(count):
        gap = _BETWEEN_ITEMS.match(array, end)
        assert gap is not None
        number += array.count("\n", start, gap.end())
        start = gap.end()
        _, end = decoder.raw_decode(array, start)
        yield Line(number, array[start:end])
