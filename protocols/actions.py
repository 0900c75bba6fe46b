"""What the bot can ask of any server. A protocol drops an action that no longer applies."""

from dataclasses import dataclass

from engine.rules.position import Play


@dataclass(frozen=True, slots=True)
class Roll:
    pass


@dataclass(frozen=True, slots=True)
class Double:
    pass


@dataclass(frozen=True, slots=True)
class Take:
    pass


@dataclass(frozen=True, slots=True)
class Pass:
    pass


@dataclass(frozen=True, slots=True)
class Move:
    play: Play


@dataclass(frozen=True, slots=True)
class Resign:
    multiple: int


@dataclass(frozen=True, slots=True)
class AnswerResignation:
    accept: bool


@dataclass(frozen=True, slots=True)
class Invite:
    opponent: str
    length: int | None
    """The length of the match. 0 is an unlimited match, and None resumes a saved one."""
    replaces_saved: bool = False
    """Begin a new match even if one with this opponent is saved. Otherwise that one is resumed instead."""


@dataclass(frozen=True, slots=True)
class Accept:
    opponent: str
    replaces_saved: bool = False


@dataclass(frozen=True, slots=True)
class Decline:
    opponent: str
    reason: str


@dataclass(frozen=True, slots=True)
class Tell:
    recipient: str
    text: str


@dataclass(frozen=True, slots=True)
class Say:
    """Says something to the opponent and to whoever watches the match."""

    text: str


@dataclass(frozen=True, slots=True)
class Leave:
    """Leave the match, saved where the server can save it."""


Action = (
    Roll | Double | Take | Pass | Move | Resign | AnswerResignation | Invite | Accept | Decline | Tell | Say | Leave
)
