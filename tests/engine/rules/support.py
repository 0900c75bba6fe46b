"""What the tests of the written forms and the referee share."""

import json
import os
import random
import shutil
import subprocess
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st

from engine.rules.plays import after_steps
from engine.rules.position import Position
from engine.rules.referee import Phase
from engine.rules.stakes import Owner, Situation, Stakes
from engine.rules.steps import _pips, _shirks_larger_die, _steps, steps_needed

quick = settings(max_examples=100, derandomize=True, deadline=None, database=None)

GNUBG = shutil.which("gnubg", path=os.pathsep.join([os.environ.get("PATH", ""), "/usr/games"]))
needs_gnubg = pytest.mark.skipif(GNUBG is None, reason="gnubg is not installed")


def gnubg(home, *commands):
    setup = ["set player 0 human", "set player 1 human", "set automatic roll off", "set display off"]
    return subprocess.run(
        [GNUBG, "--tty", "--quiet", "--no-rc"],
        input="\n".join([*setup, "set confirm new off", *commands, ""]),
        env={**os.environ, "HOME": str(home), "LC_ALL": "C"},
        capture_output=True,
        text=True,
        check=True,
    ).stdout


def shared_records(name):
    """Captures from other programs, which are not part of the project. The test skips where they are absent."""
    path = Path(__file__).parents[4] / "shared" / name
    if not path.exists():
        pytest.skip(f"../shared/{name} is absent")
    return [json.loads(line) for line in path.read_text().splitlines()]


def random_position(chance):
    points = chance.sample(range(1, 25), 24)
    mine, theirs = points[:12], [25 - point for point in points[12:]]
    sides = []
    for own in (mine, theirs):
        allowed = [point for point in [*own, 25] if point <= chance.choice([6, 24, 25])] or own
        checkers = chance.choices(allowed, k=chance.choice([1, 2, 9, 15, 15, 15]))
        sides.append({point: checkers.count(point) for point in checkers})
    if chance.random() < 0.3:
        home = {point: count for point, count in sides[0].items() if point <= 6}
        sides[0] = home or sides[0]
    return Position.of(*sides)


def random_roll(chance):
    return tuple(sorted((chance.randint(1, 6), chance.randint(1, 6)), reverse=True))


def random_situation(chance):
    length = chance.choice([0, 1, 3, 7, 25])
    score = [chance.randrange(length or 30) for _ in range(2)]
    crawford = length > 1 and score.count(length - 1) == 1 and chance.random() < 0.5
    cube = 1 if crawford or length == 1 else chance.choice([1, 2, 4, 64])
    owner = Owner.CENTRED if cube == 1 else chance.choice([Owner.MINE, Owner.THEIRS])
    stakes = Stakes(length, *score, cube, owner, crawford, jacoby=not length and chance.random() < 0.5)
    return Situation(random_position(chance), stakes, chance.choice([None, random_roll(chance)]))


chances = st.integers(0, 1 << 32).map(random.Random)
situations = chances.map(random_situation)


def random_steps(position, dice, chance):
    needed = steps_needed(position, dice)
    while True:
        steps, reached = [], position
        pips = _pips(dice)
        for die in chance.sample(pips, len(pips)):
            if options := _steps(reached, die):
                steps.append(chance.choice(options))
                reached = after_steps(reached, steps[-1:])
        if len(steps) == needed and not _shirks_larger_die(position, dice, steps):
            return steps


def act_at_random(referee, chance):
    seat = referee.actor
    if referee.phase is Phase.BETWEEN_GAMES:
        referee.start_game()
    elif referee.phase in (Phase.DOUBLED, Phase.RESIGNING):
        chance.choice([referee.accept, referee.accept, referee.reject])(seat)
    elif chance.random() < 0.003:
        referee.resign(chance.randrange(2), chance.randint(1, 3))
    elif referee.phase is Phase.MOVE:
        referee.move(seat, random_steps(referee.position(seat), referee.dice, chance))
    elif referee.may_double and chance.random() < 0.02:
        referee.double(seat)
    else:
        referee.roll(seat)
