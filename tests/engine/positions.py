"""Random positions, most of them stranger than any that play produces."""

import random

from engine.rules.position import Position


def random_position(seed):
    """An unfinished position; a third have a side that is bearing off."""
    rng = random.Random(seed)
    sides, taken = [], set()
    for _ in range(2):
        reach = rng.choice([6, 6, 7, 12, 25, 25])
        free = [point for point in range(1, reach + 1) if point == 25 or 25 - point not in taken] or [25]
        points = rng.sample(free, rng.randint(1, min(len(free), 12)))
        side = {}
        for _ in range(rng.choice([15, 15, rng.randint(1, 15)])):
            point = rng.choice(points)
            side[point] = side.get(point, 0) + 1
        taken = set(side)
        sides.append(side)
    rng.shuffle(sides)
    return Position.of(*sides)
