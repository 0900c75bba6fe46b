"""Decisions that the project has rolled out itself, to choose between nets and between settings.

A file has a JSON object on each line: `position`, `dice`, and the cubeless money equity of every legal play under the
id of its result: in `rolled_out` for the leading plays and in `estimated` for the rest. It is model-labelled.
"""

import json
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from engine.errors import InputError, UnreadableError
from engine.evaluate.net import Net
from engine.evaluate.outcomes import POINTS_WON
from engine.evaluate.packing import PackedNet
from engine.rules.boards import Boards, to_boards
from engine.rules.ids import read_position_id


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
