"""Samples decisions from games with the cube, for money and at match scores, and rolls them out for `bench strength`.

Even seeds are games between sound players, and odd seeds between weak, reckless or back-game players.
"""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from engine.evaluate.met import shipped_met
from engine.rules.boards import to_position
from engine.rules.ids import gnubg_id, position_id
from engine.rules.position import OPENING, Position
from engine.rules.stakes import Situation, Stakes
from engine.search.cube import CubeSearch
from engine.search.player import player_for
from engine.search.policy import Policy
from engine.search.settings import SearchSettings
from engine.search.verdicts import Candidate, CubeVerdict
from engine.train.reference import LONG, USUAL, roll_out_cube, roll_out_plays
from engine.train.styles import SOUND, random_style, styled_game

_LENGTHS = (0, 0, 3, 5, 5, 7, 7, 9, 11)
_SHARE_OF_PLAYS, _SHARE_OF_CUBES = 0.12, 0.2
"""The shares of decisions that are sampled. Neighbouring ones are too alike to tell much more than one of them."""
_COMMON_TURNS = 3
_LAST_TURN = 90
"""Later turns are not sampled, or a few endless games would fill the set."""
_CLOSE_CUBE = 0.2
_CUBE_NOISES = (0.02, 0.2)
"""The standard deviation of the noise in equity with which players double and take: first for sound players, and then
for weak, reckless or back-game players.
"""
_PLAYS_MATTER = 0.005
_MOST_LISTED = 12


def decisions_of_game(policy: Policy, seed: int, start: Position = OPENING) -> Iterator[tuple[Situation, CubeVerdict]]:
    """Play a game, and yield the situation before each roll with the net's verdict on the cube, until it ends."""
    rng, is_odd = np.random.default_rng(seed), seed % 2
    styles = (random_style(rng), random_style(rng)) if is_odd else (SOUND, SOUND)
    stakes = _random_stakes(rng)
    for board in styled_game(player_for(policy if is_odd else replace(policy, fast=None)), styles, seed, start):
        situation = Situation(to_position(board), stakes)
        verdict = CubeSearch(policy, situation, SearchSettings(), shipped_met(), 0, 0).verdict()
        yield situation, verdict
        reluctance, fear = rng.normal(0, _CUBE_NOISES[is_odd], 2)
        if _has_live_cube(stakes) and _gain_by_doubling(verdict) > abs(reluctance):
            if verdict.double_take + fear > verdict.double_pass:
                return
            stakes = stakes.doubled()
        stakes = stakes.flipped()


def roll_out_real_game(policy: Policy, seed: int, is_long: bool = False) -> list[str]:
    """Play one game, roll out a sample of its plays and close cube decisions, and return a line of JSON for each.

    With `is_long` the rollouts are longer, and the lines have standard errors.
    """
    rng, cases, effort = np.random.default_rng([seed, 1]), [], LONG if is_long else USUAL
    for turn, (situation, verdict) in enumerate(decisions_of_game(policy, seed)):
        if not _COMMON_TURNS <= turn < _LAST_TURN:
            continue
        if closeness_of_cube(situation, verdict) < _CLOSE_CUBE and rng.random() < _SHARE_OF_CUBES:
            search = roll_out_cube(policy, situation, int(rng.integers(1 << 62)), effort.cube)
            cases.append(cube_case(situation, search, is_long))
        if rng.random() < _SHARE_OF_PLAYS:
            high, low = sorted(rng.integers(1, 7, 2).tolist(), reverse=True)
            rolled = replace(situation, dice=(high, low))
            plays = roll_out_plays(policy, rolled, int(rng.integers(1 << 62)), effort.plays)
            if plays[0].equity - plays[-1].equity >= _PLAYS_MATTER:
                cases.append(play_case(rolled, plays, is_long))
    players = "styled" if seed % 2 else "sound"
    return [json.dumps(case | {"players": players}, separators=(",", ":")) for case in cases]


def closeness_of_cube(situation: Situation, verdict: CubeVerdict) -> float:
    """Return the gap in equity of the closer decision, the double or the take. It is infinite if there is
    no decision.
    """
    if not _has_live_cube(situation.stakes) or abs(verdict.no_double - verdict.double_pass) <= _PLAYS_MATTER:
        return math.inf
    return min(abs(_gain_by_doubling(verdict)), abs(verdict.double_take - verdict.double_pass))


def cube_case(situation: Situation, search: CubeSearch, has_errors: bool) -> dict[str, Any]:
    """Return the fields of the line of JSON for a cube decision that has been rolled out."""
    found = search.verdict()
    equities = {"no_double": found.no_double, "double_take": found.double_take, "double_pass": found.double_pass}
    errors = {"standard_errors": _rounded(search.standard_errors())} if has_errors else {}
    return {"position": gnubg_id(situation), **_rounded(equities), **errors}


def play_case(situation: Situation, plays: Sequence[Candidate], has_errors: bool) -> dict[str, Any]:
    """Return the fields of the line of JSON for a checker play that has been rolled out. `plays` starts
    with the best.
    """
    ranked = sorted(plays, key=lambda play: not play.trials)
    listed, rest = (
        {position_id(each.play.result.flipped()): each for each in ranked[:_MOST_LISTED]},
        ranked[_MOST_LISTED:],
    )
    rolled_out = {name: play for name, play in listed.items() if play.trials}
    case: dict[str, Any] = {
        "position": gnubg_id(situation),
        "rolled_out": _rounded({name: play.equity for name, play in rolled_out.items()}),
        "estimated": {name: round(play.equity, 3) for name, play in listed.items() if name not in rolled_out},
    }
    if rest:
        case["others"] = round(rest[0].equity, 3)
    if has_errors:
        case["standard_errors"] = _rounded(
            {name: 0.0 if play is plays[0] else play.error for name, play in rolled_out.items()}
        )
    return case


def _rounded(numbers: dict[str, float]) -> dict[str, float]:
    return {name: round(number, 4) for name, number in numbers.items()}


def _random_stakes(rng: np.random.Generator) -> Stakes:
    length = _LENGTHS[rng.integers(len(_LENGTHS))]
    if not length:
        return Stakes(jacoby=rng.random() < 0.5)
    mine, theirs = (int(length * share**1.5) for share in rng.random(2))
    one_is_at_match_point = (mine, theirs).count(length - 1) == 1
    return Stakes(length, mine, theirs, is_crawford=one_is_at_match_point and rng.random() < 0.6)


def _has_live_cube(stakes: Stakes) -> bool:
    return stakes.may_double and (not stakes.length or stakes.away[0] > stakes.cube)


def _gain_by_doubling(verdict: CubeVerdict) -> float:
    return min(verdict.double_take, verdict.double_pass) - verdict.no_double
