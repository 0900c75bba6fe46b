"""What the records give to their readers. Everything is seen from the bot's side unless it says otherwise."""

from dataclasses import dataclass

from engine.rules.match_log import Seat
from engine.rules.transcript import Game, Transcript

US: Seat = 0
"""The bot is the left player of its own matches."""


@dataclass(frozen=True, slots=True)
class MatchRow:
    id: str
    server: str
    player: str
    opponent: str
    length: int
    tournament: int | None
    started_at: float
    ended_at: float | None
    my_score: int
    their_score: int
    won: bool | None
    """None while it is running or saved."""
    on_time: bool
    time_control: str | None
    is_inferred: bool = False
    """The server never told the result: it was worked out from the last board."""
    is_result_missing: bool = False
    """The server no longer keeps the match, and the last board does not tell how it ended."""
    my_pr: float | None = None
    """This and the next three are None until the daemon has reviewed the match; a PR, also without a decision."""
    their_pr: float | None = None
    my_luck: float | None = None
    their_luck: float | None = None
    they_had_help: bool = False
    """A person on the page had a hint or the tutor."""
    strength: str | None = None
    """The level or the PR that the bot played at. None is full strength."""
    thinking_share: float | None = None
    """That of the match's last time control. None in records from before version 3."""
    is_conceded: bool = False
    """A person on the page gave up the whole match."""


@dataclass(frozen=True, slots=True)
class MatchRecord:
    match: MatchRow
    transcript: Transcript

    @property
    def games(self) -> tuple[Game, ...]:
        return self.transcript.games


def seat_of(is_us: bool) -> Seat:
    return US if is_us else 1 - US
