import random
import re

import pytest
from hypothesis import given

from engine.errors import RulesError, UnreadableError
from engine.rules.ids import gnubg_id
from engine.rules.notation import write_play
from engine.rules.plays import legal_plays
from engine.rules.position import OPENING, Position
from engine.rules.stakes import Situation
from tests.engine.rules.support import chances, gnubg, needs_gnubg, quick, random_position, random_roll
from tests.engine.written import read_play

BLOTS = Position.of({25: 1, 13: 4, 6: 2}, {16: 1, 18: 1, 3: 1, 6: 2})  # theirs stand on our 9, 7 and 22
RUNNER = Position.of({13: 1, 2: 2}, {16: 1, 6: 2})


@pytest.mark.parametrize(
    ("position", "steps", "text"),
    [
        (OPENING, [(6, 5), (8, 5)], "8/5 6/5"),
        (OPENING, [(24, 18), (18, 13)], "24/13"),
        (OPENING, [(24, 18), (13, 7), (24, 18), (13, 7)], "24/18(2) 13/7(2)"),
        (BLOTS, [(25, 22), (13, 9)], "bar/22* 13/9*"),
        (BLOTS, [(25, 21), (13, 9), (13, 9), (9, 5)], "bar/21 13/9*/5 13/9"),
        (BLOTS, [(25, 23), (13, 11), (11, 9), (9, 7)], "bar/23 13/9*/7*"),
        (Position.of({6: 3}, {6: 2}), [(6, 0)] * 3, "6/off(3)"),
        (OPENING, [], ""),
    ],
)
def test_writing(position, steps, text):
    assert write_play(position, steps) == text


@pytest.mark.parametrize("text", ["8/5(2) 6/3(2)", "6-3, 8-5, 6-3, 8-5", " 8/5 (2)  6 / 3(2)\n"])
def test_reading_is_tolerant(text):
    assert sorted(read_play(OPENING, (3, 3), text).steps) == [(6, 3), (6, 3), (8, 5), (8, 5)]


@pytest.mark.parametrize(
    ("dice", "text", "hits"), [((4, 1), "13/8", 0), ((4, 1), "13/9*/8", 1), ((4, 4), "13/1 2/off", 1)]
)
def test_a_hit_on_the_way_must_be_written_unless_it_is_forced(dice, text, hits):
    assert read_play(RUNNER, dice, text).result.theirs[25] == hits


def test_two_ways_over_two_blots_are_ambiguous():
    with pytest.raises(RulesError, match="could be"):
        read_play(Position.of({13: 1}, {16: 1, 18: 1}), (6, 4), "13/3")


@pytest.mark.parametrize(
    ("text", "error"),
    [("8/5", RulesError), ("7/4 6/5", RulesError), ("99/5", RulesError), ("", RulesError), ("8 5", UnreadableError)],
)
def test_unreadable_is_told_from_illegal(text, error):
    with pytest.raises(error):
        read_play(OPENING, (3, 1), text)


@quick
@given(chances)
def test_what_is_written_reads_back(chance):
    position, dice = random_position(chance), random_roll(chance)
    for play in legal_plays(position, dice)[:5]:
        assert read_play(position, dice, write_play(position, play.steps)) == play


@needs_gnubg
def test_we_read_gnubgs_plays_and_write_them_alike(tmp_path):
    chance = random.Random(3)
    cases = [Situation(random_position(chance), dice=random_roll(chance)) for _ in range(40)]
    cases = [case for case in cases if 0 < len(legal_plays(case.position, case.dice)) < 100]
    commands = [line for case in cases for line in (f"set gnubgid {gnubg_id(case)}", "show version", "hint 100")]
    output = gnubg(tmp_path, "set evaluation chequerplay evaluation plies 0", *commands)
    for case, answer in zip(cases, output.split("GNU Backgammon 1")[-len(cases) :], strict=True):
        texts = re.findall(r"\d+\. Cubeful 0-ply +(.*?) +Eq", answer)
        plays = [read_play(case.position, case.dice, text) for text in texts]
        assert set(plays) == set(legal_plays(case.position, case.dice))
        assert [write_play(case.position, play.steps) for play in plays] == texts
