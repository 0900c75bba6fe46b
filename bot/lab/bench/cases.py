"""Reads files of graded decisions, and works out the equity that a choice loses in each."""

import hashlib
import json
import operator
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from pathlib import Path
from typing import Annotated, Literal

from pydantic import BaseModel, Field, ValidationError

from bot.config.load import explain
from bot.config.textfile import open_lines
from bot.thinker.analysis.questions import read_batch_line
from engine.errors import InputError, UnreadableError
from engine.rules.ids import gnubg_id, position_id
from engine.rules.plays import legal_plays
from engine.rules.position import Play, Position
from engine.rules.stakes import Situation
from engine.search.verdicts import CubeVerdict, PlayVerdict

_MAX_LINE_CHARACTERS = 1 << 18
"""The longest line that is read. It has room for the roll with the most legal plays."""
_LOOK_AHEAD_TIER = "3P"
_VALUE = re.compile(r"[+-][0-3]\.[0-9]{4}")

Choice = str
"""A choice as text: the position id after a play, a cube action such as "no double, take", or a cubeless equity."""

_Equity = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=-1000, le=1000)]
_Error = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, le=1000)]


class _PlayLabels(BaseModel):
    rolled_out: dict[str, _Equity] = {}
    estimated: dict[str, _Equity] = {}
    others: _Equity | None = None


class _CubeLabels(BaseModel):
    no_double: _Equity
    double_take: _Equity
    double_pass: _Equity


class _CubeErrors(BaseModel):
    no_double: _Error
    double_take: _Error
    difference: _Error


class _RolledOutCube(_CubeLabels):
    standard_errors: _CubeErrors | None = None
    has_double: bool | None = Field(None, strict=True)
    has_take: bool | None = Field(None, strict=True)


class _Comparison(BaseModel):
    of: list[str]
    standard_error: _Error


class _RolledOutPlays(_PlayLabels):
    comparisons: list[_Comparison] = []
    standard_errors: dict[str, _Error] = {}


class _ValueLabels(BaseModel):
    cubeless_equity: _Equity


@dataclass(frozen=True, slots=True)
class Case:
    """One graded decision: a situation, and what each choice in it loses."""

    situation: Situation
    losses: Mapping[Choice, float]
    """The equity that each legal choice loses against the best."""
    value: float | None = None
    """The cubeless equity, if the position is to be valued and not played. There are then no choices."""
    standard_errors: Mapping[str, float] = field(default_factory=dict)
    """The standard errors of the rollout that graded this decision.

    For a checker play, there is one for the equity that each rolled-out play loses against the best. For the cube,
    there is one for the equity of no double, one for double and take, and one for their difference.
    """
    sure_losses: Mapping[Choice, float] = field(default_factory=dict)
    """The equity that each rolled-out play loses against the best rolled-out play."""
    deciders: tuple[bool, bool] | None = None
    """Whether the doubler, and the taker, have a cube decision here. If None, their two errors count as one decision.
    """
    compared: tuple[Choice, ...] = ()
    """The two plays that look-ahead liked best, if the file of graded decisions names them."""
    compared_error: float = 0.0
    """The standard error of the difference in equity between the two plays in `compared`."""

    @property
    def kind(self) -> Literal["play", "cube", "value"]:
        return "value" if self.value is not None else "play" if self.situation.dice else "cube"

    @property
    def best(self) -> Choice:
        return min(self.losses, key=self.losses.__getitem__) if self.value is None else value_choice(self.value)

    def allows(self, choice: Choice) -> bool:
        return choice in self.losses if self.value is None else bool(_VALUE.fullmatch(choice))

    def loss(self, choice: Choice) -> float:
        return sum(self.loss_by_decision(choice))

    def loss_by_decision(self, choice: Choice) -> list[float]:
        """Returns the equity that a choice loses, with one figure for each decision that this position counts as.

        A position is one decision, unless `deciders` says which sides have a cube decision. Then it is none, one or
        two.
        """
        if self.value is not None:
            return [abs(float(choice) - self.value)]
        if self.deciders is None:
            return [self.losses[choice]]
        offer = choice.partition(",")[0]
        doubler = min(loss for action, loss in self.losses.items() if action.startswith(offer))
        return list(compress((doubler, self.losses[choice] - doubler), self.deciders))

    def choice_of(self, verdict: PlayVerdict | CubeVerdict) -> Choice:
        if isinstance(verdict, PlayVerdict):
            return play_choice(verdict.best.play.result)
        if self.value is None:
            return cube_choice(verdict.double, verdict.take)
        return value_choice(sum(map(operator.mul, verdict.chances, (1, 2, 3, -1, -2, -3))))


def value_choice(equity: float) -> Choice:
    return f"{equity:+.4f}"


def play_choice(result: Position) -> Choice:
    """Names a play by the position after it. `result` is still seen by the mover."""
    return position_id(result.flipped())


def cube_choice(double: bool, take: bool) -> Choice:
    return f"{'double' if double else 'no double'}, {'take' if take else 'pass'}"


def plays_by_choice(situation: Situation) -> dict[Choice, Play]:
    assert situation.dice
    plays = legal_plays(situation.position, situation.dice) or [Play((), situation.position)]
    return {play_choice(play.result): play for play in plays}


def read_cases(path: Path, first: int | None = None, only_rolled_out: bool = False) -> list[Case]:
    """Reads a file of graded decisions. `only_rolled_out` skips the lines that look-ahead alone labelled."""
    cases: list[Case] = []
    with open_lines(path, _MAX_LINE_CHARACTERS) as lines:
        for line in lines:
            try:
                if line.problem:
                    raise UnreadableError(line.problem)
                if line.text.strip() and (case := _read_case(line.text, only_rolled_out)):
                    cases.append(case)
                    if (case.kind == "value") != (cases[0].kind == "value"):
                        raise UnreadableError("values and decisions cannot be scored together; use two files")
            except InputError as error:
                raise type(error)(f"{path}, line {line.number}: {error}") from None
            if len(cases) == first:
                break
    if not any(case.loss_by_decision(case.best) for case in cases):
        raise UnreadableError(f"{path} holds no decisions")
    return cases


def digest_of(cases: Sequence[Case]) -> str:
    """Returns a hash that is equal for the same decisions with the same grades, however the file is laid out."""
    content = [(gnubg_id(case.situation), sorted(case.losses.items()) or case.value) for case in cases]
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:16]


def _read_case(text: str, only_rolled_out: bool) -> Case | None:
    situation = read_batch_line(text)
    fields = {key.strip().lower(): value for key, value in json.loads(text).items()}
    if only_rolled_out and fields.get("tier") == _LOOK_AHEAD_TIER:
        return None
    # This is checked first, so that a file without any grades is not reported as one with a single key missing.
    is_decision = fields.keys() & (_PlayLabels if situation.dice else _CubeLabels).model_fields.keys()
    if not is_decision and (situation.dice or "cubeless_equity" not in fields):
        raise UnreadableError(
            'no grades: a play has "dice" with "rolled_out" or "estimated", a cube decision has no dice and '
            '"no_double", "double_take" and "double_pass", and a value has no dice and "cubeless_equity"'
        )
    try:
        if situation.dice:
            plays = _RolledOutPlays.model_validate(fields)
            losses = _play_losses(situation, plays)
            if unknown := sorted(plays.standard_errors.keys() - plays.rolled_out.keys()):
                raise UnreadableError(f"{unknown[0]!r:.40} has a standard error, but was not rolled out")
            sure = {choice: max(plays.rolled_out.values()) - equity for choice, equity in plays.rolled_out.items()}
            case = Case(situation, losses, standard_errors=plays.standard_errors, sure_losses=sure)
            for pair in plays.comparisons[:1]:
                if len(set(pair.of)) != 2 or len(pair.of) != 2 or not sure.keys() >= set(pair.of):
                    raise UnreadableError("the first comparison must be of two plays that were rolled out")
                case = replace(case, compared=tuple(pair.of), compared_error=pair.standard_error)
            return case
        if is_decision:
            cube = _RolledOutCube.model_validate(fields)
            if (cube.has_double is None) != (cube.has_take is None):
                raise UnreadableError('give both "has_double" and "has_take", or neither')
            deciders = None if cube.has_double is None else (cube.has_double, bool(cube.has_take))
            errors = dict(cube.standard_errors or {})
            return Case(situation, _cube_losses(cube), standard_errors=errors, deciders=deciders)
        return Case(situation, {}, _ValueLabels.model_validate(fields).cubeless_equity)
    except ValidationError as error:
        raise UnreadableError(explain(error)) from None


def _play_losses(situation: Situation, labels: _PlayLabels) -> dict[Choice, float]:
    equities, legal = labels.estimated | labels.rolled_out, plays_by_choice(situation).keys()
    if illegal := sorted(equities.keys() - legal):
        raise UnreadableError(f"no legal play leads to {illegal[0]!r:.40}")
    if labels.others is not None:
        equities = dict.fromkeys(legal, labels.others) | equities
    if missing := sorted(legal - equities.keys()):
        raise UnreadableError(f'the play that leads to {missing[0]} has no equity, and there is no "others"')
    best = max(equities.values())
    return {choice: best - equity for choice, equity in equities.items()}


def _cube_losses(labels: _CubeLabels) -> dict[Choice, float]:
    """Returns the loss of each pair of cube actions, which is the doubler's error plus the taker's."""
    doubled = min(labels.double_take, labels.double_pass)
    best = max(doubled, labels.no_double)
    doubler = {True: best - doubled, False: best - labels.no_double}
    taker = {True: labels.double_take - doubled, False: labels.double_pass - doubled}
    return {cube_choice(double, take): doubler[double] + taker[take] for double in doubler for take in taker}
