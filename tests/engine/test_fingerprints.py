"""Seeded results that refactoring and tuning for speed must leave alone.

A fingerprint changes only on purpose, with the nets or the search.
"""

import hashlib
import math
import random
from dataclasses import replace
from functools import cache

from engine.evaluate.met import shipped_met
from engine.review.match import review_match
from engine.rules.position import OPENING
from engine.rules.stakes import Owner, Situation, Stakes
from engine.search.cube import CubeSearch
from engine.search.plays import PlaySearch
from engine.search.policy import shipped_policy
from engine.search.settings import SearchSettings
from engine.search.trials import run_batch
from tests.engine.matchfiles.samples import SHORT, read
from tests.engine.search.support import look_ahead

STAKES = [Stakes(7, 2, 3), Stakes(jacoby=True, beavers=True), Stakes(5, 3, 1), Stakes(9, 2, 4, 2, Owner.MINE)]


def search(kind, situation, seconds, **settings):
    return kind(shipped_policy(), situation, SearchSettings(**settings), shipped_met(), 0, seconds)


def fingerprint(lines):
    return hashlib.sha256("".join(lines).encode()).hexdigest()[:16]


@cache
def game():
    """Each turn of a game with its verdict, after trials of three rolls."""
    rng, position, turns = random.Random(7), OPENING, []
    while not position.is_over:
        situation = Situation(position, STAKES[0], (rng.randint(1, 6), rng.randint(1, 6)))
        verdict = search(PlaySearch, situation, 1, depth=3, max_trials=6).finish()
        turns.append((situation, verdict))
        position = verdict.best.play.result.flipped()
    return turns


def as_against_a_clock(running, batches=4):
    """The search chooses the trials' depth as it does in a match, but each of their rolls seems to cost the same."""
    if not running.is_settled:
        look_ahead(running)
    depths = []
    while len(depths) < batches and not running.is_settled:
        result = run_batch(shipped_policy(), running.next_work(0.01), math.inf)
        running.absorb(replace(result, seconds=1e-4 * result.trials * (min(result.depth, 44) - 2)))
        depths.append(result.depth)
    return running.verdict(), depths


def test_fingerprint_of_play():
    lines = [f"{verdict.best.play.steps} {verdict.best.equity:.3f} {verdict.trials}" for _, verdict in game()]
    assert fingerprint(lines) == "f08818b6f8b890e0"


def test_fingerprint_of_the_estimator_that_matches_use():
    searched = [as_against_a_clock(search(PlaySearch, situation, 1)) for situation, _ in game()]
    assert len({depth for _, depths in searched for depth in depths}) > 2
    lines = [
        f"{each.play.steps} {each.equity:.3f} {each.error:.3f} {each.trials} {each.pruned} {depths}"
        for verdict, depths in searched
        for each in verdict.candidates[:3]
    ]
    assert fingerprint(lines) == "35aead3e9e524c3a"


def test_fingerprint_of_cube_decisions():
    situations = [Situation(turn.position, stakes) for turn, _ in game() for stakes in STAKES]
    searched = [as_against_a_clock(search(CubeSearch, situation, 1), batches=2) for situation in situations]
    assert sum(bool(depths) for _, depths in searched) > 5
    lines = [
        f"{each.double} {each.take} {each.no_double:.3f} {each.double_take:.3f} {each.error:.3f} {each.trials} {depths}"
        for each, depths in searched
    ]
    assert fingerprint(lines) == "1c9a125da44ecde8"


def test_fingerprint_of_a_review():
    decisions = review_match(read(SHORT))["decisions"]
    assert {each["kind"] for each in decisions} == {"play", "double", "answer"}
    lines = [
        f"{each['best']['notation']} {each['loss']:.3f} {each['rolls']} {each['luck'] or 0:.3f}" for each in decisions
    ]
    assert fingerprint(lines) == "48f171534fae92a8"
