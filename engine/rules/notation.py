"""Writes plays in the notation that players use, such as `bar/22* 13/7(2) 6/off`."""

from collections import Counter
from collections.abc import Iterable

from engine.rules.position import BAR, OFF, Position, Step

_POINT_NAMES = {BAR: "bar", OFF: "off"}

LOSSES = {1: "a single game", 2: "a gammon", 3: "a backgammon"}
"""The names of the three kinds of loss, by the multiple of the cube that each costs."""


def write_points(count: int) -> str:
    return f"{count} point{'s' * (count != 1)}"


def write_play(position: Position, steps: Iterable[Step]) -> str:
    """Write a play as GNU Backgammon does, merging a checker's steps (the moves of single dice) except where it hits.

    No steps give "".
    """
    blots = {BAR - point for point in range(1, BAR) if position.theirs[point]}
    waiting = sorted(steps, reverse=True)
    paths: list[tuple[int, ...]] = []
    while waiting:
        path = list(waiting.pop(0))
        while onward := next((step for step in waiting if step[0] == path[-1]), None):
            waiting.remove(onward)
            if path[-1] not in blots:
                path.pop()
            path.append(onward[1])
        paths.append(tuple(path))
    words = []
    for (source, *stops), count in Counter(paths).items():
        word = "/".join([_name(source), *(_name(stop) + "*" * (stop in blots) for stop in stops)])
        blots.difference_update(stops)
        words.append(word if count == 1 else f"{word}({count})")
    return " ".join(words)


def _name(point: int) -> str:
    return _POINT_NAMES.get(point, str(point))
