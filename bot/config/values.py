"""The types of value that several of the config's tables use."""

import os
import re
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

from bot.config.time_control import MAX_SECONDS
from engine.rules.stakes import MAX_MATCH_LENGTH


class Section(BaseModel):
    """The base class for one table of a config file. It is frozen, and refuses unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, hide_input_in_errors=True)

    def check_order(self, low: str, high: str) -> None:
        least, most = getattr(self, low), getattr(self, high)
        if least is not None and most is not None and least > most:
            raise ValueError(f"{low} = {least:g} is more than {high} = {most:g}")


def check_player_name(name: str) -> str:
    if not re.fullmatch(r"[\w<>-]{1,40}", name, re.ASCII):
        raise ValueError(f"a player's name has 1 to 40 ASCII letters, digits or _, so not {name!r:.50}")
    return name


def _label(name: str) -> str:
    """Checks the name of a server or a time control. Such names become parts of file names and MQTT topics."""
    if not re.fullmatch(r"\w[\w.-]{0,39}", name, re.ASCII):
        raise ValueError(f"a name has 1 to 40 ASCII letters, digits, _, . or -, so not {name!r:.50}")
    return name


def _from_config_folder(path: Path, info: ValidationInfo) -> Path:
    if "\0" in str(path):
        raise ValueError("a path cannot hold a zero byte")
    folder = Path((info.context or {}).get("folder", ""))
    return Path(os.path.realpath(folder / os.path.expanduser(path)))  # noqa: PTH111 (never raises)


def _one_or_many(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


PlayerName = Annotated[str, AfterValidator(check_player_name)]
PlayerNames = Annotated[tuple[PlayerName, ...], BeforeValidator(_one_or_many)]
Texts = Annotated[tuple[str, ...], BeforeValidator(_one_or_many)]
Label = Annotated[str, AfterValidator(_label)]
ConfigPath = Annotated[Path, AfterValidator(_from_config_folder)]
"""A path in a config file. A relative path starts from that file's folder."""
Flag = Annotated[bool, Field(strict=True)]
Count = Annotated[int, Field(ge=0, strict=True)]
Rating = Annotated[float, Field(strict=True)]
Length = Annotated[int, Field(ge=1, le=MAX_MATCH_LENGTH, strict=True)]
Seconds = Annotated[float, Field(ge=0, le=MAX_SECONDS, strict=True)]
PositiveSeconds = Annotated[float, Field(gt=0, le=MAX_SECONDS, strict=True)]
