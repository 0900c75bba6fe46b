"""Files of graded decisions, and the equity that a choice loses on one."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, Field, ValidationError

from bot.analysis.questions import read_batch_line
from bot.config.load import explain
from bot.textfile import open_lines
from engine.errors import InputError, UnreadableError
from engine.rules.ids import gnubg_id, position_id
from engine.rules.plays import Play, legal_plays
from engine.rules.position import Position
from engine.rules.stakes import Situation

_MAX_LINE_CHARACTERS = 1 << 18
"""Room for the roll with the most plays."""

Choice = str
"""A play as the position id after it, or a cube action such as "no double, take"."""

_Equity = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-1000, le=1000)]


class _PlayLabels(BaseModel):
    rolled_out: dict[str, _Equity] = {}
    estimated: dict[str, _Equity] = {}


class _CubeLabels(BaseModel):
    no_double: _Equity
    double_take: _Equity
    double_pass: _Equity


@dataclass(frozen=True, slots=True)
class Case:
    situation: Situation
    losses: Mapping[Choice, float]
    """For every legal choice."""

    @property
    def kind(self) -> Literal["play", "cube"]:
        return "play" if self.situation.dice else "cube"

    @property
    def best(self) -> Choice:
        return min(self.losses, key=self.losses.__getitem__)


def play_choice(result: Position) -> Choice:
    """From the position after the play, still seen by the mover."""
    return position_id(result.flipped())


def cube_choice(double: bool, take: bool) -> Choice:
    return f"{'double' if double else 'no double'}, {'take' if take else 'pass'}"


def plays_by_choice(situation: Situation) -> dict[Choice, Play]:
    assert situation.dice
    plays = legal_plays(situation.position, situation.dice) or [Play((), situation.position)]
    return {play_choice(play.result): play for play in plays}


def read_cases(path: Path, first: int | None = None) -> list[Case]:
    cases: list[Case] = []
    with open_lines(path, _MAX_LINE_CHARACTERS) as lines:
        for line in lines:
            try:
                if line.problem:
                    raise UnreadableError(line.problem)
                if line.text.strip():
                    cases.append(_read_case(line.text))
            except InputError as error:
                raise type(error)(f"{path}, line {line.number}: {error}") from None
            if len(cases) == first:
                break
    if not cases:
        raise UnreadableError(f"{path} holds no decisions")
    return cases


def digest_of(cases: Sequence[Case]) -> str:
    """Equal for the same decisions with the same grades, however the file is laid out."""
    content = [(gnubg_id(case.situation), sorted(case.losses.items())) for case in cases]
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:16]


def _read_case(text: str) -> Case:
    situation = read_batch_line(text)
    fields = {key.strip().lower(): value for key, value in json.loads(text).items()}
    # Checked first, so that a file without grades is not taken for one with a single key missing.
    if not fields.keys() & (_PlayLabels if situation.dice else _CubeLabels).model_fields.keys():
        raise UnreadableError(
            'no grades: a play has "dice" with "rolled_out" or "estimated", '
            'and a cube decision has no dice and "no_double", "double_take" and "double_pass"'
        )
    try:
        if situation.dice:
            return Case(situation, _play_losses(situation, _PlayLabels.model_validate(fields)))
        return Case(situation, _cube_losses(_CubeLabels.model_validate(fields)))
    except ValidationError as error:
        raise UnreadableError(explain(error)) from None


def _play_losses(situation: Situation, labels: _PlayLabels) -> dict[Choice, float]:
    equities, legal = labels.estimated | labels.rolled_out, plays_by_choice(situation).keys()
    if illegal := sorted(equities.keys() - legal):
        raise UnreadableError(f"no legal play leads to {illegal[0]!r:.40}")
    if missing := sorted(legal - equities.keys()):
        raise UnreadableError(f"the play that leads to {missing[0]} has no equity; every legal play needs one")
    best = max(equities.values())
    return {choice: best - equity for choice, equity in equities.items()}


def _cube_losses(labels: _CubeLabels) -> dict[Choice, float]:
    """The doubler's error plus the taker's."""
    doubled = min(labels.double_take, labels.double_pass)
    best = max(doubled, labels.no_double)
    doubler = {True: best - doubled, False: best - labels.no_double}
    taker = {True: labels.double_take - doubled, False: labels.double_pass - doubled}
    return {cube_choice(double, take): doubler[double] + taker[take] for double in doubler for take in taker}
