"""How strongly the bot plays: at a named level, or at a PR (performance rating, where lower is stronger).

Servers and the web page choose from the same strengths.
"""

import re
from dataclasses import dataclass

from engine.errors import InputError

MIN_PR, MAX_PR = 1, 40


@dataclass(frozen=True, slots=True)
class Strength:
    name: str
    """The name that the records, the page and the metrics show, such as "casual" or "PR 8"."""
    description: str
    pr: float | None = None
    """The bot makes mistakes on purpose, so that a review finds this PR. With None it does its best."""
    seconds: float = 0.0
    """The longest that a decision may take. With 0 the net answers without a search."""


LEVELS = {
    level.name: level
    for level in (
        Strength("beginner", "Misjudges many positions, at about PR 30", pr=30),
        Strength("casual", "Makes a mistake now and then, at about PR 8", pr=8),
        Strength("strong", "The net alone, without search"),
        Strength("expert", "Rollouts for up to half a second", seconds=0.5),
        Strength("best", "Rollouts for up to four seconds", seconds=4),
    )
}


def parse_strength(value: object) -> Strength:
    """Reads a level's name in any letter case, or a PR written as 8, "8" or "PR 8"."""
    if isinstance(value, Strength):
        return value
    text = str(value).strip().lower()
    if text in LEVELS:
        return LEVELS[text]
    number = re.fullmatch(r"(?:pr\s*)?(\d+(?:\.\d+)?)", text, re.ASCII)
    if number and MIN_PR <= (pr := float(number[1])) <= MAX_PR:
        return Strength(f"PR {pr:g}", f"Makes the mistakes of a player of PR {pr:g}", pr)
    raise InputError(
        f"there is no strength {value!r:.40}; there are {', '.join(LEVELS)}, and any PR from {MIN_PR} to {MAX_PR}"
    )
