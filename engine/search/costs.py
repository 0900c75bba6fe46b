"""What a search's trials cost, and how much of its time is left."""

import numpy as np
from numpy.typing import NDArray

from engine.search.lookahead import LOOK_AHEAD_ROLLS
from engine.search.replies import ROLLS, STEPS_BY_LEVEL, RepliesResult
from engine.search.rollout import BatchResult
from engine.search.settings import SearchSettings
from engine.search.trials import STRETCH_ENDS

_STEP_SECONDS = 0.0001
"""A first guess at the time that the replies to all 21 rolls take. Measurements replace it."""
_TYPICAL_GAME_ROLLS = 44
_FIRST_PLAN_SECONDS = 0.03
"""Most decisions are soon clear, so the depth of trials is first planned for this much time, and later for twice the
time already spent.
"""


class Costs:
    """Measures how long a search's trials and replies take, and how much of its time is left."""

    def __init__(self, settings: SearchSettings, seconds: float) -> None:
        self._known_rolls = LOOK_AHEAD_ROLLS * (settings.luck and settings.look_ahead)
        self._step_seconds = _STEP_SECONDS / (1 if settings.luck else 21)
        self._measured: dict[int, float] = {}
        self._budget, self._spent = seconds, 0.0
        self._replies_steps, self._replies_seconds = 1.0, _STEP_SECONDS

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

    def note_replies(self, result: RepliesResult) -> None:
        self._replies_steps += STEPS_BY_LEVEL[result.level] * result.replies.size / ROLLS
        self._replies_seconds += result.seconds

    def replies_seconds(self, level: int) -> float:
        """Estimate the time to choose one candidate's replies to all 21 rolls at this trial level."""
        return STEPS_BY_LEVEL[level] * self._replies_seconds / self._replies_steps

    def replies_within(self, level: int, share: float) -> int:
        """Return the number of candidates whose replies can be chosen in this share of the budget."""
        return int(min(share * self._budget / self.replies_seconds(level), 1 << 20))

    def affordable(self, candidates: int, batch_seconds: float) -> NDArray[np.float64]:
        """For each depth at which a segment ends, return how many trials each candidate could get in the time planned.
        """
        left = self._budget - self._spent - self._replies_seconds
        plan = min(max(2 * (self._spent + self._replies_seconds), _FIRST_PLAN_SECONDS), max(left, self._spent / 2))
        each = max(plan, batch_seconds) / candidates
        return np.array([each / self.trial_seconds(depth) for depth in STRETCH_ENDS.tolist()])
