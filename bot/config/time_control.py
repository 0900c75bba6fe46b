"""Time controls and the arithmetic of one player's clock."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from engine.errors import InputError

Kind = Literal["fixed", "delay", "bronstein", "fischer", "sudden_death"]

MAX_SECONDS = 7 * 24 * 3600
_Positive = Annotated[float, Field(gt=0, le=MAX_SECONDS, allow_inf_nan=False, strict=True)]
_NonNegative = Annotated[float, Field(ge=0, le=MAX_SECONDS, allow_inf_nan=False, strict=True)]
Share = Annotated[float, Field(gt=0, le=1, allow_inf_nan=False, strict=True)]

_TURN_KEY: dict[Kind, str | None] = {
    "fixed": "move_seconds",
    "delay": "delay_seconds",
    "bronstein": "delay_seconds",
    "fischer": "increment_seconds",
    "sudden_death": None,
}
_RESERVE_KEYS = ("reserve_seconds", "reserve_seconds_per_point")


@dataclass(frozen=True, slots=True)
class Clock:
    """One player's clock between turns.

    Every kind of time control comes down to a reserve, a delay and an increment.
    """

    reserve_seconds: float
    delay_seconds: float = 0.0
    """The time on each turn before the reserve starts to run down. What is not used of it is lost."""
    increment_seconds: float = 0.0
    """The time that is added to the reserve after every turn."""

    @property
    def allowed_seconds(self) -> float:
        """The longest that the next turn may take. A player who takes longer loses on time."""
        return self.delay_seconds + self.reserve_seconds

    def after(self, turn_seconds: float) -> "Clock":
        """Returns the clock after a turn of this length.

        The reserve stops at zero, so the caller must check for itself whether the player ran out of time.
        """
        left = max(0.0, self.reserve_seconds - max(0.0, turn_seconds - self.delay_seconds))
        return replace(self, reserve_seconds=left + self.increment_seconds)


class TimeControl(BaseModel):
    """A time control as the config gives it. Its keys decide its kind, so only a Bronstein clock needs `kind`."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    kind: Kind | None = None
    move_seconds: _Positive | None = None
    delay_seconds: _Positive | None = None
    increment_seconds: _Positive | None = None
    reserve_seconds: _NonNegative | None = None
    reserve_seconds_per_point: _NonNegative | None = None
    thinking_share: Share = Field(default=1.0, exclude=True)
    """The share that the bot uses of the time that the clock would allow it. This is no part of the clock itself, so
    `str` and `model_dump` leave it out.
    """

    @model_validator(mode="after")
    def _check(self) -> Self:
        turn_keys = self._given("move_seconds", "delay_seconds", "increment_seconds")
        reserve_keys = self._given(*_RESERVE_KEYS)
        for keys in (turn_keys, reserve_keys):
            if len(keys) > 1:
                raise ValueError(f"{keys[0]} and {keys[1]} contradict each other; keep one")
        kind = self._kind()
        wanted = _TURN_KEY[kind]
        if turn_keys and turn_keys[0] != wanted:
            raise ValueError(f'kind = "{kind}" has no {turn_keys[0]}')
        if wanted and not turn_keys:
            raise ValueError(f'kind = "{kind}" needs {wanted}')
        if kind == "fixed" and reserve_keys:
            raise ValueError(f"move_seconds and {reserve_keys[0]} contradict each other; a reserve has delay_seconds")
        if kind != "fixed" and not reserve_keys:
            needs = turn_keys[0] if turn_keys else "a time control without move_seconds"
            raise ValueError(f"{needs} needs reserve_seconds or reserve_seconds_per_point")
        if kind not in ("fixed", "delay") and not getattr(self, reserve_keys[0]):
            raise ValueError(f"{reserve_keys[0]} = 0 loses on the first turn under a {kind.replace('_', ' ')} clock")
        return self

    def _given(self, *keys: str) -> list[str]:
        return [key for key in keys if getattr(self, key) is not None]

    def _kind(self) -> Kind:
        return self.kind or next(kind for kind, key in _TURN_KEY.items() if key is None or self._given(key))

    def start(self, length: int, points_scored: int = 0) -> Clock:
        """Returns a player's clock at the start of a match. An unlimited match (length 0) gets the reserve of one
        point.

        A control that is set in mid-match gives a smaller reserve. At 60 s a point, a 7-point match has 420 s, and each
        point that either player has scored takes 30 s off that.
        """
        reserve = self.reserve_seconds or (self.reserve_seconds_per_point or 0.0) * max(length, 1)
        if length:
            reserve *= 1 - min(points_scored, 2 * length - 2) / (2 * length)
        delay = self.move_seconds or self.delay_seconds or 0.0
        if self.kind == "bronstein":
            # Time given back after the move is the same as a simple delay whose reserve is one delay shorter.
            delay = min(delay, reserve)
            reserve -= delay
        return Clock(reserve, delay, self.increment_seconds or 0.0)

    def with_share(self, thinking_share: float) -> Self:
        return self.model_copy(update={"thinking_share": thinking_share})

    def __str__(self) -> str:
        if self.move_seconds:
            return f"{_duration(self.move_seconds)} a move"
        if self.reserve_seconds_per_point is None:
            reserve = _duration(self.reserve_seconds or 0.0)
        else:
            reserve = f"{_duration(self.reserve_seconds_per_point)} a point"
        if self.increment_seconds:
            return f"{reserve} + {_duration(self.increment_seconds)} Fischer increment"
        if self.delay_seconds:
            return f"{_duration(self.delay_seconds)} {'Bronstein ' * (self.kind == 'bronstein')}delay + {reserve}"
        return f"{reserve}, sudden death"


def describe_control(clock: str, thinking_share: float) -> str:
    """Adds the bot's thinking share to the description of a clock, unless the bot may use all of the time."""
    return clock if thinking_share == 1 else f"{clock}, of which the bot uses up to {100 * thinking_share:g}%"


def describe_clock(clock: Clock, is_whole: bool) -> str:
    """Describes the time control that a server's clock reading implies.

    `is_whole` says that none of the reserve has been spent yet. Otherwise the full reserve is unknown.
    """
    if is_whole and clock.delay_seconds and not (clock.reserve_seconds or clock.increment_seconds):
        return f"{_duration(clock.delay_seconds)} a move"
    parts = [
        f"{_duration(clock.delay_seconds)} delay" if clock.delay_seconds else None,
        _duration(clock.reserve_seconds) if is_whole else "an unknown reserve",
        f"{_duration(clock.increment_seconds)} Fischer increment" if clock.increment_seconds else None,
    ]
    return " + ".join(filter(None, parts)) + ", sudden death" * (not (clock.delay_seconds or clock.increment_seconds))


def _duration(seconds: float) -> str:
    return f"{seconds / 60:g} min" if seconds >= 60 and not seconds % 30 else f"{seconds:g} s"


PRESETS: Mapping[str, TimeControl] = {
    "default": TimeControl(move_seconds=2),
    "instant": TimeControl(move_seconds=0.1),
    "standard": TimeControl(delay_seconds=12, reserve_seconds_per_point=120),
    "casual": TimeControl(delay_seconds=15, reserve_seconds_per_point=180, thinking_share=0.08),
    "normal": TimeControl(delay_seconds=10, reserve_seconds_per_point=60),
    "fast": TimeControl(delay_seconds=8, reserve_seconds_per_point=20),
    "speedgammon": TimeControl(delay_seconds=10, reserve_seconds_per_point=24),
    "blitz": TimeControl(delay_seconds=2, reserve_seconds_per_point=10),
    "bullet": TimeControl(delay_seconds=0.3, reserve_seconds=5),
}


def parse_control(text: str, named: Mapping[str, TimeControl] = PRESETS) -> TimeControl:
    """Reads a time control's name, or its keys as in the config, such as `delay_seconds=0.3,reserve_seconds=5`."""
    text = text.strip().lower()
    if text in named:
        return named[text]
    if "=" not in text:
        raise InputError(f"there is no time control {text!r:.40}; there are {', '.join(named)}")
    values: dict[str, str | float] = {}
    for part in text.split(","):
        key, _, value = (word.strip() for word in part.partition("="))
        if key not in TimeControl.model_fields:
            raise InputError(f"a time control has no key {key!r:.40}; it has {', '.join(TimeControl.model_fields)}")
        if key in values:
            raise InputError(f"time control: {key} is given twice")
        try:
            values[key] = value if key == "kind" else float(value)
        except ValueError:
            raise InputError(f"time control: {key} must be a number, not {value!r:.40}") from None
    try:
        return TimeControl.model_validate(values)
    except ValidationError as error:
        first = error.errors()[0]
        words = ["time control", *map(str, first["loc"]), first["msg"].removeprefix("Value error, ")]
        raise InputError(": ".join(words)) from None
