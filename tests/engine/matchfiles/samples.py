"""Matches for the tests of reading and reviewing."""

import random
from pathlib import Path

from engine.matchfiles.reading import read_match_text
from engine.rules.position import Position
from engine.rules.referee import Phase, Referee, fair_dice
from tests.engine.matchfiles.writers import counts
from tests.engine.rules.support import act_at_random, shared_records

SHARED = Path(__file__).parents[4] / "shared" / "matches"

SHORT = """\
; [Crawford "On"]

 5 point match

 Game 1
 Zoë Ann : 0                     bob : 0
  1)                             31: 8/5 6/5
  2) 61: 24/23 8/2               42: 8/4 6/4
  3)  Doubles => 2                Takes
  4) 21: ????                     Wins 2 points

 Game 2
 Zoë Ann : 0                     bob : 2
  1) 65: 24/13                    Doubles => 2
  2)  Drops                       Wins 1 point
"""
"""The left player makes a bad play, a bad double and a bad pass, and the right player a bad double."""


def game_of(*rows, length=5, score=(0, 0), header=""):
    """Its first row is on line 4, after the header."""
    lines = "".join(f"{number:3}) {left:<27} {right}\n" for number, (left, right) in enumerate(rows, 1))
    return f"{header}{length} point match\nGame 1\nann : {score[0]}    bob : {score[1]}\n{lines}"


def read(text, **rules):
    return read_match_text(text, "a.txt", rules)


def kinds(game):
    return [(action.seat, action.kind) for action in game.actions]


def random_match(seed, length=3):
    referee, chance = Referee(length, fair_dice(seed)), random.Random(seed)
    while referee.phase is not Phase.OVER:
        act_at_random(referee, chance)
    return referee


def shared_index():
    """The test skips where the shared matches are absent."""
    return shared_records("matches/index.jsonl")


def shared_match(name):
    return read_match_text((SHARED / name).read_text("utf-8-sig"), name)


def snowie(position, name="ann"):
    return f"Illegal play (5;0;1;0;1;{name};other;0;0;0;1;0;{';'.join(map(str, counts(position)))};4;2;)"


BLITZ = [("", "52: 24/22 13/8"), ("55: 8/3*(2) 6/1*(2)", "33:"), ("42: 8/4 6/4", "66:"), ("21: 13/10", "")]
"""The right player has two checkers on the bar, and the left one never doubles."""
NACK_PLAYS = [("21: 23/21 23/22", "43: 23/16")]
AFTER_SLIP = Position.of({25: 1, 24: 1, 13: 4, 11: 1, 8: 3, 6: 5}, {24: 2, 13: 4, 8: 3, 7: 1, 6: 4, 2: 1})
SLIP = game_of(
    ("21: 24/23 13/11", f"62: {snowie(AFTER_SLIP)}"), ("42: bar/21 13/11", "21: 7/5 6/5"), ("Wins 1 point", "")
)
"""The right player hits with an illegal play, which is written in Snowie's way."""
