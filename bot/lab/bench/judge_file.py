"""The file that `bench judge` keeps between runs: the positions, and all of the other engines' answers."""

import json
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from bot.config.load import explain
from bot.config.textfile import read_text
from bot.lab.bench.cases import Choice, plays_by_choice
from engine.errors import InputError, UnreadableError
from engine.files import replace_file
from engine.rules.reading import read_situation
from engine.rules.stakes import Situation

FORMAT_VERSION = 1

_MAX_FILE_BYTES = 1 << 28
_Name = Annotated[str, Field(pattern=r"^[ -~]{1,100}$")]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)


class KeptPlay(_Strict):
    position: str
    """The position as a GNU Backgammon id, with the dice."""
    gnubg: Choice | None = None
    """gnubg's play, or None until it has been asked."""
    gnubg_cpu_seconds: float = Field(default=0.0, ge=0)
    equities: dict[Choice, Annotated[float, Field(ge=-1000, le=1000)]] = Field(default_factory=dict)
    """The judge's equity for the mover after each play on which the two engines have differed."""

    @property
    def situation(self) -> Situation:
        return read_situation(self.position, alone=True)

    @model_validator(mode="after")
    def _check(self) -> Self:
        try:
            situation = self.situation
        except InputError as error:
            raise ValueError(str(error)) from None
        if not situation.dice:
            raise ValueError("the position has no dice")
        if illegal := {*self.equities, self.gnubg} - {*plays_by_choice(situation), None}:
            raise ValueError(f"no legal play leads to {illegal.pop()!r:.40}")
        return self


class JudgeFile(_Strict):
    bench: Literal["judge"] = "judge"
    format: Literal[1] = 1
    seed: int = Field(ge=0)
    rival: _Name
    judge: _Name
    """`rival` and `judge` name the two other engines, with their versions and depths."""
    games: int = Field(default=0, ge=0)
    """The number of games that the positions were drawn from. Further positions come from the games after them."""
    plays: list[KeptPlay] = Field(default_factory=list)

    @classmethod
    def read(cls, path: Path) -> Self:
        text, refusal = read_text(path, _MAX_FILE_BYTES), f"{path} is not a file saved by `bench judge`"
        try:
            fields = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise UnreadableError(f"{refusal}, or its JSON is damaged: {error}") from None
        if not isinstance(fields, dict) or fields.get("bench") != "judge":
            raise UnreadableError(refusal)
        if type(version := fields.get("format")) is int and version > FORMAT_VERSION:
            raise UnreadableError(f"{path} has format {version}; this release reads {FORMAT_VERSION}, so upgrade")
        try:
            return cls.model_validate(fields)
        except ValidationError as error:
            raise UnreadableError(f"{path} is damaged: {explain(error)}") from None

    def continued_from(self, path: Path) -> Self:
        """Reads a saved file, and checks that it has the same seed, rival and judge as this one."""
        saved = self.read(path)
        if saved.seed != self.seed:
            raise InputError(f"{path} holds the plays of --seed {saved.seed}, not {self.seed}")
        for was, now in ((saved.rival, self.rival), (saved.judge, self.judge)):
            if was != now:
                raise InputError(f"{path} holds the answers of {was}, but this is {now}; save to another file")
        return saved

    def save(self, path: Path) -> None:
        try:
            replace_file(path, f"{self.model_dump_json()}\n".encode())
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None
