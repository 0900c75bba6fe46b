from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from engine.review.appraiser import Appraiser
from engine.review.grades import CubeGrade, grade_cube, grade_play, luck_of_roll
from engine.review.rating import is_no_double_counted, is_play_counted, performance_rating
from engine.rules.notation import write_play
from engine.rules.plays import legal_plays
from engine.rules.position import OPENING, ROLLS, Position
from engine.rules.stakes import Situation, Stakes
from engine.search.cube import CubeSearch
from engine.search.plays import PlaySearch
from engine.search.settings import SearchSettings
from tests.engine.positions import WAYS
from tests.engine.rules.support import chances, quick, random_roll, random_situation
from tests.engine.written import read_play

USUAL = Appraiser()
LAST_ROLL = Situation(Position.of({5: 1, 2: 1}, {1: 1}))  # 19 throws of 36 win


def graded(situation, text, appraiser=USUAL):
    return grade_play(appraiser, situation, read_play(situation.position, situation.dice, text).result)


def test_a_clearly_right_play_costs_nothing_and_no_time():
    grade = graded(Situation(OPENING, dice=(3, 1)), "8/5 6/5")
    assert (grade.loss, grade.rolls, grade.played) == (0, 0, grade.plays[0])


@pytest.mark.parametrize(("seconds", "rolls"), [(0, 0), (None, 4), (1e-9, 4), (0.3, 8)])
def test_the_worst_of_plays_is_valued_beside_the_best(seconds, rolls):
    grade = graded(Situation(OPENING, dice=(3, 1)), "6/2", replace(USUAL, seconds=seconds))
    assert write_play(OPENING, grade.plays[0].play.steps) == "8/5 6/5"
    assert (grade.rolls, grade.played in grade.plays) == (rolls, True)
    assert 0.25 < grade.loss < 0.5


AS_ANALYZE = SearchSettings(max_trials=36, depth=4)


def figures(plays):
    return [(one.play, one.equity) for one in plays[:5]]


def analysed(kind, situation, seed=0, depth=4, **options):
    return kind(USUAL.policy, situation, replace(AS_ANALYZE, depth=depth), USUAL.met, seed, 60, **options).finish()


@pytest.mark.parametrize("seed", [0, 5])
@pytest.mark.parametrize("dice", [(4, 3), (2, 1), (6, 4)])
def test_a_hint_and_a_review_have_the_figures_of_analyze_with_the_same_work(dice, seed):
    situation, appraiser = Situation(OPENING, Stakes(7, 1, 3), dice), replace(USUAL, seed=seed)
    looked_ahead, tried = (analysed(PlaySearch, situation, seed, depth).candidates for depth in (2, 4))
    right, rival = (grade_play(appraiser, situation, one.play.result) for one in looked_ahead[:2])
    assert (right.rolls, figures(right.plays)) == (2, figures(looked_ahead))
    # A review never drops the play that was made, though look-ahead alone may be enough for `analyze` to do so.
    kept = analysed(PlaySearch, situation, seed, keep=[looked_ahead[1].play.result]).candidates
    assert (rival.rolls, figures(rival.plays)) == (4, figures(kept))
    assert figures(grade_play(appraiser, situation, None).plays) == figures(tried)


def test_a_hint_and_a_review_of_the_cube_have_the_figures_of_analyze_with_the_same_work():
    situation = Situation(Position.of({6: 5, 5: 4, 4: 3, 8: 3}, {6: 5, 5: 4, 4: 2, 8: 2, 9: 2}), Stakes(7, 1, 3))
    grades = [grade_cube(USUAL, situation, offer) for offer in (None, "double", "no double")]
    assert sorted(grade.rolls for grade in grades) == [2, 4, 4]
    for grade in grades:
        found = analysed(CubeSearch, situation, depth=grade.rolls)
        assert (grade.no_double, grade.double_take) == (found.no_double, found.double_take)


@pytest.mark.parametrize(("offer", "answer", "rolls"), [("no double", None, 0), ("double", None, 4), (None, "pass", 4)])
def test_a_clear_cube_is_searched_only_if_a_player_got_it_wrong(offer, answer, rolls):
    assert grade_cube(USUAL, Situation(OPENING), offer, answer).rolls == rolls


def test_a_loss_in_the_last_rolls_is_exact():
    # After 6/off 5/4 two throws of 36 fail to bear the last checker off; after 6/5 5/off it is five.
    situation = Situation(Position.of({6: 1, 5: 1}, {1: 3}), Stakes(1), (6, 1))
    assert graded(situation, "6/off 5/4").loss == 0
    assert graded(situation, "6/5 5/off").loss == pytest.approx(2 * 30 / 36 * 3 / 36, abs=1e-3)


def test_the_cube_on_the_last_roll_is_exact():
    grade = grade_cube(USUAL, LAST_ROLL, "no double")
    assert grade.offers == pytest.approx({"no double": 2 / 36, "double": 4 / 36}, abs=1e-3)
    assert grade.answers == pytest.approx({"take": -4 / 36, "pass": -1}, abs=1e-3)


def test_a_double_that_should_be_beavered_costs_twice():
    grade = grade_cube(USUAL, Situation(Position.of({6: 2}, {1: 1}), Stakes(beavers=True)), "double", "take")
    assert grade.offers["double"] == pytest.approx(4 * -28 / 36, abs=1e-3)


def test_luck_on_the_last_roll_is_exact():
    assert luck_of_roll(USUAL, LAST_ROLL, (6, 6)) == pytest.approx(1 - 2 / 36, abs=1e-3)
    assert luck_of_roll(USUAL, LAST_ROLL, (1, 2)) == pytest.approx(-1 - 2 / 36, abs=1e-3)


def test_luck_averages_nothing_and_winning_the_opening_roll_is_lucky():
    situation = Situation(OPENING, Stakes(7, 2, 5))
    assert np.dot([luck_of_roll(USUAL, situation, roll) for roll in ROLLS], WAYS) == pytest.approx(0, abs=1e-6)
    sums = [
        sum(luck_of_roll(USUAL, side, roll, is_opening=True) for roll in ROLLS if roll[0] != roll[1])
        for side in (situation, situation.flipped())
    ]
    assert sums[0] == pytest.approx(sums[1]) and sums[0] > 0


@pytest.mark.parametrize(
    ("position", "dice", "is_counted"),
    [
        (OPENING, (3, 1), True),
        (Position.of({6: 1}, {1: 3}), (2, 1), False),  # forced
        (Position.of({6: 3, 5: 3}, {1: 1}), (2, 1), False),  # lost whatever is played
    ],
)
def test_which_plays_count(position, dice, is_counted):
    grade = grade_play(USUAL, Situation(position, dice=dice), legal_plays(position, dice)[0].result)
    assert is_play_counted(grade) is is_counted


@pytest.mark.parametrize(
    ("no_double", "double_take", "is_counted"),
    [
        (0.5, 0.31, True),
        (0.5, 0.29, False),
        (0.7, 1.5, True),
        (1.19, 2.0, True),
        (1.21, 2.0, False),
        (1.0, 2.0, False),
        (-0.95, -1.0, False),
    ],
)
def test_which_turns_without_a_double_count(no_double, double_take, is_counted):
    assert is_no_double_counted(CubeGrade(no_double, double_take, 1.0, False, 0.7, 2)) is is_counted


def test_the_rating():
    assert [performance_rating(0.4, 50, length) for length in (7, 0, 1)] == pytest.approx([4, 4, 6])
    assert performance_rating(0, 0, 7) is None


@settings(quick, max_examples=30)
@given(chances)
def test_any_play_anywhere_has_a_finite_loss_and_the_best_comes_first(chance):
    situation = replace(random_situation(chance), dice=random_roll(chance))
    results = [play.result for play in legal_plays(situation.position, situation.dice)] or [situation.position]
    result = chance.choice(results)
    grade = grade_play(replace(USUAL, seconds=1e-9), situation, result)
    equities = [play.equity for play in grade.plays]
    assert grade.played.play.result == result
    assert equities == sorted(equities, reverse=True) and np.isfinite(equities).all()
    assert 0 <= grade.loss <= grade.spread + 1e-9
