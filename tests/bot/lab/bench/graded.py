"""Small files of graded decisions, with invented equities."""

import json
from importlib.util import find_spec

import pytest

from bot.lab.bench.cases import play_choice, plays_by_choice
from engine.rules.ids import position_id
from engine.rules.position import OPENING
from engine.rules.stakes import Situation
from tests.engine.written import read_play

needs_sage = pytest.mark.skipif(find_spec("bgsage") is None, reason="bgsage is not installed")

THREE_ONE = Situation(OPENING, dice=(3, 1))
SIX_ONE = Situation(OPENING, dice=(6, 1))


def choice(situation, play):
    return play_choice(read_play(situation.position, situation.dice, play).result)


def play_line(situation, equities):
    """The plays that are not named are worth -1."""
    return {
        "position": position_id(situation.position),
        "dice": situation.dice,
        "rolled_out": {choice(situation, play): equity for play, equity in equities.items()},
        "estimated": dict.fromkeys(plays_by_choice(situation), -1),
    }


def cube_line(no_double, double_take):
    return {"position": position_id(OPENING), "no_double": no_double, "double_take": double_take, "double_pass": 1}


LINES = [
    play_line(THREE_ONE, {"8/5 6/5": 0.15, "24/20": 0.19}),
    play_line(SIX_ONE, {"13/7 8/7": 0.1, "24/18 6/5": 0.0}),
    cube_line(0.11, 0.13),
]
"""Any sound player loses 0.04, 0 and 0.02 on these, because two of the grades are wrong on purpose."""


def write_lines(path, lines=LINES):
    path.write_text("".join(json.dumps(line) + "\n" for line in lines))
    return path
