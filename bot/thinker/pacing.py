"""How long batches are, and how much time is kept back for answering."""

from dataclasses import dataclass

SCHEDULER_TASKS_PER_SECOND = 200
"""A load that a scheduler bears with ease; `rollgammon bench scaling` shows where it gives out."""


@dataclass(frozen=True, slots=True)
class Pace:
    """Batches start short, since most decisions are soon clear, and grow so that their overhead ceases to count."""

    least: float
    """Less time than this is not worth a batch."""
    first: float
    longest: float
    """It is also the longest that a more urgent decision waits for the thread."""
    reserve: float
    """A result is due this long before it is needed."""

    def batch_seconds(self, elapsed: float, room: float) -> float:
        seconds = min(max(self.first, elapsed / 2), self.longest)
        return room if room < seconds + self.first / 2 else seconds


IN_PROCESS = Pace(least=0.001, first=0.004, longest=0.02, reserve=0.001)


def cluster_pace(threads: int, background: bool) -> Pace:
    # More workers get longer batches, so the scheduler's load stays the same.
    bearable = threads / SCHEDULER_TASKS_PER_SECOND
    longest = max(0.05 if background else 0.15, 2 * bearable)
    # The last results all leave together and pass the scheduler one by one.
    return Pace(least=0.008, first=max(0.025, bearable), longest=longest, reserve=0.004 + bearable / 5)


def answer_margin(seconds: float) -> float:
    """How long before the hard limit thinking stops, to allow for a late wake-up on a busy machine."""
    return min(max(0.08 * seconds, 0.001), 0.015)
