"""Exponential backoff for invitations and resumes that keep failing, so that neither is repeated without end."""

import logging
from collections.abc import Callable

FREE_INVITATIONS = 8
FREE_RESUMES = 3
FIRST_PAUSE_SECONDS = 60
LONGEST_PAUSE_SECONDS = 24 * 3600
MAX_OPPONENTS = 1000

log = logging.getLogger(__name__)


class Backoff:
    """Counts each opponent's failures in a row. From the `free_tries`-th on, each brings a pause of twice the last."""

    def __init__(self, words: str, free_tries: int, now: Callable[[], float]) -> None:
        """`words` is the message for the operator. It is a format string with the fields `count` and `opponent`."""
        self._words = words
        self._free_tries = free_tries
        self._now = now
        self._failures: dict[str, tuple[int, float]] = {}
        """For each opponent, the number of failures and the time at which the pause ends. The oldest comes first."""

    @property
    def problems(self) -> list[str]:
        return [self._problem(opponent) for opponent in self._failures if self.is_paused(opponent)]

    def is_paused(self, opponent: str) -> bool:
        return opponent in self._failures and self._now() < self._failures[opponent][1]

    def note_failure(self, server: str, opponent: str) -> None:
        count = self._failures.pop(opponent, (0, 0.0))[0] + 1
        doublings = count - self._free_tries
        seconds = min(FIRST_PAUSE_SECONDS << doublings, LONGEST_PAUSE_SECONDS) if doublings >= 0 else 0
        self._failures[opponent] = count, self._now() + seconds
        if len(self._failures) > MAX_OPPONENTS:
            del self._failures[next(iter(self._failures))]
        if seconds:
            log.warning("%s: %s; pausing for %d min", server, self._problem(opponent), seconds // 60)

    def forget(self, opponent: str) -> None:
        self._failures.pop(opponent, None)

    def _problem(self, opponent: str) -> str:
        return self._words.format(count=self._failures[opponent][0], opponent=opponent)


class Backoffs:
    """The backoffs of one account. They outlast its connections, since a loop of failures can include a new login."""

    def __init__(self, now: Callable[[], float]) -> None:
        self.invitations = Backoff("{count} invitations to {opponent} have led to no match", FREE_INVITATIONS, now)
        self.resumes = Backoff("{count} resumes of the match with {opponent} have led to no move", FREE_RESUMES, now)

    @property
    def problems(self) -> list[str]:
        return self.invitations.problems + self.resumes.problems
