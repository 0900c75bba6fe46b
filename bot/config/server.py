"""One [[servers]] table, and the connections that it stands for."""

import os
import re
import socket
from contextlib import suppress
from ipaddress import ip_address
from pathlib import Path
from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import Field, PlainValidator, ValidationInfo, field_validator, model_validator
from pydantic_core import PydanticKnownError

from bot.config.protocol_traits import PROTOCOLS, ProtocolName, ProtocolTraits
from bot.config.rules import IdleInvitations, InvitationRules, TournamentRules, is_among
from bot.config.strength import Strength, parse_strength
from bot.config.textfile import read_text
from bot.config.thinking import ExistingFile
from bot.config.values import (
    ConfigPath,
    Flag,
    Label,
    Length,
    PlayerName,
    PlayerNames,
    PositiveSeconds,
    Seconds,
    Section,
)
from engine.errors import InputError

MAX_SERVERS = 256
MAX_PASSWORD_BYTES = 1024
MAX_CONVERSATION_MEGABYTES = 100

_Text = Annotated[str, Field(max_length=200)]


class ServerConfig(Section):
    """One [[servers]] table.

    A table can have several usernames. `seats` turns it into one ServerConfig for each username, called a seat, and the
    daemon makes one connection for each seat.
    """

    name: Label
    protocol: ProtocolName
    address: str
    usernames: PlayerNames = ()
    """Several account names, given in place of `username`.

    The copy of this config that is made for each account keeps the whole list, and has its own name in `username`.
    """
    username: PlayerName = Field(None, validate_default=True)
    strength: Annotated[Strength, PlainValidator(parse_strength)] | None = None
    """How strongly the bot plays on this server. None is full strength."""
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
    answer_tells: Flag = False
    operator: _Text = ""
    """Who runs the bot. Players are told this when they ask `about`."""

    match_length: Length = 5
    match_name: _Text = ""
    pass_by_position: Flag = True
    ca_file: ExistingFile | None = None

    _table_name: str = ""

    @field_validator("address")
    @classmethod
    def _check_address(cls, address: str, info: ValidationInfo) -> str:
        address = address.strip()
        if "@" in address:
            raise ValueError("an address holds no name or password; use username and password_env")
        if "protocol" not in info.data:
            return address  # the fault in `protocol` is reported instead
        traits = PROTOCOLS[info.data["protocol"]]
        if (traits.implied_scheme and "/" in address) or not _is_url(traits.url(address), tuple(traits.usual_ports)):
            raise ValueError(f"should be {traits.address_form}, not {address!r:.80}")
        return address

    @field_validator("usernames")
    @classmethod
    def _check_usernames(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if not 0 < len(names) <= MAX_SERVERS:
            raise ValueError(f"should have 1 to {MAX_SERVERS} names, not {len(names)}")
        for index, name in enumerate(names):
            if is_among(name, names[:index]):
                raise ValueError(f"{name} is given twice")
        return names

    @field_validator("username", mode="before")
    @classmethod
    def _choose_username(cls, name: object, info: ValidationInfo) -> object:
        names = info.data.get("usernames")
        if names and name is not None:
            raise ValueError("give username or usernames, not both")
        if not names and name is None:
            raise PydanticKnownError("missing")
        return names[0] if names else name

    @field_validator("password_env")
    @classmethod
    def _check_variable(cls, name: str | None) -> str | None:
        return name and check_variable_name(name)

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_order("reconnect_seconds", "max_reconnect_seconds")
        for protocol, traits in PROTOCOLS.items():
            for key in traits.own_keys:
                if protocol != self.protocol and key in self.model_fields_set:
                    raise ValueError(f'{key} is only for protocol = "{protocol}"')
        if not self.traits.has_invitations and (unusable := self.invitations.model_fields_set - {"allow", "block"}):
            others = " or ".join(f'"{name}"' for name, traits in PROTOCOLS.items() if traits.has_invitations)
            raise ValueError(
                f"invitations.{min(unusable)} is only for protocol = {others}; here the bot hosts the match"
            )
        if self.password_env and self.password_file:
            raise ValueError("give password_env or password_file, not both")
        if self.traits.needs_password and not (self.password_env or self.password_file):
            raise ValueError(f"a {self.traits.title} server needs password_env or password_file")
        if self.answer_tells and not self.operator.strip():
            raise ValueError('answer_tells needs operator = "...", which tells those who ask who runs the bot')
        try:
            for name in self.usernames or [self.username]:
                self._login_name(name)
        except ValueError as error:
            raise ValueError(f"{self.name_key} {error}") from None
        return self

    def seats(self) -> list[Self]:
        """Returns a copy of this config for each account in `usernames`, with its own name and conversation file."""
        if not self.usernames or self._table_name:
            return [self]
        seats, file = [], self.conversation_file
        for username in self.usernames:
            own_file = file and file.parent / f"{file.stem}-{username}{file.suffix}"
            own = {"name": f"{self.name}-{username}", "username": username, "conversation_file": own_file}
            seats.append(seat := self.model_copy(update=own))
            seat._table_name = self.name
        return seats

    @property
    def traits(self) -> ProtocolTraits:
        """The facts about this server's protocol."""
        return PROTOCOLS[self.protocol]

    @property
    def table_name(self) -> str:
        """The `name` of the [[servers]] table that this account's config comes from."""
        return self._table_name or self.name

    @property
    def name_key(self) -> str:
        """The config key that gave this account its username, for use in error messages."""
        return "usernames" if self.usernames else "username"

    @property
    def strength_name(self) -> str | None:
        return self.strength.name if self.strength else None

    def shares_account_with(self, other: "ServerConfig") -> bool:
        """Whether this config and `other` would log in to the same server as the same player.

        Names that differ only in letter case are different players only if the protocol says so, and neither name comes
        from a list of `usernames`.
        """
        mine, theirs = self._login_name(self.username), other._login_name(other.username)
        if self.protocol != other.protocol or mine.lower() != theirs.lower():
            return False
        is_same_name = self.traits.names_ignore_case or mine == theirs or bool(self.usernames + other.usernames)
        return is_same_name and self._endpoint == other._endpoint

    @property
    def _endpoint(self) -> tuple[str, int, str]:
        """The host, port and path, normalised for comparison. No name is looked up, so a host's aliases
        stay different.
        """
        parts = urlsplit(self.traits.url(self.address))
        host = (parts.hostname or "").encode("idna").decode().rstrip(".")
        with suppress(OSError, ValueError):
            host = socket.inet_ntoa(socket.inet_aton(host))  # expands short forms such as 127.1
        with suppress(ValueError):
            host = str(ip_address(host))
        host = "localhost" if host in ("127.0.0.1", "::1", "0.0.0.0") else host
        return host, parts.port or self.traits.usual_ports[parts.scheme], parts.path.rstrip("/")

    def is_called(self, name: str) -> bool:
        """Whether `name`, in a rule or a command, means this account, by its own name or its [[servers]] table's."""
        return is_among(name, (self.name, self.table_name))

    def _login_name(self, username: str) -> str:
        """Returns the name that is sent at login. Raises ValueError if the server would refuse it."""
        return self.traits.login_name(username, bool(self.password_env or self.password_file))

    @property
    def host_and_port(self) -> tuple[str, int]:
        parts = urlsplit(self.traits.url(self.address))
        return parts.hostname or "", parts.port or self.traits.usual_ports[parts.scheme]

    def password(self) -> str | None:
        owner = f"server {self.name}"
        password = read_password(self.password_env, self.password_file, owner)
        if password and self.traits.has_ascii_passwords and not re.fullmatch(r"[!-~]+", password):
            raise InputError(f"{owner}: a {self.traits.title} password is ASCII, without spaces")
        return password


def check_variable_name(name: str) -> str:
    """Checks the name of an environment variable. The error does not show it, as it may be the password itself."""
    if not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII):
        raise ValueError("should be the name of an environment variable, such as ROLLGAMMON_PASSWORD")
    return name


def read_password(variable: str | None, file: Path | None, owner: str) -> str | None:
    """Reads a password from the file or the environment variable, or returns None if neither is given.

    Passwords are read only when they are needed, so that no config object ever holds one.
    """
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
