"""One [[servers]] table."""

import os
import re
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, ValidationInfo, field_validator, model_validator

from bot.config.rules import IdleInvitations, InvitationRules, TournamentRules
from bot.config.textfile import read_text
from bot.config.thinking import ExistingFile
from bot.config.values import ConfigPath, Flag, Label, Length, PlayerName, PositiveSeconds, Seconds, Section
from engine.errors import InputError
from protocols.bgammon.options import login_name
from protocols.fibs.options import check_name

MAX_PASSWORD_BYTES = 1024
MAX_CONVERSATION_MEGABYTES = 100
FIBS_PORT = 4321

_ONLY_FOR = {
    "fibs": (
        "command_gap_seconds",
        "watchdog_seconds",
        "keepalive_seconds",
        "silence_seconds",
        "idle_invitations",
        "tournaments",
    ),
    "bgammon": ("match_length", "match_name", "pass_by_position", "ca_file"),
}
_Text = Annotated[str, Field(max_length=200)]


class ServerConfig(Section):
    name: Label
    protocol: Literal["fibs", "bgammon"]
    address: str
    username: PlayerName
    password_env: str | None = None
    password_file: ConfigPath | None = None
    greeting: _Text = "Hello! I am Rollgammon, a computer program. Have a good match."
    resign_lost_games: Flag = False
    reconnect_seconds: PositiveSeconds = 1
    max_reconnect_seconds: PositiveSeconds = 120
    stall_seconds: Seconds = 300
    invitations: InvitationRules = InvitationRules()
    conversation_file: ConfigPath | None = None
    conversation_megabytes: float = Field(10, ge=0.1, le=MAX_CONVERSATION_MEGABYTES, strict=True)

    command_gap_seconds: Seconds = 0.3
    watchdog_seconds: PositiveSeconds = 8
    keepalive_seconds: PositiveSeconds = 120
    silence_seconds: PositiveSeconds = 30
    idle_invitations: IdleInvitations | None = None
    tournaments: TournamentRules | None = None

    match_length: Length = 5
    match_name: _Text = ""
    pass_by_position: Flag = True
    ca_file: ExistingFile | None = None

    @field_validator("address")
    @classmethod
    def _check_address(cls, address: str, info: ValidationInfo) -> str:
        address = address.strip()
        if "@" in address:
            raise ValueError("an address holds no name or password; use username and password_env")
        if info.data.get("protocol") == "bgammon":
            form, is_good = "wss://HOST:PORT or ws://HOST:PORT", _is_url(address, ("ws", "wss"))
        else:
            form, is_good = "HOST:PORT", "/" not in address and _is_url(f"fibs://{address}", ("fibs",))
        if not is_good:
            raise ValueError(f"should be {form}, not {address!r:.80}")
        return address

    @field_validator("password_env")
    @classmethod
    def _check_variable(cls, name: str | None) -> str | None:
        return name and check_variable_name(name)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_order("reconnect_seconds", "max_reconnect_seconds")
        for protocol, keys in _ONLY_FOR.items():
            for key in keys:
                if protocol != self.protocol and key in self.model_fields_set:
                    raise ValueError(f'{key} is only for protocol = "{protocol}"')
        if self.protocol == "bgammon" and (unusable := self.invitations.model_fields_set - {"allow", "block"}):
            raise ValueError(f'invitations.{min(unusable)} is only for protocol = "fibs"; here the bot hosts the match')
        if self.password_env and self.password_file:
            raise ValueError("give password_env or password_file, not both")
        if self.protocol == "fibs" and not (self.password_env or self.password_file):
            raise ValueError("a FIBS server needs password_env or password_file")
        try:
            if self.protocol == "fibs":
                check_name(self.username)
            else:
                login_name(self.username, has_password=bool(self.password_env or self.password_file))
        except ValueError as error:
            raise ValueError(f"username {error}") from None
        return self

    @property
    def host_and_port(self) -> tuple[str, int]:
        """Of a FIBS server."""
        parts = urlsplit(f"fibs://{self.address}")
        return parts.hostname or "", parts.port or FIBS_PORT

    def password(self) -> str | None:
        owner = f"server {self.name}"
        password = read_password(self.password_env, self.password_file, owner)
        if password and self.protocol == "fibs" and not re.fullmatch(r"[!-~]+", password):
            raise InputError(f"{owner}: a FIBS password is ASCII, without spaces")
        return password


def check_variable_name(name: str) -> str:
    """The value is not shown: it may be the password itself, put here by mistake."""
    if not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII):
        raise ValueError("should be the name of an environment variable, such as ROLLGAMMON_PASSWORD")
    return name


def read_password(variable: str | None, file: Path | None, owner: str) -> str | None:
    """From whichever source is given. Read when needed, so that no config object ever holds one."""
    if file:
        password, source = read_text(file, MAX_PASSWORD_BYTES).strip(), f"the password file {file}"
    elif variable:
        password, source = os.environ.get(variable, "").strip(), f"the environment variable {variable}"
    else:
        return None
    if not password:
        raise InputError(f"{owner}: {source} is {'empty' if file else 'not set'}")
    if not password.isprintable():
        raise InputError(f"{owner}: {source} should hold one line of text")
    return password


def _is_url(text: str, schemes: tuple[str, ...]) -> bool:
    try:
        parts = urlsplit(text)
        (parts.hostname or "").encode("idna")
        return parts.scheme in schemes and bool(parts.hostname) and parts.port != 0 and not re.search(r"[\s#]", text)
    except ValueError:
        return False
