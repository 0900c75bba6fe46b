"""Which trials of a search have been handed out, and which have come back."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_BLOCK = 36


class Trials(NamedTuple):
    """Finished trials that are ready to be counted. `ends` has a row for each trial and a column for each candidate."""

    candidates: tuple[int, ...]
    ends: NDArray[np.void]


class Ledger:
    """Records which numbered trials of a search have been handed out, and which have come back.

    With a limit on their number, trials are released for counting in order and in fixed blocks, so that their timing
    cannot change the result.
    """

    def __init__(self, limit: int | None) -> None:
        self._limit = limit
        self._batches = self._handed_out = self._released = 0
        self._open: dict[int, tuple[range, tuple[int, ...]]] = {}
        self._unfinished: list[range] = []
        self._waiting: dict[int, dict[int, NDArray[np.void]]] = {}

    @property
    def is_complete(self) -> bool:
        return self._released == self._limit

    def hand_out(self, wanted: int, candidates: tuple[int, ...]) -> tuple[int, range] | None:
        """Open a batch of at most `wanted` trials, and return its number and theirs, or None if no trials are left."""
        if self._unfinished:
            self._unfinished.sort(key=lambda numbers: -numbers.start)
            numbers = self._unfinished.pop()
            self._put_back(numbers[wanted:])
            numbers = numbers[:wanted]
        else:
            numbers = range(self._handed_out, self._handed_out + wanted if self._limit is None else self._limit)[
                :wanted
            ]
            self._handed_out += len(numbers)
        if not numbers:
            return None
        self._batches += 1
        self._open[self._batches] = numbers, candidates
        return self._batches, numbers

    def give_up(self, batch: int) -> None:
        """Close a batch that will give no result, so that its trials are handed out again."""
        if batch in self._open:
            self._put_back(self._open.pop(batch)[0])

    def take_back(self, batch: int, ends: NDArray[np.void]) -> Iterator[Trials]:
        """Close a batch, and yield the trials that can now be counted. A batch that is not open yields nothing."""
        if batch not in self._open:
            return
        numbers, candidates = self._open.pop(batch)
        self._put_back(numbers[len(ends) :])
        if self._limit is None:
            yield Trials(candidates, ends)
            return
        for number, row in zip(numbers, ends, strict=False):
            self._waiting[number] = dict(zip(candidates, row, strict=True))
        while block := range(self._released, min(self._released + _BLOCK, self._limit)):
            if not all(number in self._waiting for number in block):
                return
            rows = [self._waiting.pop(number) for number in block]
            shared = tuple(index for index in rows[0] if all(index in row for row in rows))
            self._released = block.stop
            yield Trials(shared, np.array([[row[index] for index in shared] for row in rows], ends.dtype))

    def _put_back(self, numbers: range) -> None:
        if numbers:
            self._unfinished.append(numbers)
