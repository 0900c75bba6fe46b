"""Decides how long the cluster's batches are, and how much time is kept back for answering."""

from engine.search.decision import Pace

SCHEDULER_TASKS_PER_SECOND = 200
"""A rate of tasks that a scheduler handles with ease. `rollgammon bench scaling` shows where it gives out."""
LEAST_CLUSTER_SECONDS = 0.008
PROGRESS_SECONDS = 0.1
"""The time between reports of the verdict so far."""


def cluster_pace(threads: int, round_trip: float, longest: float, look_ahead: float = 0.0) -> Pace:
    # More workers get longer batches, so that the scheduler's load stays the same. A slow cluster gets longer ones too.
    bearable = max(threads / SCHEDULER_TASKS_PER_SECOND, 2 * round_trip)
    longest = max(longest, 2 * bearable)
    # Time is reserved for the last results, which all leave together and pass the scheduler one by one.
    reserve = 0.002 + bearable / 5
    return Pace(LEAST_CLUSTER_SECONDS, max(0.03, bearable), 1.0, longest, reserve, look_ahead)


def answer_margin(seconds: float) -> float:
    """Returns how long before the hard limit thinking stops, to allow for a late wake-up and for writing the answer."""
    return min(max(0.1 * seconds, 0.003), 0.015)


def direct_answer_margin(seconds: float) -> float:
    """Returns the smaller margin for a search on the caller's own thread, which has no wake-up to allow for."""
    return min(0.001 + 0.02 * seconds, 0.009)
