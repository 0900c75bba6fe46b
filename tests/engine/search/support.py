import math


def look_ahead(search):
    """Run the search's look-ahead, if it has one to run, so that its next work item is a batch of trials."""
    if search.to_look_ahead:
        search.absorb(search.next_work(0).run(search._policy, math.inf))
