import math
from dataclasses import replace

from engine.search.replies import STEPS_BY_TRIAL_LEVEL


def look_ahead(search, replies=True):
    """Run the search's look-ahead and choose its replies, so that its next work item is a batch of trials.

    The replies seem to take the same time on any machine.
    """
    if search.to_look_ahead:
        search.absorb(search.next_work(0).run(search._policy, math.inf))
    while replies and search._replies.is_busy and not search.is_settled:
        result = search.next_work(math.inf).run(search._policy, math.inf)
        search.absorb(
            replace(result, seconds=1e-4 * STEPS_BY_TRIAL_LEVEL[result.trial_level] * result.replies.shape[1])
        )
