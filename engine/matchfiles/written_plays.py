"""Plays as players write them: `bar/22* 13/7(2) 6/off`."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from engine.errors import UnreadableError
from engine.rules.boards import results_of, to_boards, to_play
from engine.rules.movegen import THEIRS
from engine.rules.plays import after_steps
from engine.rules.position import BAR, OFF, Dice, Play, Position, Step

_POINT_WORDS = {"bar": BAR, "b": BAR, "off": OFF, "o": OFF}
_POINT = r"(?:bar|off|b|o|[0-9]{1,2})"
_PATH = re.compile(rf"({_POINT}(?:[/-]{_POINT}\*{{0,2}})+)(?:\(([1-4])\))?\*?")
_MAX_CHARACTERS = 100


def read_hops(text: str) -> tuple[Step, ...]:
    """From and to, as written: one hop may take several dice."""
    if len(text) > _MAX_CHARACTERS:
        raise UnreadableError(f"a play is at most {_MAX_CHARACTERS} characters long, not {len(text)}")
    hops: list[Step] = []
    for word in re.sub(r"\s+(?=[(*/-])|(?<=[/-])\s+", "", text.lower()).replace(",", " ").split():
        if not (path := _PATH.fullmatch(word)):
            raise UnreadableError(f"{word!r} is not a move like 13/8, bar/22* or 6/off(2)")
        points = [int(_POINT_WORDS.get(name, name)) for name in re.findall(_POINT, path[1])]
        hops += list(pairwise(points)) * int(path[2] or 1)
    return tuple(hops)


def plays_that_fit(position: Position, dice: Dice, hops: Sequence[Step]) -> list[Play]:
    """The legal plays that the hops can mean. RulesError if the checkers cannot be moved so, whatever the dice."""
    written = to_boards([after_steps(position, sorted(hops, reverse=True)).flipped()])[0]
    boards, steps = results_of(position, dice)
    fits = (boards == written).all(axis=1)
    if not fits.any():  # a hit on the way may go unwritten when there is no way round the blot
        fits = (boards[:, THEIRS:] == written[THEIRS:]).all(axis=1) & (boards[:, :BAR] <= written[:BAR]).all(axis=1)
    return [to_play(boards[index], int(steps[index])) for index in np.flatnonzero(fits)]
