"""What a search's trials cost, and how much of its time is left."""

import numpy as np
from numpy.typing import NDArray

from engine.search.rollout import BatchResult
from engine.search.settings import SearchSettings
from engine.search.trials import LOOK_AHEAD_ROLLS, STRETCH_ENDS

_STEP_SECONDS = 0.0001
"""A first guess at the time for replies to all 21 rolls; measurements replace it."""
_TYPICAL_GAME_ROLLS = 44
_FIRST_PLAN_SECONDS = 0.03
"""Most decisions are soon clear, so depth is chosen for this long, and later for twice the time already spent."""


class Costs:
    def __init__(self, settings: SearchSettings, seconds: float) -> None:
        self._known_rolls = LOOK_AHEAD_ROLLS * (settings.luck and settings.look_ahead)
        self._step_seconds = _STEP_SECONDS / (1 if settings.luck else 21)
        self._measured: dict[int, float] = {}
        self._budget, self._spent = seconds, 0.0

    def sampled_steps(self, depth: int) -> int:
        return max(min(depth, _TYPICAL_GAME_ROLLS) - self._known_rolls, 1)

    def trial_seconds(self, depth: int) -> float:
        return self._measured.get(depth, self._step_seconds * self.sampled_steps(depth))

    def note(self, result: BatchResult) -> None:
        seconds = result.seconds / result.trials
        self._measured[result.depth] = (self._measured.get(result.depth, seconds) + seconds) / 2
        self._step_seconds = self._measured[result.depth] / self.sampled_steps(result.depth)
        self._spent += result.seconds

    def affordable(self, candidates: int, batch_seconds: float) -> NDArray[np.float64]:
        """For each depth at which a stretch ends, the trials that each candidate could have in the time planned for."""
        plan = min(max(2 * self._spent, _FIRST_PLAN_SECONDS), max(self._budget - self._spent, self._spent / 2))
        each = max(plan, batch_seconds) / candidates
        return np.array([each / self.trial_seconds(depth) for depth in STRETCH_ENDS.tolist()])
