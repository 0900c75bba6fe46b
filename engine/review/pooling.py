"""Adds a further rollout of a decision to an earlier one, so that a rollout can be extended without being repeated.

The two must have had different dice. Equities and chances are weighted by trials, and errors add as independent ones.
"""

import math
from dataclasses import replace
from typing import cast

from engine.rules.stakes import Stakes
from engine.search.verdicts import Candidate, Chances, CubeVerdict, PlayVerdict


def pooled_plays(first: PlayVerdict, second: PlayVerdict) -> PlayVerdict:
    """Combine two rollouts of a checker play. Each must have given equal numbers of trials to the same plays."""
    share = second.trials / (first.trials + second.trials)
    later = {one.play.result: one for one in second.candidates}
    pairs = [(one, later[one.play.result]) for one in first.candidates]
    pairs.sort(key=lambda pair: -_mean(pair[0].equity, pair[1].equity, share))
    candidates = []
    for place, (old, new) in enumerate(pairs):
        old_rival, new_rival = pairs[0 if place else min(1, len(pairs) - 1)]
        error = _error(_gap_error(first, old, old_rival), _gap_error(second, new, new_rival), share)
        equity, chances = _mean(old.equity, new.equity, share), _chances(old.chances, new.chances, share)
        candidates.append(Candidate(old.play, equity, error, old.trials + new.trials, None, chances))
    return PlayVerdict(tuple(candidates), first.legal_plays, first.trials + second.trials, candidates[0].chances)


def pooled_cube(first: CubeVerdict, second: CubeVerdict, stakes: Stakes) -> CubeVerdict:
    share = second.trials / (first.trials + second.trials)
    held, taken = _mean(first.no_double, second.no_double, share), _mean(first.double_take, second.double_take, share)
    take, beaver = taken <= first.double_pass, stakes.beavers and not stakes.length and taken < 0
    doubled = 2 * taken if beaver else min(taken, first.double_pass)
    # Where the two agree, that stands: the double may be impossible or automatic, whatever the equities say.
    double = first.double if first.double == second.double else doubled > held
    return replace(
        first,
        double=double,
        take=take,
        beaver=beaver,
        too_good=not (double or take) and any(one.double or one.too_good for one in (first, second)),
        equity=doubled if double else held,
        no_double=held,
        double_take=taken,
        error=_error(first.error, second.error, share),
        trials=first.trials + second.trials,
        chances=_chances(first.chances, second.chances, share),
    )


def _gap_error(verdict: PlayVerdict, one: Candidate, other: Candidate) -> float:
    """Return the standard error of the gap between two plays of a verdict.

    A verdict has only each play's error against its leader, so between two other plays both errors are counted.
    """
    if one is other:
        return 0.0
    return math.hypot(*(each.error for each in (one, other) if each is not verdict.best))


def _mean(first: float, second: float, share: float) -> float:
    return first + share * (second - first)


def _error(first: float, second: float, share: float) -> float:
    return math.hypot((1 - share) * first, share * second)


def _chances(first: Chances, second: Chances, share: float) -> Chances:
    return cast("Chances", tuple(_mean(one, other, share) for one, other in zip(first, second, strict=True)))
