"""What any server can tell the bot. Everything is seen from our side unless it says otherwise."""

from dataclasses import dataclass
from typing import Literal

from engine.rules.position import Dice, Step
from engine.rules.stakes import Situation


@dataclass(frozen=True, slots=True)
class LoggedIn:
    name: str
    rating: float | None = None
    was_name_in_use: bool = False
    """Another connection was logged in by this name, and the server has closed it."""


@dataclass(frozen=True, slots=True)
class Invited:
    opponent: str
    length: int | None
    """The length of the match. 0 is an unlimited match, and None resumes a saved one."""
    rating: float | None = None
    experience: int | None = None
    saved_matches: int | None = None


@dataclass(frozen=True, slots=True)
class InvitationSent:
    """The server has passed our invitation on."""

    opponent: str


@dataclass(frozen=True, slots=True)
class InvitationFailed:
    """Our Invite or Accept came to nothing."""

    opponent: str
    reason: str


@dataclass(frozen=True, slots=True)
class SavedMatchSeen:
    """An unfinished match that the server keeps. Invite with no length resumes it."""

    opponent: str
    length: int
    my_score: int
    their_score: int
    online: bool


@dataclass(frozen=True, slots=True)
class SavedMatchesListed:
    """The opponents with whom the server keeps a saved or running match of ours. Any other match is over."""

    opponents: frozenset[str]


@dataclass(frozen=True, slots=True)
class PlayerSeen:
    """Somebody else's status. Whoever logs out is not ready."""

    name: str
    ready: bool
    playing: bool
    rating: float | None = None
    experience: int | None = None


@dataclass(frozen=True, slots=True)
class MatchStarted:
    """A match has begun. This comes with the first board, so the length is the real one, whatever the
    invitation said.
    """

    opponent: str
    length: int
    resumed: bool = False


@dataclass(frozen=True, slots=True)
class GameStarted:
    my_score: int
    their_score: int
    is_crawford: bool


@dataclass(frozen=True, slots=True)
class BoardSeen:
    """The board between two actions. `position.mine` is ours, and the dice are those of the player on roll.

    While a double waits, the doubler is on roll and the cube has not been turned.
    """

    situation: Situation
    our_turn: bool


@dataclass(frozen=True, slots=True)
class RollWanted:
    """It is our turn to roll. Answer with Roll, or with Double if the stakes allow it."""

    situation: Situation


@dataclass(frozen=True, slots=True)
class MoveWanted:
    """It is our turn to move. Answer with Move. This is sent only when there is a legal play."""

    situation: Situation


@dataclass(frozen=True, slots=True)
class TakeWanted:
    """We have been doubled. Answer with Take or Pass. The situation is the doubler's, with the cube not yet turned."""

    situation: Situation


@dataclass(frozen=True, slots=True)
class ResignationOffered:
    """The opponent offers to resign. Answer with AnswerResignation. `position.mine` is ours whoever is on roll."""

    situation: Situation
    our_turn: bool
    multiple: int


Request = RollWanted | MoveWanted | TakeWanted | ResignationOffered
"""An event that needs an answer. A newer request, or the end of the game or match, makes it void.

A question is not repeated unless a Refused, a turn or a rejected resignation has come between.
"""


@dataclass(frozen=True, slots=True)
class Moved:
    """A turn that the server has accepted, from the mover's side; no steps when the roll could not be played."""

    by_us: bool
    before: Situation
    dice: Dice
    steps: tuple[Step, ...]


@dataclass(frozen=True, slots=True)
class Doubled:
    by_us: bool


@dataclass(frozen=True, slots=True)
class DoubleAnswered:
    by_us: bool
    took: bool


@dataclass(frozen=True, slots=True)
class TheyResigned:
    """The opponent has resigned for `multiple` times the cube, on a server where that needs no answer. GameEnded
    follows.
    """

    multiple: int


@dataclass(frozen=True, slots=True)
class TheyHadHelp:
    """The opponent has had a hint, or a tutor's check."""


@dataclass(frozen=True, slots=True)
class Refused:
    """The server refused what we sent. If an answer is still due, a fresh request follows."""

    reason: str


@dataclass(frozen=True, slots=True)
class ClockSeen:
    """The server keeps a clock, and this is its reading. The reserves are as at the start of the running period."""

    my_reserve_seconds: float
    their_reserve_seconds: float
    delay_seconds: float = 0.0
    increment_seconds: float = 0.0
    running: Literal["us", "them"] | None = None
    used_seconds: float = 0.0


Ending = Literal["played", "passed", "resigned"]


@dataclass(frozen=True, slots=True)
class GameEnded:
    we_won: bool
    points: int
    how: Ending = "played"
    is_inferred: bool = False
    """Whether only a change of score showed that the game had ended, so that `how` is a guess."""
    on_time: bool = False
    """Whether a player ran out of time in money play on the page, which loses only this game."""


@dataclass(frozen=True, slots=True)
class MatchEnded:
    we_won: bool
    my_score: int
    their_score: int
    on_time: bool = False
    """Whether the loser ran out of time."""
    is_conceded: bool = False
    """Whether a person on the page gave up the whole match."""


@dataclass(frozen=True, slots=True)
class MatchInterrupted:
    reason: str
    may_have_ended: bool = True
    """Whether the match may have ended unseen. It is False if the server has said how the match stands."""
    is_level: bool = False
    """Whether this is money play on the page that has ended for good, with the score level."""


@dataclass(frozen=True, slots=True)
class SeatFreed:
    """We are no longer seated in any match, on a server where an interrupted match lasts only while somebody sits in
    it.
    """


@dataclass(frozen=True, slots=True)
class RatingSeen:
    rating: float


@dataclass(frozen=True, slots=True)
class Told:
    """A private message: somebody else's text."""

    sender: str
    text: str


@dataclass(frozen=True, slots=True)
class Said:
    """Somebody else's text, spoken at our table."""

    sender: str
    text: str


@dataclass(frozen=True, slots=True)
class Shouted:
    """Somebody else's text, for everybody on the server."""

    sender: str
    text: str


@dataclass(frozen=True, slots=True)
class StateChanged:
    """The protocol has state that the server does not remember. Keep the newest, and give it to the next `connect`."""

    state: str


Event = (
    LoggedIn
    | Invited
    | InvitationSent
    | InvitationFailed
    | SavedMatchSeen
    | SavedMatchesListed
    | PlayerSeen
    | MatchStarted
    | GameStarted
    | BoardSeen
    | Request
    | Moved
    | Doubled
    | DoubleAnswered
    | TheyResigned
    | TheyHadHelp
    | Refused
    | ClockSeen
    | GameEnded
    | MatchEnded
    | MatchInterrupted
    | SeatFreed
    | RatingSeen
    | Told
    | Said
    | Shouted
    | StateChanged
)
