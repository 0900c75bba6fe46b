"""A position as the command line gives it."""

from bot.config.textfile import read_standard_input
from bot.thinker.analysis.questions import read_question
from engine.errors import InputError
from engine.rules.stakes import Situation
from engine.rules.xgid import xgid


def read_position_arguments(words: list[str], dice: str | None) -> Situation:
    """Reads a position from the command line: an id, the name of an `.xgp` file, or `-` for standard input."""
    if len(words) == 1 and words[0].lower().endswith(".xgp"):
        from bot.thinker.review.files import read_match_path

        if not (situation := read_match_path(words[0]).lone_position):
            raise InputError(f"{words[0]} holds no position; for a match, use `rollgammon review`")
        return read_question(xgid(situation), dice)
    return read_question(read_standard_input() if words == ["-"] else words, dice)
