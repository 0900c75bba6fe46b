"""Growing pauses for invitations and resumes that keep coming to nothing, so that neither is repeated without end."""

import logging
from collections.abc import Callable

FREE_INVITATIONS = 8
FREE_RESUMES = 3
FIRST_PAUSE_SECONDS = 60
LONGEST_PAUSE_SECONDS = 24 * 3600
MAX_OPPONENTS = 1000

log = logging.getLogger(__name__)


class Backoff:
    """Counts each opponent's failures in a row. From `free_tries` on, each is followed by twice as long a pause."""

    def __init__(self, words: str, free_tries: int, now: Callable[[], float]) -> None:
        """`words` tell the operator of it, and have the fields `count` and `opponent`."""
        self._words = words
        self._free_tries = free_tries
        self._now = now
        self._failures: dict[str, tuple[int, float]] = {}
        """By opponent, the oldest first: how many, and until when the pause lasts."""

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
    """Those of one account. They outlast its connections, since a loop can include a new login."""

    def __init__(self, now: Callable[[], float]) -> None:
        self.invitations = Backoff("{count} invitations to {opponent} have led to no match", FREE_INVITATIONS, now)
        self.resumes = Backoff("{count} resumes of the match with {opponent} have led to no move", FREE_RESUMES, now)

    @property
    def problems(self) -> list[str]:
        return self.invitations.problems + self.resumes.problems
