"""The model of the whole config file, with the checks that span several of its tables."""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from bot.config.operations import MonitorSettings, MqttSettings, WebSettings
from bot.config.rules import Occasion, TimeControlRule, is_among
from bot.config.server import MAX_SERVERS, ServerConfig
from bot.config.thinking import ClusterSettings, EngineSettings
from bot.config.time_control import PRESETS, TimeControl
from bot.config.values import ConfigPath, Flag, Label, Seconds, Section

MAX_RULES = 256


class LogSettings(Section):
    format: Literal["text", "json"] = "text"
    level: Literal["debug", "info", "warning", "error"] = "info"


class ReviewSettings(Section):
    enabled: Flag = True
    """Whether finished matches are reviewed. Reviews use only the time that running matches leave over."""
    seconds: float | None = Field(None, ge=0, le=60, strict=True)
    """The time that a review may spend on each suspected error."""
    tell_opponents: Flag = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.tell_opponents and not self.enabled:
            raise ValueError("tell_opponents needs enabled = true")
        return self


class Config(Section):
    state_dir: ConfigPath = Field(Path("state"), validate_default=True)
    grace_seconds: Seconds = 600
    """How long running matches may go on after the first SIGTERM or Ctrl-C."""
    servers: tuple[ServerConfig, ...] = Field((), max_length=MAX_SERVERS)
    """One config for each account, so a [[servers]] table with `usernames` appears once for each of its names."""
    time_controls: dict[Label, TimeControl] = Field(default_factory=dict)
    time_control_rules: tuple[TimeControlRule, ...] = Field((), max_length=MAX_RULES)
    cluster: ClusterSettings = ClusterSettings()
    engine: EngineSettings = EngineSettings()
    review: ReviewSettings = ReviewSettings()
    log: LogSettings = LogSettings()
    mqtt: MqttSettings | None = None
    monitor: MonitorSettings | None = None
    web: WebSettings = WebSettings()

    @field_validator("servers")
    @classmethod
    def _seat_servers(cls, tables: tuple[ServerConfig, ...]) -> tuple[ServerConfig, ...]:
        seats: list[ServerConfig] = []
        for index, table in enumerate(tables):
            if any(earlier.is_called(table.name) for earlier in seats):
                raise _fault(index, "name", f"two servers are called {table.name}")
            for seat in table.seats():
                _check_seat(index, seat, seats)
                seats.append(seat)
        return tuple(seats)

    @model_validator(mode="after")
    def _check_rules(self) -> Self:
        widened = [self._with_seats(rule) for rule in self.time_control_rules]
        for number, rule in enumerate(self.time_control_rules, 1):
            place = f"time_control_rules[{number}]"
            if rule.use.lower() not in self.controls:
                raise ValueError(f"{place}.use: no time control {rule.use!r:.40}; there are {', '.join(self.controls)}")
            for name in rule.server:
                if not any(server.is_called(name) for server in self.servers):
                    raise ValueError(f"{place}.server: no server is called {name!r:.40}")
            for earlier_number, earlier in enumerate(widened[: number - 1], 1):
                if earlier.covers(rule):
                    raise ValueError(f"{place}: can never apply, as rule {earlier_number} comes first; swap them")
        return self

    def _with_seats(self, rule: TimeControlRule) -> TimeControlRule:
        """Returns the rule with each account's server name added for every [[servers]] table that the rule names."""
        seats = [server.name for server in self.servers if is_among(server.table_name, rule.server)]
        return rule.model_copy(update={"server": (*rule.server, *seats)})

    @property
    def controls(self) -> dict[str, TimeControl]:
        """All time controls by name. One that the config defines replaces a preset of the same name."""
        return {**PRESETS, **self.time_controls}

    def control_for(self, occasion: Occasion) -> TimeControl:
        """Returns the time control of the first rule that applies to the match, or else the one called `default`."""
        names = (rule.use.lower() for rule in self.time_control_rules if self._with_seats(rule).applies(occasion))
        return self.controls[next(names, "default")]


def _check_seat(index: int, seat: ServerConfig, others: list[ServerConfig]) -> None:
    if len(others) >= MAX_SERVERS:
        raise _fault(index, seat.name_key, f"all the tables together may have at most {MAX_SERVERS} names")
    for other in others:
        if other.is_called(seat.name):
            raise _fault(index, seat.name_key, f"two servers are called {seat.name}")
        if other.shares_account_with(seat):
            raise _fault(index, seat.name_key, f"{other.name} already logs in there by that name")
        if seat.conversation_file and other.conversation_file == seat.conversation_file:
            raise _fault(index, "conversation_file", f"{other.name} already writes to it")


def _fault(index: int, key: str, message: str) -> ValidationError:
    """Makes a validation error that is reported at this key of the [[servers]] table with this index."""
    return ValidationError.from_exception_data(
        "servers", [{"type": "value_error", "loc": (index, key), "input": None, "ctx": {"error": message}}]
    )
