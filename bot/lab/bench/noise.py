"""`bench noise`: measures how fast the search's estimates improve with CPU time.

What is estimated is the gap, which is the difference in equity between two close plays, and a long rollout gives its
true value. A wrong choice is rare, so a PR needs thousands of decisions to show a small gain. The error of a gap shows
it in a few hundred.
"""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import compress
from statistics import fmean
from typing import Any

from bot.lab.bench.cases import Case, plays_by_choice
from bot.lab.bench.phases import phase_of
from bot.lab.estimate import Estimate
from bot.thinker.player import LoadedPlayer
from engine.columns import in_columns
from engine.errors import InputError
from engine.rules.ids import gnubg_id
from engine.rules.position import Position
from engine.rules.stakes import Situation

_MILLIONTHS = 1e6
_BACK_GAMES = ("back game", "containment")
"""The phases in which the net's bias lasts longest, so that a standard error is most likely to be too small."""


@dataclass(frozen=True, slots=True)
class ClosePair:
    situation: Situation
    results: tuple[Position, Position]
    gap: float
    """How far the first play's equity is above the second's, according to the long rollout that graded them."""
    standard_error: float


@dataclass(frozen=True, slots=True)
class NoiseRun:
    seconds: float
    trial_level: int | None
    cpu_seconds: float
    """The mean CPU time of a search of one pair of close plays."""
    misses: list[float]
    """For each pair of close plays, their difference in equity by the search minus that by a long rollout."""
    reported_errors: list[float]


def close_pairs(cases: Sequence[Case]) -> list[ClosePair]:
    """Returns the pairs of close plays that the graded decisions name.

    Only `make-validation --close` writes such pairs.
    """
    pairs = []
    for case in cases:
        if case.kind == "play" and case.compared:
            (first, second), plays = case.compared, plays_by_choice(case.situation)
            results, gap = (plays[first].result, plays[second].result), case.losses[second] - case.losses[first]
            pairs.append(ClosePair(case.situation, results, gap, case.compared_error))
    if len(pairs) < 2:
        raise InputError("the file has fewer than two pairs of close plays; `make-validation --close` writes them")
    return pairs


def measure_noise(
    player: LoadedPlayer,
    pairs: Sequence[ClosePair],
    budgets: Sequence[float],
    levels: Sequence[int | None],
    say: Callable[[str], None],
) -> list[NoiseRun]:
    """Searches every pair of close plays with each time limit, and at each level of play in the trials.

    A search drops neither play early, so it uses all its time.
    """
    runs = []
    for seconds in budgets:
        say(f"{len(pairs)} pairs at {seconds:g} s")
        settings = [replace(player.settings, prunes=False, candidates=0, trial_level=level) for level in levels]
        # The levels take turns, so that a change in the machine's speed affects them alike.
        found = [[_search(replace(player, settings=each), pair, seconds) for each in settings] for pair in pairs]
        for level, column in zip(levels, zip(*found, strict=True), strict=True):
            misses, errors, times = zip(*column, strict=True)
            runs.append(NoiseRun(seconds, level, fmean(times), list(misses), list(errors)))
    return runs


def _search(player: LoadedPlayer, pair: ClosePair, seconds: float) -> tuple[float, float, float]:
    started = time.thread_time()
    verdict = replace(player, keep=pair.results).play_search(pair.situation, seconds).finish(seconds)
    spent, by_result = time.thread_time() - started, {each.play.result: each for each in verdict.candidates}
    first, second = (by_result[result] for result in pair.results)
    return first.equity - second.equity - pair.gap, max(first.error, second.error), spent


def noise_fields(pairs: Sequence[ClosePair], runs: Sequence[NoiseRun], worst: int) -> dict[str, Any]:
    """Returns the JSON report on how far the searches' equity differences were from those of the long rollouts.

    Squared errors are in millionths, with the long rollouts' own variance taken out.
    """
    rows, is_back_game = [], [phase_of(pair.situation.position) in _BACK_GAMES for pair in pairs]
    for run in runs:
        squares = [
            _MILLIONTHS * (miss**2 - pair.standard_error**2) for miss, pair in zip(run.misses, pairs, strict=True)
        ]
        last = (_MILLIONTHS * (miss**2 - other**2) for miss, other in zip(run.misses, runs[-1].misses, strict=True))
        sizes = [
            abs(miss) / math.hypot(error, pair.standard_error, 1e-4)
            for miss, error, pair in zip(run.misses, run.reported_errors, pairs, strict=True)
        ]
        in_back_games = [size <= 2 for size in compress(sizes, is_back_game)]
        by_miss = sorted(zip(run.misses, pairs, strict=True), key=lambda each: -abs(each[0]))
        rows.append(
            {
                "seconds": run.seconds,
                "trial_level": run.trial_level,
                "cpu_seconds": run.cpu_seconds,
                "mean_square_error": asdict(Estimate.of(squares)),
                "above_last_row": asdict(Estimate.of(last)),
                "within_two_errors": fmean(size <= 2 for size in sizes),
                "within_two_errors_in_back_games": fmean(in_back_games) if in_back_games else None,
                "worst": [{"position": gnubg_id(pair.situation), "miss": miss} for miss, pair in by_miss[:worst]],
                "misses": [round(miss, 5) for miss in run.misses],
            }
        )
    references = fmean(_MILLIONTHS * pair.standard_error**2 for pair in pairs)
    return {"pairs": len(pairs), "back_games": sum(is_back_game), "variance_of_references": references, "runs": rows}


def noise_text(fields: dict[str, Any]) -> str:
    rows = [["At most", "Trial level", "CPU", "Mean square error", "Above the last row", "Within two errors"]]
    rows[0].append(f"In {fields['back_games']} back games")
    for run in fields["runs"]:
        level = "by time" if run["trial_level"] is None else str(run["trial_level"])
        errors = (f"{Estimate(**run[name]):.1f}" for name in ("mean_square_error", "above_last_row"))
        times = f"{run['seconds']:g} s", f"{1000 * run['cpu_seconds']:.0f} ms"
        shares = run["within_two_errors"], run["within_two_errors_in_back_games"]
        rows.append([times[0], level, times[1], *errors, *("" if each is None else f"{each:.1%}" for each in shares)])
    heading = (
        f"{fields['pairs']} pairs of close plays. Squared errors are in millionths, and the references' own variance "
        f"of {fields['variance_of_references']:.1f} has been taken out."
    )
    worst = [f"  {each['miss']:+.3f}  {each['position']}" for each in fields["runs"][-1]["worst"]]
    return "\n".join(
        [heading, "", in_columns(rows), *(["", "The last row's largest misses:", *worst] if worst else [])]
    )
