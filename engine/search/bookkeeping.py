"""A search's records of its trials: which have been handed out, what they cost, and the chances that they found."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.search.lookahead import LOOK_AHEAD_ROLLS
from engine.search.settings import SearchSettings
from engine.search.trials import SEGMENT_ENDS, BatchResult
from engine.search.verdicts import Chances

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
        """Hand out a batch of at most `wanted` trials, and return the batch's number and the trials' numbers, or None
        if no trials are left.
        """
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
        """Stop waiting for a batch that will give no result, so that its trials are handed out again."""
        if batch in self._open:
            self._put_back(self._open.pop(batch)[0])

    def take_back(self, batch: int, ends: NDArray[np.void]) -> Iterator[Trials]:
        """Take in a batch's results, and yield the trials that can now be counted.

        A batch that has already come back, or was given up, yields nothing.
        """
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


STEP_SECONDS = 0.0001
"""A first guess at the time that it takes to choose a play for each of the 21 rolls of one position.

Measurements replace it.
"""
_TYPICAL_GAME_ROLLS = 44
_FIRST_PLAN_SECONDS = 0.03
"""Most decisions are soon clear, so the depth of trials is first planned for this much time, and later for twice the
time already spent.
"""


class Costs:
    """Measures how long a search's trials take, and how much of its time is left."""

    def __init__(self, settings: SearchSettings, seconds: float) -> None:
        self._known_rolls = LOOK_AHEAD_ROLLS * (settings.luck and settings.look_ahead)
        self._step_seconds = STEP_SECONDS / (1 if settings.luck else 21)
        self._measured: dict[int, float] = {}
        self.budget, self._spent, self._before_trials = seconds, 0.0, 0.0

    def sampled_steps(self, depth: int) -> int:
        """Return how many rolls a trial of this depth has to sample, beyond those that look-ahead covers."""
        return max(min(depth, _TYPICAL_GAME_ROLLS) - self._known_rolls, 1)

    def trial_seconds(self, depth: int) -> float:
        return self._measured.get(depth, self._step_seconds * self.sampled_steps(depth))

    def note(self, result: BatchResult) -> None:
        seconds = result.seconds / result.trials
        self._measured[result.depth] = (self._measured.get(result.depth, seconds) + seconds) / 2
        self._step_seconds = self._measured[result.depth] / self.sampled_steps(result.depth)
        self._spent += result.seconds

    def note_look_ahead(self, rolls: int) -> None:
        """Note that look-ahead has covered this many rolls, which trials then need not sample."""
        self._known_rolls = rolls if self._known_rolls else 0

    def note_other_work(self, seconds: float) -> None:
        self._before_trials += seconds

    def affordable(self, candidates: int, batch_seconds: float) -> NDArray[np.float64]:
        """For each depth at which a segment (a stretch of a trial's rolls) ends, return how many trials each candidate
        could get in the time planned.
        """
        left = self.budget - self._spent - self._before_trials
        plan = min(max(2 * (self._spent + self._before_trials), _FIRST_PLAN_SECONDS), max(left, self._spent / 2))
        each = max(plan, batch_seconds) / candidates
        return np.array([each / self.trial_seconds(depth) for depth in SEGMENT_ENDS.tolist()])


class ChanceTally:
    """Averages the cubeless chances that each candidate's trials found.

    Longer trials count for more, since they keep less of the net's bias.
    """

    def __init__(self) -> None:
        self._sums: dict[int, NDArray[np.float64]] = {}
        self._weights: dict[int, int] = {}

    def add(self, candidates: Sequence[int], chances: NDArray[np.float32], steps: int) -> None:
        """Count trials that sampled this many rolls each. `chances` is indexed by trial, candidate and outcome."""
        for index, sums in zip(candidates, chances[:, :, :6].sum(axis=0, dtype=np.float64), strict=True):
            self._sums[index] = self._sums.get(index, 0.0) + steps * sums
            self._weights[index] = self._weights.get(index, 0) + steps * len(chances)

    def blended(self, index: int, node: np.void, share: float) -> Chances:
        """Return the chances of the side on roll in a candidate's position.

        They are the chances that look-ahead found, moved `share` of the way to the mean of the trials.
        """
        chances = node["deeper_chances"][:6]
        if share:
            chances = chances + share * (self._sums[index] / self._weights[index] - chances)
            chances = np.maximum(chances, 0) * (node["chances"][:6] > 0)  # Variance reduction can overshoot.
            chances /= chances.sum()
        return tuple(chances.tolist())
