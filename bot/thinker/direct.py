"""A search in the calling thread, for when there is nothing else to attend to."""

import time
from collections.abc import Callable

from bot.thinker.interface import V
from bot.thinker.pacing import IN_PROCESS, PROGRESS_SECONDS
from engine.search.player import player_for
from engine.search.policy import Policy
from engine.search.rollout import run_batch
from engine.search.search import Search

_ANSWER_SECONDS, _ANSWER_SHARE, _LONGEST_ANSWER_SECONDS = 0.002, 0.02, 0.01
"""Kept back to count the last trials and word the answer."""


def search_here(search: Search[V], policy: Policy, deadline: float, progress: Callable[[V], None] | None = None) -> V:
    """Work that is still under way when the time is nearly up is cut off."""
    began = next_progress = time.monotonic()
    due = deadline - min(_ANSWER_SECONDS + _ANSWER_SHARE * (deadline - began), _LONGEST_ANSWER_SECONDS)
    if began < due and not search.is_settled:
        search.look_ahead(due)
    with player_for(policy).cut_off_at(due):
        while not search.is_settled and due - time.monotonic() > IN_PROCESS.least:
            if progress and time.monotonic() >= next_progress:
                progress(search.verdict())
                next_progress = time.monotonic() + PROGRESS_SECONDS
            now = time.monotonic()
            batch = search.next_batch(IN_PROCESS.batch_seconds(now - began, due - now))
            if batch is None or not (result := run_batch(policy, batch, due - time.monotonic())).trials:
                break
            search.absorb(result)
    return search.verdict()
