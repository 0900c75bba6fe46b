"""What a server can be waiting for from us in a match."""

from enum import Enum

from protocols.events import MoveWanted, Request, RollWanted
from protocols.fibs.messages import Kind


class Routine(Enum):
    """A command that takes no thought."""

    ROLL = "roll"
    JOIN = "join"
    LEAVE = "leave"
    ACCEPT = "accept"
    REJECT = "reject"


Duty = Request | Routine


def prompts_for(duty: Duty) -> tuple[Kind, ...]:
    """Returns the kinds of line by which the server asks for this duty. Some duties have none."""
    match duty:
        case RollWanted() | Routine.ROLL:
            return (Kind.ROLL_PROMPT,)
        case MoveWanted():
            return Kind.MOVE_PROMPT, Kind.WE_OPEN
        case Routine.JOIN:
            return (Kind.JOIN_PROMPT,)
    return ()
