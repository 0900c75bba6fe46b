"""The whole config."""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from bot.config.operations import MonitorSettings, MqttSettings
from bot.config.rules import Occasion, TimeControlRule, is_among
from bot.config.server import ServerConfig
from bot.config.thinking import ClusterSettings, EngineSettings
from bot.config.time_control import PRESETS, TimeControl
from bot.config.values import ConfigPath, Flag, Label, Seconds, Section
from bot.config.web import WebSettings

MAX_SERVERS = 256
MAX_RULES = 256


class LogSettings(Section):
    format: Literal["text", "json"] = "text"
    level: Literal["debug", "info", "warning", "error"] = "info"


class ReviewSettings(Section):
    enabled: Flag = True
    """Whether finished matches are reviewed while no match is running."""
    seconds: float | None = Field(None, ge=0, le=60, strict=True)
    """For each suspected error."""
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
    time_controls: dict[Label, TimeControl] = Field(default_factory=dict)
    time_control_rules: tuple[TimeControlRule, ...] = Field((), max_length=MAX_RULES)
    cluster: ClusterSettings = ClusterSettings()
    engine: EngineSettings = EngineSettings()
    review: ReviewSettings = ReviewSettings()
    log: LogSettings = LogSettings()
    mqtt: MqttSettings | None = None
    monitor: MonitorSettings | None = None
    web: WebSettings = WebSettings()

    @model_validator(mode="after")
    def _check_servers(self) -> Self:
        for number, server in enumerate(self.servers, 1):
            for earlier in self.servers[: number - 1]:
                if earlier.name.lower() == server.name.lower():
                    raise ValueError(f"servers[{number}].name: two servers are called {server.name}")
                if (earlier.address, earlier.username) == (server.address, server.username):
                    raise ValueError(f"servers[{number}].username: {earlier.name} already logs in there by that name")
                if server.conversation_file and earlier.conversation_file == server.conversation_file:
                    raise ValueError(f"servers[{number}].conversation_file: {earlier.name} already writes to it")
        return self

    @model_validator(mode="after")
    def _check_rules(self) -> Self:
        for number, rule in enumerate(self.time_control_rules, 1):
            place = f"time_control_rules[{number}]"
            if rule.use.lower() not in self.controls:
                raise ValueError(f"{place}.use: no time control {rule.use!r:.40}; there are {', '.join(self.controls)}")
            for name in rule.server:
                if not is_among(name, (server.name for server in self.servers)):
                    raise ValueError(f"{place}.server: no server is called {name!r:.40}")
            for earlier_number, earlier in enumerate(self.time_control_rules[: number - 1], 1):
                if earlier.covers(rule):
                    raise ValueError(f"{place}: can never apply, as rule {earlier_number} comes first; swap them")
        return self

    @property
    def controls(self) -> dict[str, TimeControl]:
        """The presets, and the config's own on top."""
        return {**PRESETS, **self.time_controls}

    def control_for(self, occasion: Occasion) -> TimeControl:
        """By the first rule that applies."""
        names = (rule.use.lower() for rule in self.time_control_rules if rule.applies(occasion))
        return self.controls[next(names, "default")]
