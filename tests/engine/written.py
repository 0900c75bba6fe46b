"""A play from its notation, for tests."""

from engine.errors import RulesError
from engine.matchfiles.written_plays import plays_that_fit, read_hops
from engine.rules.notation import write_play


def read_play(position, dice, text):
    """The legal play that the text names. UnreadableError if it is not notation, RulesError if it is not legal."""
    fitting = plays_that_fit(position, dice, read_hops(text))
    if not fitting:
        raise RulesError(f"{text.strip()!r} is not a legal play of {dice[0]}-{dice[1]}")
    if len(fitting) > 1:
        choices = " or ".join(write_play(position, play.steps) for play in fitting)
        raise RulesError(f"{text.strip()!r} could be {choices}")
    return fitting[0]
