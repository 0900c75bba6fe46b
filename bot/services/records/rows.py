"""The values that readers of the records get. Everything is seen from the bot's side unless it says otherwise."""

from dataclasses import dataclass

from engine.rules.match_log import Seat
from engine.rules.transcript import Game, Transcript

US: Seat = 0
"""The bot's side of the board, as a player's number. The bot is the left player in its own matches."""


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
    """Whether the bot won. It is None while the match is running or saved."""
    on_time: bool
    time_control: str | None
    is_inferred: bool = False
    """Whether the result was worked out from the last board, because the server never told it."""
    is_result_missing: bool = False
    """Whether the server no longer keeps the match, while the last board does not show how it ended."""
    my_pr: float | None = None
    """The bot's performance rating.

    It is None, like the other figures from the review, until the match has been reviewed.

    A PR is also None for a player who had no decision to make.
    """
    their_pr: float | None = None
    my_luck: float | None = None
    their_luck: float | None = None
    they_had_help: bool = False
    """Whether the opponent, playing on the page, used a hint or the tutor."""
    strength: str | None = None
    """The level or the PR that the bot played at. None means full strength."""
    thinking_share: float | None = None
    """The `thinking_share` of the match's last time control. It is None in records from before version 3."""
    is_conceded: bool = False
    """Whether the opponent, playing on the page, gave up the whole match."""


@dataclass(frozen=True, slots=True)
class MatchRecord:
    match: MatchRow
    transcript: Transcript

    @property
    def games(self) -> tuple[Game, ...]:
        return self.transcript.games


def seat_of(is_us: bool) -> Seat:
    return US if is_us else 1 - US
