"""Where a referee's dice come from."""

import random
from collections.abc import Callable

from engine.rules.position import Dice

DiceSource = Callable[[], Dice]


def fair_dice(seed: int | str | None = None) -> DiceSource:
    """Return a source of fair dice, which is repeatable with a seed.

    Without a seed the dice come from the operating system, so that no player can predict them.
    """
    generator = random.SystemRandom() if seed is None else random.Random(seed)
    return lambda: (generator.randint(1, 6), generator.randint(1, 6))
