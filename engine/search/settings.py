"""The settings that say how a decision is searched."""

import math
from dataclasses import dataclass
from typing import Any

from engine.errors import InputError

HIGHEST_TRIAL_LEVEL = 4

PRUNING: dict[str, dict[str, Any]] = {
    "thorough": {"confidence": 0.995, "indifference": 0.0004, "follows_budget": False},
    "optimistic": {"confidence": 0.9, "indifference": 0.003, "follows_budget": False},
}
"""The settings for gentle and for aggressive pruning, under Tesauro and Galperin's names for them."""


@dataclass(frozen=True, slots=True)
class SearchSettings:
    cubeless: bool = False
    """Whether plays are chosen as if the cube could not be turned. Cube decisions ignore this."""
    confidence: float = 0.99
    """How sure the search must be before it prunes a candidate."""
    follows_budget: bool = True
    """Whether the search must be surer than `confidence` when it has time to spare, and less sure when it has very
    little.
    """
    indifference: float = 0.0005
    """A gain in equity this small is not worth any more trials."""
    depth: int | None = None
    """The number of rolls in a trial before the net values it. 0 plays to the end, and None lets it grow during the
    search.
    """
    luck: bool = True
    """Whether trials use variance reduction, which subtracts the luck of each roll."""
    look_ahead: bool = True
    """Whether the search averages exactly over the first two rolls, and prunes on that, before any trial."""
    trial_level: int | None = None
    """How well the trials are played.

    None takes the highest level up to 3 that the time allows, or 1 for fixed trials. The first reply is the play of a
    trial's first roll, and the second reply that of its second.

    0. The net makes every play, from a short list.
    1. The first reply is chosen by one roll of look-ahead, from a long list.
    2. The first reply is chosen by two rolls.
    3. As 2, and that look-ahead itself chooses the second reply by one roll.
    4. As 3, and every play of a trial's first eight rolls is chosen by one roll.
    """
    max_trials: int | None = None
    """The most trials for each candidate. Given the time to run them, the result is the same on any number of workers.
    """
    prunes: bool = True
    """Whether bad plays are pruned. Without pruning every candidate gets every trial, which shows what pruning saves.
    """
    rolled_out_plays: int | None = None
    """Setting this makes the search a rollout: this many plays, or both cube actions, get `max_trials` each, and only
    the trials count.
    """
    rolled_out_within: float = math.inf
    """A rollout leaves out the plays that look-ahead puts further behind than this, plus the net's expected error."""
    least_trials: int | None = None
    """After this many trials, a rollout drops plays that are clearly worse, and ends when the choice is clear."""
    most_expected_error: float = math.inf
    """Past its depth, a trial goes on until the net's expected error is no more than this."""
    candidates: int = 12
    """How many of the net's favourite plays are searched. A longer budget searches more of them."""

    def __post_init__(self) -> None:
        if not 0.5 < self.confidence < 1:
            raise InputError(f"confidence must be above 0.5 and below 1, not {self.confidence}")
        if not self.indifference >= 0:
            raise InputError(f"indifference cannot be {self.indifference}")
        if self.depth is not None and self.depth < 0:
            raise InputError(f"depth cannot be {self.depth}")
        if self.trial_level is not None and not 0 <= self.trial_level <= HIGHEST_TRIAL_LEVEL:
            raise InputError(f"the trial level must be from 0 to {HIGHEST_TRIAL_LEVEL}, not {self.trial_level}")
        if self.max_trials is not None and self.max_trials < 1:
            raise InputError(f"the number of trials cannot be {self.max_trials}")
        if self.rolled_out_plays is not None and (self.rolled_out_plays < 1 or self.max_trials is None):
            raise InputError("a rollout needs at least one play, and a number of trials")
