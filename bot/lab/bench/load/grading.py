"""Judges the decisions of a load test afterwards, from the daemon's records, when there is no hurry."""

import json
import random
import sqlite3
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Self

from bot.clock.policy import Question, allot
from bot.config.thinking import EngineSettings, usable_cores
from bot.config.time_control import TimeControl
from bot.lab.estimate import Estimate
from bot.services.records.database import reading
from bot.thinker.interface import TARGET_SHARE
from bot.thinker.player import LoadedPlayer
from engine.review.rating import PR_PER_EQUITY
from engine.rules.ids import gnubg_id, read_match_id, read_position_id
from engine.rules.notation import write_play
from engine.rules.plays import legal_plays
from engine.rules.position import Position
from engine.rules.stakes import Situation
from engine.rules.steps import after_play
from engine.search.lookahead import LOOK_AHEAD_ROLLS
from engine.search.verdicts import PlayVerdict

MOST_CASES = 5


@dataclass(frozen=True, slots=True)
class Samples:
    """How many of the daemon's plays are checked by a two-roll look-ahead, and how many by an unhurried search."""

    look_ahead: int
    unhurried: int
    unhurried_seconds: float
    """The most CPU time for the search that checks one of the daemon's plays after the load test."""


@dataclass(frozen=True, slots=True)
class _Decision:
    question: Question
    situation: Situation
    choice: str
    result: Position | None
    """The position after a checker play."""
    searched: str | None
    starved: bool
    limit_seconds: float

    @classmethod
    def of(cls, row: sqlite3.Row) -> Self:
        position_id, _, match_id = row["position"].partition(":")
        situation = Situation(read_position_id(position_id), *read_match_id(match_id))
        steps = [(source, target) for source, target in json.loads(row["steps"] or "[]")]
        result = after_play(situation.position, situation.dice, steps) if situation.dice else None
        search = row["searched"], bool(row["starved"]), row["limit_seconds"]
        return cls(row["question"], situation, row["choice"], result, *search)


def grade(
    state_dir: Path, since: float, player: LoadedPlayer, move_seconds: float, samples: Samples, seed: int
) -> dict[str, Any]:
    """Measures how well the daemon decided under load, from its records.

    It counts the decisions that the net alone does not settle and that still got no look-ahead. It also measures the
    equity that a random sample of the checker plays lost against searches that are made now, without the load.
    """
    with reading(state_dir) as records:
        rows = records.execute("SELECT * FROM decisions WHERE at >= ? ORDER BY number", [since])
        decisions = list(map(_Decision.of, rows))
    seconds_for = partial(_usual_seconds, TimeControl(move_seconds=move_seconds))
    still_open = [one for one in decisions if _is_open(player, one, seconds_for(one))]
    unseen = [one for one in still_open if one.searched not in ("look-ahead", "trials")]

    plays = [one for one in decisions if one.result and _has_choice(one.situation)]
    random.Random(seed).shuffle(plays)
    two_rolls = LoadedPlayer.load(EngineSettings(depth=LOOK_AHEAD_ROLLS))
    # With the daemon's own seed, the trials would repeat the daemon's errors.
    other_dice = replace(player, seed=player.seed + 1)
    seconds = samples.unhurried_seconds
    return {
        "open": {
            "decisions": len(still_open),
            "without_look_ahead": len(unseen),
            "of_those_marked_starved": sum(one.starved for one in unseen),
            "of_those_clear_in_less_time": sum(map(partial(_was_clear, player), unseen)),
            "with_trials": sum(one.searched == "trials" for one in still_open),
            "examples": [gnubg_id(one.situation) for one in unseen[:MOST_CASES]],
        },
        "loss": {
            "look_ahead": _loss(
                plays[: samples.look_ahead], lambda one: two_rolls.play_search(one.situation, seconds_for(one)).finish()
            ),
            "unhurried": _loss(
                plays[: samples.unhurried], lambda one: other_dice.play_search(one.situation, seconds).finish(seconds)
            ),
            "unhurried_seconds": seconds,
        },
    }


def _usual_seconds(control: TimeControl, decision: _Decision) -> float:
    """Returns the time that the decision would aim to use if it had the whole turn.

    It matters because the more time there is, the fewer choices the search leaves to the net alone.
    """
    clock = control.start(decision.situation.stakes.length)
    return allot(clock, decision.question, decision.situation, now=0, turn_began=0, lag_seconds=0).target


def _is_open(player: LoadedPlayer, decision: _Decision, seconds: float) -> bool:
    if decision.question == "move":
        search = player.play_search(decision.situation, seconds)
        # With time to spare, the search would also look at plays that the net has all but ruled out.
        search.expect_only(0)
        return not search.is_settled
    return not player.cube_search(decision.situation, seconds, decision.question).is_settled


def _was_clear(player: LoadedPlayer, decision: _Decision) -> bool:
    """Whether the net alone settles the decision in the time that was left after the cube decision and any lag."""
    seconds = TARGET_SHARE * decision.limit_seconds
    return not decision.starved and seconds > 0 and not _is_open(player, decision, seconds)


def _has_choice(situation: Situation) -> bool:
    return situation.dice is not None and len(legal_plays(situation.position, situation.dice)) > 1


def _loss(plays: Sequence[_Decision], search: Callable[[_Decision], PlayVerdict]) -> dict[str, Any] | None:
    if not plays:
        return None
    threads = ThreadPoolExecutor(usable_cores())  # the kernels release the GIL
    try:
        cases = list(map(_case, plays, threads.map(search, plays)))
    finally:
        threads.shutdown(cancel_futures=True)
    rating = Estimate.of(PR_PER_EQUITY * case["loss"] for case in cases)
    wrong = sorted((case for case in cases if case["loss"]), key=lambda case: -case["loss"])
    return {"plays": len(plays), "different": len(wrong), "pr": asdict(rating), "worst": wrong[:MOST_CASES]}


def _case(decision: _Decision, verdict: PlayVerdict) -> dict[str, Any]:
    """Grades one of the daemon's plays against `verdict`, which is the result of a search made after the load test.

    A play that the verdict does not list is charged as much as the worst play that it does list.
    """
    listed = {candidate.play.result: candidate.equity for candidate in verdict.candidates}
    assert decision.result
    return {
        "position": gnubg_id(decision.situation),
        "played": decision.choice,
        "best": write_play(decision.situation.position, verdict.best.play.steps),
        "loss": round(max(0.0, verdict.best.equity - listed.get(decision.result, min(listed.values()))), 5),
        "searched": decision.searched,
        "starved": decision.starved,
    }
