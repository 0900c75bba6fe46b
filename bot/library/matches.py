"""Matches that have been played, and their reviews."""

import os
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, fields
from typing import Any

from bot.library.positions import Situation, public
from bot.thinker.review.files import read_match_path
from bot.thinker.review.text import review_lines
from engine.errors import InputError
from engine.matchfiles.mat_writing import write_mat
from engine.review import report
from engine.rules.transcript import Transcript

_MISTAKES_SHOWN = 5


class Match:
    """A match or a money session, from `read_match` or a `Game`. `names` and `score` have the left player first."""

    def __init__(self, transcript: Transcript) -> None:
        self._transcript = transcript

    @property
    def names(self) -> tuple[str, str]:
        return self._transcript.names

    @property
    def length(self) -> int:
        """The number of points that win the match, or 0 for money play."""
        return self._transcript.length

    @property
    def score(self) -> tuple[int, int]:
        return self._transcript.score

    def actions(self) -> Iterator[tuple[int, Situation, str]]:
        """Yield each action: who acted (0 or 1), the situation of the player on roll, and what was done.

        What was done is a play's notation, "double", "take", "pass" or "beaver", or "roll" for dice that were not
        played.
        """
        for game in self._transcript.games:
            yield from ((action.seat, public(action.situation), action.words) for action in game.actions)

    def to_mat(self) -> str:
        """Return the match as the text of a `.mat` file."""
        return write_mat(self._transcript)

    def __repr__(self) -> str:
        terms = f"to {self.length}" if self.length else "for money"
        return f"<Match {terms}: {self.names[0]!r} {self.score[0]}, {self.names[1]!r} {self.score[1]}>"


@dataclass(frozen=True, slots=True)
class Performance:
    """How one player did in a match. Losses and luck are sums of equity."""

    name: str
    pr: float | None
    """The performance rating, where 0 is perfect. It is None for a player who had no decision."""
    decisions: int
    checker_loss: float
    cube_loss: float
    errors: int
    blunders: int
    luck: float


class Review:
    """The grades of both players of a match."""

    def __init__(self, graded: report.Review) -> None:
        self._graded = graded

    @property
    def players(self) -> list[Performance]:
        rows: list[Any] = self._graded["players"]
        return [Performance(*(row[field.name] for field in fields(Performance))) for row in rows]

    def to_dict(self) -> dict[str, Any]:
        """Return the fields that `rollgammon review --full --json` prints, with every decision."""
        return deepcopy(dict(self._graded))

    def __str__(self) -> str:
        return "\n".join(review_lines("Review", self._graded, _MISTAKES_SHOWN, is_full=False))

    def __repr__(self) -> str:
        return "<Review: {}>".format(", ".join(f"{player.name!r} PR {player.pr}" for player in self.players))


def read_match(path: str | os.PathLike[str]) -> Match:
    """Read a match file of any format that `rollgammon review` takes."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a match is read from a file's path, not from {type(path).__name__}")
    return Match(read_match_path(os.fspath(path)))
