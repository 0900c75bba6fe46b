"""Reads plays as players write them, such as `bar/22* 13/7(2) 6/off`, and finds what they can mean on a board."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from engine.errors import RulesError, UnreadableError
from engine.matchfiles.written import CubeAction, Entry, WrittenMove
from engine.rules.boards import results_of, to_boards, to_play
from engine.rules.match_log import Seat
from engine.rules.movegen import THEIRS
from engine.rules.plays import after_steps, legal_plays
from engine.rules.position import BAR, OFF, Dice, Play, Position, Step

_POINT_WORDS = {"bar": BAR, "b": BAR, "off": OFF, "o": OFF}
_POINT = r"(?:bar|off|b|o|[0-9]{1,2})"
_PATH = re.compile(rf"({_POINT}(?:[/-]{_POINT}\*{{0,2}})+)(?:\(([1-4])\))?\*?")
_MAX_CHARACTERS = 100


def read_hops(text: str) -> tuple[Step, ...]:
    """Parse a play into hops. A hop is a start and an end point as written, and may take several dice."""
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
    """Return the legal plays that the hops can mean."""
    try:
        written = to_boards([after_steps(position, sorted(hops, reverse=True)).flipped()])[0]
    except RulesError:
        return []
    boards, steps = results_of(position, dice)
    fits = (boards == written).all(axis=1)
    if not fits.any():  # A hit on the way may go unwritten when there is no way round the blot.
        fits = (boards[:, THEIRS:] == written[THEIRS:]).all(axis=1) & (boards[:, :BAR] <= written[:BAR]).all(axis=1)
    return [to_play(boards[index], int(steps[index])) for index in np.flatnonzero(fits)]


def plays_of(position: Position, dice: Dice) -> list[Play]:
    """Return the legal plays. Unlike in `legal_plays`, a roll that cannot be played has one play, which moves no
    checker.
    """
    return legal_plays(position, dice) or [Play((), position)]


def after_hops(position: Position, hops: Sequence[Step]) -> Position | None:
    """Move checkers in either direction, without regard to dice.

    It returns None if a checker is missing or lands on a point that the opponent holds.
    """
    mine, theirs = list(position.mine), list(position.theirs)
    for source, target in hops:
        if not (OFF < source <= BAR and OFF <= target < BAR) or source == target:
            return None
        mine[source] -= 1
        mine[target] += 1
        if target != OFF and theirs[BAR - target] == 1:
            theirs[BAR - target], theirs[BAR] = 0, theirs[BAR] + 1
    try:
        return Position(tuple(mine), tuple(theirs))
    except RulesError:
        return None


def hops_between(before: Position, result: Position) -> tuple[Step, ...]:
    """Return one set of hops that takes the mover's checkers from one position to the other."""
    left, reached = Counter(dict(enumerate(before.mine))), Counter(dict(enumerate(result.mine)))
    sources, targets = (sorted(points.elements(), reverse=True) for points in (left - reached, reached - left))
    return tuple(zip(sources, targets, strict=True))


def results_that_lead_on(results: Sequence[Position], mover: Seat, later: Sequence[Entry]) -> list[Position]:
    """Return those possible results of an unknown play after which the game's later plays are all legal.

    The results are seen from the side of that play's mover.
    """
    lines = {result: result for result in results}
    for entry in later:
        if isinstance(entry, CubeAction):
            continue
        if not isinstance(entry, WrittenMove) or entry.is_called_illegal or entry.result:
            break
        is_turned = entry.seat != mover
        fitting = {start: _plays_for(entry, now.flipped() if is_turned else now) for start, now in lines.items()}
        if not entry.hops and all(len(plays) != 1 for plays in fitting.values()):
            break  # that play is not known either
        lines, mover = {start: plays[0].result for start, plays in fitting.items() if len(plays) == 1}, entry.seat
    return list(lines)


def _plays_for(move: WrittenMove, position: Position) -> list[Play]:
    return plays_that_fit(position, move.dice, move.hops) if move.hops else plays_of(position, move.dice)
