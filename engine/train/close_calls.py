"""Finds close decisions in self-play, and rolls them out with a stronger policy than any search against a clock uses.

Each becomes a line of JSON for `bench strength`, `bench noise` and the fitting of the search's constants. Every
candidate gets the same number of trials to the end of the game, so stopping early cannot bias a gap.
"""

import json
import math
import random
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.evaluate.met import shipped_met
from engine.rules.ids import position_id
from engine.rules.position import OPENING, Position
from engine.rules.stakes import Situation
from engine.search.cube import CubeSearch
from engine.search.plays import PlaySearch
from engine.search.policy import Policy
from engine.search.search import Search
from engine.search.settings import HIGHEST_TRIAL_LEVEL, SearchSettings
from engine.search.trials import Batch, BatchResult
from engine.train.real_game import closeness_of_cube, cube_case, decisions_of_game, play_case
from engine.train.starts import back_game_position

_SHARE_OF_PLAYS, _SHARE_OF_CUBES = 0.12, 0.2
_TURNS = range(2, 70)
_CLOSE_PLAYS, _CLOSE_CUBE, _SAME = 0.02, 0.06, 0.0003
"""The largest gaps, in equity, at which two plays and a cube decision count as close.

Plays are compared by two rolls of look-ahead, and are left out if their gap is below `_SAME`, since they then seldom
differ at all.
"""
_GAMES = ("styled", "sound", "back game", "sound", "sound", "sound")
"""The kinds of game take turns. A styled game is between weak, reckless or back-game players. The others are between
sound players, who begin from the opening or from a made-up back game.
"""
_ROLLOUT = SearchSettings(
    depth=0, trial_level=HIGHEST_TRIAL_LEVEL, rolled_out_plays=3, rolled_out_within=0.005, max_trials=1, candidates=24
)


def roll_out_close_calls(policy: Policy, seed: int, trials: int) -> list[str]:
    """Play one game, roll out a sample of its close plays and cube decisions, and return a line of JSON for each."""
    kind = _GAMES[seed % len(_GAMES)]
    start = back_game_position(random.Random(seed)) if kind == "back game" else OPENING
    settings, rng = replace(_ROLLOUT, max_trials=trials), np.random.default_rng([seed, 2])
    cases = [
        (_play_case if situation.dice else _cube_case)(policy, situation, settings, int(rng.integers(1 << 62)))
        for situation in _close_calls(policy, 2 * seed + (kind == "styled"), start)
    ]
    return [json.dumps(case | {"players": kind}, separators=(",", ":")) for case in cases]


def _close_calls(policy: Policy, seed: int, start: Position) -> Iterator[Situation]:
    rng, met, two_rolls = np.random.default_rng([seed, 1]), shipped_met(), SearchSettings(depth=2)
    for turn, (situation, verdict) in enumerate(decisions_of_game(policy, seed, start)):
        if turn in _TURNS and closeness_of_cube(situation, verdict) < _CLOSE_CUBE and rng.random() < _SHARE_OF_CUBES:
            cube = CubeSearch(policy, situation, two_rolls, met, 0, 1)
            if not cube.nodes["is_known"].any():
                yield situation
        if turn in _TURNS and rng.random() < _SHARE_OF_PLAYS:
            high, low = sorted(rng.integers(1, 7, 2).tolist(), reverse=True)
            search = PlaySearch(policy, rolled := replace(situation, dice=(high, low)), two_rolls, met, 0, 1)
            best, *others = search.finish().candidates
            if others and others[0].error and _SAME < best.equity - others[0].equity < _CLOSE_PLAYS:
                yield rolled


def _play_case(policy: Policy, situation: Situation, settings: SearchSettings, seed: int) -> dict[str, Any]:
    """Roll out a checker play. The comparison is of look-ahead's two favourites, whatever the trials make of them."""
    best, second = PlaySearch(policy, situation, SearchSettings(depth=2), shipped_met(), 0, 1).finish().candidates[:2]
    results = [best.play.result, second.play.result]
    search = PlaySearch(policy, situation, settings, shipped_met(), seed, 1, keep=results)
    residuals = _roll_out(policy, search)
    first, other = (residuals[search.index_of(result)] for result in results)
    names = [position_id(result.flipped()) for result in results]
    comparisons = [_comparison(names, first - other), _comparison(names[:1], first)]
    case = play_case(situation, search.all_candidates(), has_errors=True)
    return case | {"trials": settings.max_trials, "comparisons": comparisons}


def _cube_case(policy: Policy, situation: Situation, settings: SearchSettings, seed: int) -> dict[str, Any]:
    search = CubeSearch(policy, situation, settings, shipped_met(), seed, 1)
    held, taken = _roll_out(policy, search).values()
    comparisons = [_comparison(["no_double", "double_take"], held - taken), _comparison(["double_take"], taken)]
    case = cube_case(situation, search, has_errors=True)
    return case | {"trials": settings.max_trials, "comparisons": comparisons}


def _roll_out(policy: Policy, search: Search[Any]) -> dict[int, NDArray[np.float32]]:
    """Finish the search, and return the trials' corrections to the net's values for each rolled-out candidate, by trial
    and by segment (a stretch of rolls).
    """
    batches: list[NDArray[np.float32]] = []
    candidates: tuple[int, ...] = ()
    while not search.is_settled and (work := search.next_work(1.0)):
        result = work.run(policy, math.inf)
        search.absorb(result)
        if isinstance(work, Batch) and isinstance(result, BatchResult):
            batches.append(result.ends["segments"])
            candidates = work.candidates
    return dict(zip(candidates, np.concatenate(batches).swapaxes(0, 1), strict=True))


def _comparison(names: list[str], residuals: NDArray[np.float32]) -> dict[str, Any]:
    """Summarise the trials' corrections to the net's values by segment, which is a stretch of rolls.

    They are the first candidate's less the second's, or one candidate's own.
    """
    error = float(residuals.sum(axis=1).std(ddof=1)) / math.sqrt(len(residuals))
    means, deviations = (figures.astype(float).round(5).tolist() for figures in (residuals.mean(0), residuals.std(0)))
    return {"of": names, "standard_error": round(error, 5), "means": means, "deviations": deviations}
