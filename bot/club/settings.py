"""The settings of a club, as its config file gives them."""

import re
from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from bot.config.time_control import TimeControl, parse_control
from bot.config.values import ConfigPath, Count, Flag, Length, PositiveSeconds, Rating, Section

DIRECTOR = "TourneyBot"
MAX_ENTRANTS = 1024

# "You" stands for the reader in game lines, and "guest" opens the registration dialogue.
_RESERVED_NAMES = {"you", "guest", DIRECTOR.lower()}


def checked_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z_]{3,20}", name):
        raise ValueError("a name is 3 to 20 letters or underscores")
    if name.lower() in _RESERVED_NAMES:
        raise ValueError(f"the name {name} is reserved")
    return name


def _checked_title(title: str) -> str:
    if not re.fullmatch(r"[ -~]{1,60}", title := title.strip()):
        raise ValueError("a title is 1 to 60 plain ASCII characters, which is all that FIBS clients can show")
    return title


def _refuse_number(moment: object) -> object:
    if isinstance(moment, int | float):
        raise ValueError("should be a date and time, like 2030-01-31T20:00:00Z")
    return moment


def _with_zone(moment: datetime) -> datetime:
    return moment if moment.tzinfo else moment.astimezone()


def _clock_alone(control: TimeControl) -> TimeControl:
    """Returns the time control without its `thinking_share`, the share of the allowed time that a bot chooses to use.

    That share is each player's own affair, and must not make two tournaments' settings differ.
    """
    return control.with_share(1.0)


_Control = Annotated[
    TimeControl,
    BeforeValidator(lambda value: parse_control(value) if type(value) is str else value),
    AfterValidator(_clock_alone),
]
_Positive = Annotated[Count, Field(ge=1)]
_Format = Annotated[
    Literal["knockout", "round_robin"],
    BeforeValidator(lambda word: {"knock_out": "knockout", "round-robin": "round_robin"}.get(str(word), word)),
]
_DateTime = Annotated[datetime, BeforeValidator(_refuse_number), AfterValidator(_with_zone)]


class Limits(Section):
    connections: _Positive = 200
    connections_per_address: _Positive = 50
    line_bytes: int = Field(1024, ge=128, le=1 << 16, strict=True)
    accounts: _Positive = 10_000
    login_seconds: PositiveSeconds = 60
    idle_seconds: PositiveSeconds = 3600


class AccountSettings(Section):
    name: Annotated[str, AfterValidator(checked_name)]
    password_env: str = Field(pattern=r"^[A-Za-z_][A-Za-z0-9_]*$")
    operator: Flag = False
    """Whether this player may start and cancel tournaments."""


class TournamentSettings(Section):
    id: _Positive
    title: Annotated[str, AfterValidator(_checked_title)]
    format: _Format = "knockout"
    players: int = Field(MAX_ENTRANTS, ge=2, le=MAX_ENTRANTS, strict=True)
    """The tournament starts as soon as this many players have registered."""
    starts_at: _DateTime | None = None
    """The tournament starts at this time at the latest, with whoever has registered."""
    lengths: list[Length] = Field([5], min_length=1)
    """The match length of each round. The last one holds for any further rounds."""
    time_controls: list[_Control] = Field([])
    """The time control of each round. The last holds for any further rounds, and with none the club's own applies."""
    no_show_seconds: PositiveSeconds = 300
    min_rating: Rating | None = None
    max_rating: Rating | None = None
    min_experience: Count = 0

    @model_validator(mode="after")
    def _check_ratings(self) -> Self:
        self.check_order("min_rating", "max_rating")
        return self

    def length(self, round_number: int) -> int:
        return self.lengths[:round_number][-1]

    def time_control(self, round_number: int) -> TimeControl | None:
        return self.time_controls[:round_number][-1] if self.time_controls else None


class ClubSettings(Section):
    host: str = Field("127.0.0.1", min_length=1)
    port: int = Field(4321, ge=0, le=65535, strict=True)
    """The port to listen on. With 0, any free port is taken."""
    state_dir: ConfigPath | None = None
    """The folder for the club's database. Without one, everything is forgotten when the club stops."""
    auto_register: Flag = True
    """Whether an unknown name gets an account at its first login."""
    guests: Flag = True
    """Whether typing `guest` at the login prompt opens an account, as on FIBS."""
    time_control: _Control | None = None
    seed: int | None = Field(None, strict=True)
    """A seed for tests. It makes the dice and the misbehaviour repeatable, and therefore predictable."""
    lag_seconds: float = Field(0, ge=0, le=10, strict=True)
    """An artificial delay that is added to every round trip."""
    misbehave: Flag = False
    stall_rate: float = Field(0.01, ge=0, lt=1, strict=True)
    """With `misbehave`, the share of commands that are lost and of automatic rolls that are forgotten."""
    limits: Limits = Limits()
    accounts: tuple[AccountSettings, ...] = ()
    tournaments: tuple[TournamentSettings, ...] = ()

    @model_validator(mode="after")
    def _check_unique(self) -> Self:
        for what, keys in (
            ("accounts have the name", [account.name.lower() for account in self.accounts]),
            ("tournaments have the id", [str(tournament.id) for tournament in self.tournaments]),
        ):
            if repeated := [key for key in keys if keys.count(key) > 1]:
                raise ValueError(f"two {what} {repeated[0]}")
        return self
