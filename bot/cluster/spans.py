"""Keeps a scheduler's memory from growing with every decision.

For its diagnostics Dask keeps a "span" for each burst of work and a note for each submission, and never forgets them.
It has no setting for that, and workers need every task to have a span, so ours are all given the same, empty one.
"""

from collections.abc import Iterable
from typing import Any

_PREFIXES = ("rollout", "enrol")
_SPAN = ("rollgammon",)


def share_one_span(dask_scheduler: Any) -> None:
    """Patches the scheduler to put all our tasks in one span. It may run repeatedly, and leaves other tasks alone."""
    spans = dask_scheduler.extensions["spans"]
    if _SPAN in spans.spans_search_by_name:
        return
    ours, observe = spans._ensure_span(_SPAN, _SPAN), spans.observe_tasks

    def observe_others(tasks: Iterable[Any], *arguments: Any, **keywords: Any) -> Any:
        others = []
        for task in tasks:
            if task.prefix.name in _PREFIXES:
                task.group.span_id = ours.id
            else:
                others.append(task)
        return observe(others, *arguments, **keywords)

    spans.observe_tasks = observe_others
