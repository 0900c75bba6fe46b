"""Holds the choices that several players made in one set of graded decisions, and saves and loads them."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from bot.config.load import explain
from bot.config.textfile import read_text
from bot.lab.bench.cases import Case, Choice, digest_of
from bot.lab.bench.honesty import Miss
from bot.lab.estimate import Estimate
from engine.errors import InputError, UnreadableError
from engine.files import replace_file
from engine.review.rating import PR_PER_EQUITY

FORMAT_VERSION = 1

_MAX_FILE_BYTES = 1 << 28
_PRINTABLE = r"^[^\x00-\x1f\x7f-\x9f]{1,300}$"


class Run(BaseModel):
    """The choices that one player made at one level (a time limit or a depth), in the order of the graded decisions."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    player: str = Field(pattern=_PRINTABLE)
    level: str = Field(pattern=_PRINTABLE)
    is_peer: bool
    processor: str = Field(pattern=_PRINTABLE)
    cpu_seconds: float = Field(gt=0)
    """The mean CPU time for a decision.

    `mean_seconds` and `longest_seconds` use the wall clock instead, and are known only for Rollgammon.
    """
    mean_seconds: float | None = None
    longest_seconds: float | None = None
    choices: list[Choice]
    misses: list[list[Miss]] = []
    """For each decision, how far the search's equity differences between choices were from a long rollout's.

    A decision's list is empty unless the rollout's standard errors are known.
    """

    @property
    def name(self) -> str:
        return f"{self.player}, {self.level}"


class _Saved(BaseModel):
    format: Literal[1]
    file: str = Field(pattern=_PRINTABLE)
    digest: str
    decisions: int
    cubeless: bool
    runs: list[Run]


class Results:
    """Several players' choices in one set of graded decisions.

    A run is one player's pass through the set at one level. A new run replaces an earlier one of that player and level.
    """

    def __init__(self, file_name: str, cases: Sequence[Case], cubeless: bool) -> None:
        self.file_name, self.cases = printable(file_name), cases
        self.cubeless = cubeless and any(case.kind == "play" for case in cases)
        self.has_values = cases[0].kind == "value"
        self.scale, self.measure, self.digits = (1, "Error", 4) if self.has_values else (PR_PER_EQUITY, "PR", 2)
        """The scale, name and decimal places of a rating. It is the PR for decisions, and the mean error for values."""
        self.absent: list[str] = []
        """The reasons why some of the other engines that were asked for have no results."""
        self._runs: dict[str, Run] = {}

    @property
    def by_player(self) -> dict[str, list[Run]]:
        """Each player's passes through the graded decisions, one for each level, with Rollgammon first.

        A player's levels are in the order in which they were first measured.
        """
        runs = sorted(self._runs.values(), key=lambda run: run.is_peer)
        return {player: [run for run in runs if run.player == player] for player in (run.player for run in runs)}

    @property
    def runs(self) -> list[Run]:
        return [run for runs in self.by_player.values() for run in runs]

    def add(self, run: Run) -> None:
        self._runs[run.name] = run

    @property
    def decisions(self) -> int:
        return sum(len(case.loss_by_decision(case.best)) for case in self.cases)

    @property
    def has_sure_losses(self) -> bool:
        return any(case.sure_losses for case in self.cases)

    def losses(self, run: Run, only_sure: bool = False) -> list[float]:
        """Returns the equity that the choices in `run` lose in each decision.

        With `only_sure`, only plays that were graded by a rollout count as losses.
        """
        return [
            case.sure_losses.get(choice, 0.0) if only_sure else loss
            for case, choice in zip(self.cases, run.choices, strict=True)
            for loss in case.loss_by_decision(choice)
        ]

    def rating(self, run: Run, only_sure: bool = False) -> Estimate:
        return Estimate.of(self.scale * loss for loss in self.losses(run, only_sure))

    def shown(self, rating: Estimate, sign: str = "") -> str:
        return f"{rating:{sign}.{self.digits}f}"

    def change(self, before: Run, after: Run, only_sure: bool = False) -> Estimate:
        """Returns the rating (the PR, or the mean error of values) of the choices in `after` minus that of `before`.

        The two are compared decision by decision, so a choice that both made adds nothing to the standard error.
        """
        pairs = zip(self.losses(before, only_sure), self.losses(after, only_sure), strict=True)
        return Estimate.of(self.scale * (new - old) for old, new in pairs)

    def load(self, path: Path) -> None:
        saved = _read_saved(path)
        if saved.digest != digest_of(self.cases):
            raise InputError(
                f"{path} holds results for other decisions ({saved.decisions} of {saved.file}) "
                f"than these ({len(self.cases)} of {self.file_name})"
            )
        if saved.cubeless != self.cubeless:
            raise InputError(f"{path} was measured {'with' if saved.cubeless else 'without'} --cubeless")
        for run in saved.runs:
            is_legal = all(case.allows(choice) for case, choice in zip(self.cases, run.choices, strict=False))
            if not is_legal or len(run.choices) != len(self.cases) or len(run.misses) not in (0, len(self.cases)):
                raise UnreadableError(f"{path} is damaged: the choices of {run.name} do not fit the decisions")
            self.add(run)

    def save(self, path: Path) -> None:
        """Writes every player's choices. The file is replaced in one step, so it is never left half written."""
        about = {"file": self.file_name, "digest": digest_of(self.cases), "decisions": len(self.cases)}
        runs = [run.model_dump() for run in self.runs]
        text = json.dumps({"format": FORMAT_VERSION, **about, "cubeless": self.cubeless, "runs": runs})
        try:
            replace_file(path, f"{text}\n".encode())
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None


def printable(file_name: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in file_name[:100])


def _read_saved(path: Path) -> _Saved:
    text, refusal = read_text(path, _MAX_FILE_BYTES), f"{path} is not a file of results saved by `bench strength`"
    try:
        fields = json.loads(text)
    except (ValueError, RecursionError):
        raise UnreadableError(refusal) from None
    if not isinstance(fields, dict) or type(fields.get("format")) is not int:
        raise UnreadableError(refusal)
    if fields["format"] > FORMAT_VERSION:
        raise UnreadableError(f"{path} has format {fields['format']}; this release reads {FORMAT_VERSION}, so upgrade")
    try:
        return _Saved.model_validate(fields)
    except ValidationError as error:
        raise UnreadableError(f"{path} is damaged: {explain(error)}") from None
