"""Samples cubeless money plays from self-play, and rolls them out as lines of JSON for `bench strength`."""

import json
import random
from collections.abc import Iterator

from engine.evaluate.met import shipped_met
from engine.evaluate.outcomes import POINTS_WON
from engine.rules.boards import results_of, to_position
from engine.rules.ids import position_id
from engine.rules.position import OPENING
from engine.rules.stakes import Situation
from engine.search.player import player_for
from engine.search.plays import PlaySearch
from engine.search.policy import Policy
from engine.search.settings import SearchSettings
from engine.train.reference import EVERY_PLAY, roll_out_plays

_ROLLOUT = SearchSettings(cubeless=True, confidence=0.98, indifference=0.0, depth=9, max_trials=108)
_SAMPLED_SHARE = 0.15
"""The share of a game's decisions that is sampled. Neighbouring ones are too alike to tell much more than one of them.
"""
_COMMON_TURNS = 6
"""The number of turns to skip when every play is rolled out. A game's first positions recur, and so were trained on."""


def roll_out_game(policy: Policy, seed: int, every_play: bool = False) -> list[str]:
    """Play one game, roll out a sample of its decisions, and return a line of JSON for each."""
    label, skipped = (_line_of_every_play, _COMMON_TURNS) if every_play else (_line, 1)
    return [label(policy, each, seed + number) for number, each in enumerate(_sample_game(policy, seed, skipped))]


def _sample_game(policy: Policy, seed: int, skipped_turns: int) -> Iterator[Situation]:
    rng, position, turn = random.Random(f"validation {seed}"), OPENING, 0
    while not position.is_over:
        situation = Situation(position, dice=(rng.randint(1, 6), rng.randint(1, 6)))
        search = PlaySearch(policy, situation, _ROLLOUT, shipped_met(), seed, 0)
        verdict = search.verdict()
        matters = verdict.best.equity - verdict.candidates[-1].equity > 0.005
        if rng.random() < _SAMPLED_SHARE and matters and turn >= skipped_turns:
            yield situation
        position, turn = verdict.best.play.result.flipped(), turn + 1


def _line(policy: Policy, situation: Situation, seed: int) -> str:
    assert situation.dice
    verdict = PlaySearch(policy, situation, _ROLLOUT, shipped_met(), seed, 1).finish()
    results, _ = results_of(situation.position, situation.dice)
    alone = player_for(policy).strong.chances(results) @ -POINTS_WON[:6]
    estimated = {position_id(to_position(board)): float(equity) for board, equity in zip(results, alone, strict=True)}
    searched = {position_id(each.play.result.flipped()): each for each in verdict.candidates}
    shift = verdict.best.equity - max(estimated.values())
    rolled_out = {name: each.equity for name, each in searched.items() if each.trials or each is verdict.best}
    estimated = {
        name: searched[name].equity if name in searched else min(equity + shift, verdict.candidates[-1].equity)
        for name, equity in estimated.items()
        if name not in rolled_out
    }
    return _written(situation, rolled_out, estimated)


def _line_of_every_play(policy: Policy, situation: Situation, seed: int) -> str:
    plays = roll_out_plays(policy, situation, seed, EVERY_PLAY)
    return _written(situation, {position_id(each.play.result.flipped()): each.equity for each in plays}, {})


def _written(situation: Situation, rolled_out: dict[str, float], estimated: dict[str, float]) -> str:
    case = {
        "position": position_id(situation.position),
        "dice": situation.dice,
        "rolled_out": {name: round(equity, 4) for name, equity in rolled_out.items()},
        "estimated": {name: round(equity, 3) for name, equity in estimated.items()},
    }
    return json.dumps(case, separators=(",", ":"))
