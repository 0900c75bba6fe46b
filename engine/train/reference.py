"""Rollouts to grade players by. They use the usual search, set so that only the trials count."""

from dataclasses import dataclass, replace

from engine.evaluate.met import shipped_met
from engine.rules.movegen import MAX_PLAYS
from engine.rules.stakes import Situation
from engine.search.cube import CubeSearch
from engine.search.plays import PlaySearch
from engine.search.policy import Policy
from engine.search.settings import HIGHEST_TRIAL_LEVEL, SearchSettings
from engine.search.verdicts import Candidate


@dataclass(frozen=True)
class Effort:
    """The settings with which reference rollouts are made, for checker plays and for cube decisions."""

    plays: SearchSettings
    cube: SearchSettings


_ROLLOUT = SearchSettings(confidence=0.97, indifference=0.0, rolled_out_plays=4, least_trials=36, max_trials=108)
USUAL = Effort(
    replace(_ROLLOUT, depth=12, most_expected_error=0.028, rolled_out_within=0.015, candidates=13),
    replace(_ROLLOUT, depth=0, least_trials=108),
)
"""The effort for a validation set. The trials of plays are truncated, since two plays share most of the net's bias, and
trials to the end would need six times the work for the same noise.
"""
_TO_THE_END = replace(
    _ROLLOUT, confidence=0.98, depth=0, least_trials=432, max_trials=5184, trial_level=HIGHEST_TRIAL_LEVEL
)
LONG = Effort(replace(_TO_THE_END, rolled_out_plays=6, rolled_out_within=0.025, candidates=32), _TO_THE_END)
"""The effort for reference rollouts that are precise enough to judge a search of several seconds."""
EVERY_PLAY = replace(_ROLLOUT, cubeless=True, confidence=0.99, depth=10, rolled_out_plays=MAX_PLAYS, max_trials=360)
"""The settings with which every legal play gets cubeless trials of ten rolls."""


def roll_out_plays(policy: Policy, situation: Situation, seed: int, settings: SearchSettings) -> tuple[Candidate, ...]:
    """Roll out a checker play, and return all searched plays, the best first.

    A play without trials stays as far behind the best as look-ahead put it.
    """
    search = PlaySearch(policy, situation, settings, shipped_met(), seed, 1)
    search.finish()
    return search.all_candidates()


def roll_out_cube(policy: Policy, situation: Situation, seed: int, settings: SearchSettings) -> CubeSearch:
    """Roll out a cube decision, and return the finished search. Trials end when both the double and the
    take are clear.
    """
    search = CubeSearch(policy, situation, settings, shipped_met(), seed, 1)
    search.finish()
    return search
