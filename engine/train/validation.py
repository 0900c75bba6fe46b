"""Decisions that the project has rolled out itself, to choose between nets and between settings.

A file has a JSON object on each line: `position`, `dice`, and the cubeless money equity of every legal play under the
id of its result: in `rolled_out` for the leading plays and in `estimated` for the rest. It is model-labelled.
"""

import json
import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.errors import InputError, UnreadableError
from engine.evaluate.met import shipped_met
from engine.evaluate.net import Net
from engine.evaluate.outcomes import POINTS_WON
from engine.evaluate.packing import PackedNet
from engine.rules.boards import Boards, results_of, to_boards, to_position
from engine.rules.ids import position_id, read_position_id
from engine.rules.position import OPENING
from engine.rules.stakes import Situation
from engine.search.player import player_for
from engine.search.plays import PlaySearch
from engine.search.policy import Policy
from engine.search.settings import SearchSettings

_ROLLOUT = SearchSettings(cubeless=True, confidence=0.98, indifference=0.0, depth=9, max_trials=108)
_SAMPLED_SHARE = 0.15
"""Of a game's decisions; neighbours are too alike to tell much more than one of them."""


@dataclass(frozen=True)
class Decision:
    results: Boards
    equities: NDArray[np.float64]


def read_decisions(lines: Iterable[str]) -> list[Decision]:
    decisions = []
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        try:
            case = json.loads(line)
            equities = case.get("estimated", {}) | case["rolled_out"]
            decision = Decision(to_boards(map(read_position_id, equities)), np.array([*equities.values()], np.float64))
        except (ValueError, LookupError, TypeError, AttributeError) as error:
            raise UnreadableError(f"line {number} is not a rolled-out play: {error!r:.100}") from None
        if not len(decision.equities) or not np.isfinite(decision.equities).all():
            raise UnreadableError(f"line {number} lacks an equity")
        decisions.append(decision)
    if not decisions:
        raise InputError("there are no decisions in it")
    return decisions


def mean_loss(net: Net, decisions: list[Decision]) -> float:
    """The equity that the net alone loses per decision."""
    packed = PackedNet(net)
    choices = (np.argmin(packed.chances(decision.results) @ POINTS_WON[:6]) for decision in decisions)
    losses = [each.equities.max() - each.equities[choice] for each, choice in zip(decisions, choices, strict=True)]
    return float(np.mean(losses))


def roll_out_game(policy: Policy, seed: int) -> list[str]:
    """The lines for a sample of one self-played game's decisions."""
    return [_line(policy, situation, seed + turn) for turn, situation in enumerate(_sample_game(policy, seed))]


def _sample_game(policy: Policy, seed: int) -> Iterator[Situation]:
    rng, position = random.Random(f"validation {seed}"), OPENING
    while not position.is_over:
        situation = Situation(position, dice=(rng.randint(1, 6), rng.randint(1, 6)))
        search = PlaySearch(policy, situation, _ROLLOUT, shipped_met(), seed, 0)
        verdict = search.verdict()
        matters = verdict.best.equity - verdict.candidates[-1].equity > 0.005
        if rng.random() < _SAMPLED_SHARE and matters and position != OPENING:
            yield situation
        position = verdict.best.play.result.flipped()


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
    case = {
        "position": position_id(situation.position),
        "dice": situation.dice,
        "rolled_out": {name: round(equity, 4) for name, equity in rolled_out.items()},
        "estimated": {name: round(equity, 3) for name, equity in estimated.items()},
    }
    return json.dumps(case, separators=(",", ":"))
