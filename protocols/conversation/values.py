"""What goes into a client and what comes out, as the words of a conversation file."""

import json
from collections.abc import Iterable
from dataclasses import fields, is_dataclass
from typing import Any, Literal, get_args

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter

from engine.rules.stakes import Situation
from engine.rules.xgid import xgid
from protocols.actions import Action
from protocols.conversation.masking import Secrets
from protocols.events import Event

SENT, TOLD, FAILED = ">", "=", "!"
Result = tuple[str, str]
"""A line that a client produced: one of the three marks above, and the text of a command, an event or an error."""

_ACTIONS: dict[str, TypeAdapter[Action]] = {kind.__name__: TypeAdapter(kind) for kind in get_args(Action)}


class ClientSetup(BaseModel):
    """All that it takes to build the same client again."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    release: str
    protocol: Literal["fibs", "bgammon"]
    address: str
    name: str
    has_password: bool
    settings: dict[str, Any]
    """The fields of the protocol's `Options`."""
    state: str | None = None
    """The protocol's saved state, from the last StateChanged event."""


class Start(ClientSetup):
    """A place from which a replay can begin: a new connection, or a recap."""

    clock_ms: int = Field(ge=0, lt=1 << 53)
    """The client's clock at the time of this entry. The other times are on that clock too."""
    started_at: float
    heard_at: float = 0.0
    heard: tuple[str, ...] = ()
    round_trips: tuple[float, ...] = ()
    is_exact: bool = True
    """Whether the client was at rest. If it was not, a client that starts here may act differently."""


def as_text(data: bytes | str) -> str:
    return data.decode("latin-1") if isinstance(data, bytes) else data


def write_value(value: Action | Event, secrets: Secrets) -> str:
    return f"{type(value).__name__} {json.dumps(_plain(value, secrets))}".removesuffix(" {}")


def read_value(text: str) -> tuple[str, dict[str, Any]]:
    """Returns the class name and the fields of a written action or event. Raises ValueError if it is neither."""
    kind, _, rest = text.partition(" ")
    values = json.loads(rest or "{}")
    if not kind.isalpha() or not isinstance(values, dict):
        raise ValueError("a name and a JSON object were expected")
    return kind, values


def read_action(text: str) -> Action:
    """Parses a written action. Raises ValueError if the text is not one."""
    kind, values = read_value(text)
    if kind not in _ACTIONS:
        raise ValueError(f"there is no action {kind!r:.40}")
    return _ACTIONS[kind].validate_python(values)


def results_of(
    commands: Iterable[bytes | str], events: Iterable[Event], error: Exception | None, secrets: Secrets
) -> list[Result]:
    return [
        *((TOLD, write_value(event, secrets)) for event in events),
        *((SENT, secrets.masked_command(as_text(command))) for command in commands),
        *([(FAILED, secrets.masked(f"{type(error).__name__}: {error}"))] if error else []),
    ]


def are_alike(recorded: Result, now: Result) -> bool:
    """Whether two results agree. A later release may add fields to an event, and may word an error differently."""
    if recorded == now or recorded[0] != now[0] or now[0] == SENT:
        return recorded == now
    if now[0] == FAILED:
        return recorded[1].partition(":")[0] == now[1].partition(":")[0]
    (old_kind, old), (new_kind, new) = read_value(recorded[1]), read_value(now[1])
    return old_kind == new_kind and old.items() <= new.items()


def _plain(value: object, secrets: Secrets) -> object:
    match value:
        case Situation():
            return xgid(value)
        case str():
            return secrets.masked(value)
        case tuple() | frozenset():
            return [_plain(item, secrets) for item in (value if isinstance(value, tuple) else sorted(value))]
        case _ if is_dataclass(value):
            return {field.name: _plain(getattr(value, field.name), secrets) for field in fields(value)}
    return value
