"""Checks the terms that a person chooses before a match, and lists those on offer."""

from collections.abc import Mapping
from dataclasses import dataclass

from bot.config.strength import LEVELS, Strength, parse_strength
from bot.config.time_control import TimeControl, parse_control
from bot.web.views import Json
from engine.errors import InputError
from engine.rules.stakes import MAX_MATCH_LENGTH

SERVER = "web page"
"""The server name that events and records give to matches on the page. A configured name never has a space."""
BOT_NAME = "Rollgammon"
NO_CLOCK = "none"
MAX_NAME_CHARACTERS = 40
LEAST_HUMAN_SECONDS = 10
"""Time controls that allow a first turn less than this are for bots, and the page does not offer them."""


@dataclass(frozen=True, slots=True)
class Terms:
    name: str = "Guest"
    length: int = 5
    """The match length in points, or 0 for money play."""
    strength: str = "expert"
    clock: str = NO_CLOCK

    def __post_init__(self) -> None:
        if not (0 < len(self.name) <= MAX_NAME_CHARACTERS and self.name.isprintable() and self.name.strip()):
            raise InputError(f"a name has 1 to {MAX_NAME_CHARACTERS} printable characters, so not {self.name!r:.60}")
        if not 0 <= self.length <= MAX_MATCH_LENGTH:
            raise InputError(f"a match is 1 to {MAX_MATCH_LENGTH} points long, or 0 for money, not {self.length!r:.20}")
        parse_strength(self.strength)

    @property
    def level(self) -> Strength:
        return parse_strength(self.strength)

    def control(self, named: Mapping[str, TimeControl]) -> TimeControl | None:
        return None if self.clock.strip().lower() == NO_CLOCK else parse_control(self.clock, named)


def choices_view(usual: Terms, named: Mapping[str, TimeControl]) -> Json:
    clocks = {NO_CLOCK: "No clock"} | {
        name: f"{name.capitalize()}: {control}"
        for name, control in named.items()
        if control.start(1).allowed_seconds >= LEAST_HUMAN_SECONDS
    }
    clocks.setdefault(usual.clock, str(usual.control(named)))
    return {
        "strengths": {level.name: level.description for level in (*LEVELS.values(), usual.level)},
        "clocks": clocks,
        "usual": {"name": usual.name, "length": usual.length, "strength": usual.level.name, "clock": usual.clock},
    }
