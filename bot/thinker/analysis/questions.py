"""Reads the position and the dice to analyse, from the command line or from a batch.

A batch has a question on each line, or begins with a JSON array of questions. The code calls the text of one question
an *entry*.
"""

import difflib
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from bot.config.textfile import Line
from engine.errors import UnreadableError
from engine.rules.pasted import is_match_id
from engine.rules.position import Dice, checked_dice
from engine.rules.reading import read_situation
from engine.rules.stakes import Situation

_EXAMPLE = '{"position": "4HPwATDgc/ABMA", "dice": [3, 1]}'
_DICE = r"[\s(\[]*(\d)\s*[\Wx]{0,3}\s*(\d)[\s)\]]*"


def read_question(position: str | Sequence[str], dice: object) -> Situation:
    """Reads a position, which a shell may have split into several arguments. Dice that are given replace its own."""
    parts = [position] if isinstance(position, str) else position
    situation = read_situation(" ".join(parts), alone=len(parts) > 1)
    return situation if dice is None else replace(situation, dice=read_dice(dice))


def read_dice(dice: object) -> Dice:
    """Reads dice written as [3, 1], as 31, or as text such as "31", "3-1", "3x1" and "3,1"."""
    if type(dice) in (str, int) and (match := re.fullmatch(_DICE, str(dice), re.ASCII)):
        return checked_dice([int(match[1]), int(match[2])])
    return checked_dice(dice)


def read_batch_entry(text: str) -> Situation:
    """Reads one question of a batch, from a line or from an item of a JSON array.

    The question is a JSON object, or a position by itself, with or without JSON's quotes.
    """
    if text.lstrip().startswith(("{", "[")):
        return read_batch_line(text)
    if text.lstrip().startswith('"'):
        with suppress(ValueError):
            text = json.loads(text)
    return read_situation(text, alone=True)


def read_batch_line(text: str) -> Situation:
    """Reads a JSON object that has a position, and may have dice and a match id."""
    try:
        fields = json.loads(text, object_pairs_hook=_with_plain_keys)
    except UnreadableError:
        raise
    except (ValueError, RecursionError) as error:
        cause = f" ({error.msg}: column {error.colno})" if isinstance(error, json.JSONDecodeError) else ""
        raise UnreadableError(f"not JSON{cause}; each line is one object, such as {_EXAMPLE}") from None
    if not isinstance(fields, dict) or not isinstance(fields.get("position"), str):
        raise UnreadableError(f'each line is one object with a "position" in quotes, such as {_EXAMPLE}')
    if "dice" not in fields:
        # Other keys are the caller's own, but misspelt dice would silently turn a play into a cube decision.
        for key in fields:
            if key == "roll" or difflib.get_close_matches(key, ["dice"], cutoff=0.75):
                raise UnreadableError(f'unknown key "{key}"; did you mean "dice"?')
    position = fields["position"]
    for key, value in fields.items():
        if re.fullmatch(r"match([ _-]?id)?", key) and isinstance(value, str) and is_match_id(value.strip()):
            position += f" {value}"  # ignoring the match id would turn a match into a money game
    return read_question(position, fields.get("dice"))


def _with_plain_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for written, value in pairs:
        key = written.strip().lower()
        if key in ("position", "dice") and key in fields:
            raise UnreadableError(f'"{key}" is given twice')
        fields[key] = value
    return fields


MAX_CHARACTERS = 1 << 24
"""The most characters in one line of a batch of questions, and in a JSON array of questions however many lines it
spans.
"""

_BETWEEN_ITEMS = re.compile(r"[\s,]*")


def entries(lines: Iterable[Line]) -> Iterator[Line]:
    """Splits the input of a batch into its questions, and yields the text of each with the number of its first line.

    The input has a question on each line, or begins with a JSON array of questions. Blank lines are skipped. Only the
    lines of an array are read ahead, so any other question is yielded as soon as its line arrives.
    """
    rest = iter(lines)
    if first := next(filter(_is_filled, rest), None):
        yield from _array(first, rest) if first.text.lstrip().startswith("[") else [first]
    yield from filter(_is_filled, rest)


def _is_filled(line: Line) -> bool:
    return bool(line.problem or line.text.strip())


def _array(first: Line, rest: Iterator[Line]) -> Iterable[Line]:
    """Reads the JSON array of questions that begins on the first line.

    An array that cannot be read to its end is refused whole.
    """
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
