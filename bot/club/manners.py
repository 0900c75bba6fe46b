"""How the club treats one connection: properly, or with the faults that FIBS is known to have, for testing clients.

Those faults are missing line ends, other messages that slip in and may imitate game lines, split writes, swapped
colours, commands that are lost or lose their first letter, forgotten automatic rolls, and no prompt after a resume.
"""

import random
from itertools import pairwise

from bot.club.settings import DIRECTOR

LINE_END = "\r\n"

_HALF = 0.5
_INTRUSION_RATE = 0.15
_SPLIT_RATE = 0.2
_INTRUSIONS = (
    f"5 {{name}} - - 0 0 1500.00 0 1 1281129928 localhost - -{LINE_END}6",
    "7 {name} {name} logs in.",
    "8 {name} {name} drops connection.",
    "13 {name} Anybody for a 5 point match?",
    "13 {name} Please move 2 pieces.",
    "13 {name} You win the 1 point match 1-0 .",
    "13 {name} {name} doubles. Type 'accept' or 'reject'.",
    f"13 {{name}} 12 {DIRECTOR} T1R1M1 (1-pt): {{name}} (1500) vs. nobody (1500)",
)
_BYSTANDER = "passer_by"


class Manners:
    """Treats a connection properly. Each method is a place where `BadManners` can add a fault."""

    def game_line(self, line: str, may_run_on: bool) -> str:
        """Returns the text to write for a line about the member's own game. `may_run_on` says that FIBS may
        not end it.
        """
        return line + LINE_END

    def pieces(self, data: bytes) -> list[bytes]:
        """Splits the data into the separate writes that carry it."""
        return [data]

    def heard(self, command: str) -> str:
        return command

    def forgets_roll(self, after_break: bool) -> bool:
        """Whether to forget an automatic roll. `after_break` means just after a resume or a rejected resignation."""
        return False

    def skips_prompt_on_resume(self) -> bool:
        return False

    def swaps_colours(self) -> bool:
        return False


class BadManners(Manners):
    """Adds FIBS's known faults at random."""

    def __init__(self, seed: str | None, stall_rate: float) -> None:
        self._chance = random.Random(seed)
        # Splits have their own random numbers, since they depend on timing and must not change a seed's other faults.
        self._split_chance = random.Random(seed)
        self._stall_rate = stall_rate
        self._owes_line_end = False

    def game_line(self, line: str, may_run_on: bool) -> str:
        # As on FIBS, a withheld line end comes with the next game line, and other messages slip in before it.
        text = LINE_END * self._owes_line_end + line
        self._owes_line_end = may_run_on and self._happens(_HALF)
        if not self._owes_line_end:
            text += LINE_END
        if may_run_on and self._happens(_INTRUSION_RATE):
            text += self._chance.choice(_INTRUSIONS).format(name=_BYSTANDER) + LINE_END
        return text

    def pieces(self, data: bytes) -> list[bytes]:
        if len(data) < 3 or self._split_chance.random() >= _SPLIT_RATE:
            return [data]
        cuts = [0, *sorted(self._split_chance.sample(range(1, len(data)), 2)), len(data)]
        return [data[start:end] for start, end in pairwise(cuts)]

    def heard(self, command: str) -> str:
        if not self._happens(self._stall_rate):
            return command
        # Without its first letter a one-letter command would turn its argument into the command.
        return command[1:] if command[:2].isalpha() and self._happens(_HALF) else ""

    def forgets_roll(self, after_break: bool) -> bool:
        return self._happens(_HALF if after_break else self._stall_rate)

    def skips_prompt_on_resume(self) -> bool:
        return self._happens(_HALF)

    def swaps_colours(self) -> bool:
        return self._happens(_HALF)

    def _happens(self, rate: float) -> bool:
        return self._chance.random() < rate
