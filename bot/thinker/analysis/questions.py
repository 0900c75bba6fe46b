"""Reads the position and the dice to analyse, from the command line or from an entry of a batch."""

import difflib
import json
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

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
    """Reads one entry of a batch: a JSON object, or a position by itself, with or without JSON's quotes."""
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
