import pytest

from engine.evaluate.met import shipped_met
from engine.rules.position import OPENING, Position
from engine.rules.stakes import Owner, Situation, Stakes
from engine.search.cube import CubeSearch
from engine.search.policy import shipped_policy
from engine.search.resign import accepts_resignation, certain_loss
from engine.search.settings import SearchSettings

CLOSED_OUT = Position.of({6: 2, 5: 2, 4: 2, 3: 2, 2: 2, 1: 2, 8: 3}, {25: 3, 13: 5, 8: 3, 6: 4})


def search(position, stakes=None, seconds=1, question="both", **settings):
    situation = Situation(position, stakes or Stakes())
    return CubeSearch(
        shipped_policy(), situation, SearchSettings(max_trials=72, **settings), shipped_met(), 0, seconds, question
    )


def judge(*arguments, **settings):
    return search(*arguments, **settings).finish()


@pytest.mark.parametrize("seconds", [0, 1])
@pytest.mark.parametrize(
    ("mine", "rolls", "double", "take"),
    [({4: 2}, 11, False, True), ({5: 1, 2: 1}, 19, True, True), ({5: 1}, 31, True, False)],
)
def test_last_roll_for_money(mine, rolls, double, take, seconds):
    verdict = judge(Position.of(mine, {1: 1}), seconds=seconds)
    assert (verdict.double, verdict.take) == (double, take)
    assert (verdict.no_double, verdict.double_take) == pytest.approx((rolls / 18 - 1, rolls / 9 - 2), abs=1e-4)


def test_jacobys_paradox_is_a_double_but_not_a_redouble():
    position = Position.of({5: 1, 2: 1}, {6: 1})
    assert judge(position).double
    assert not judge(position, Stakes(cube=2, owner=Owner.MINE)).double


def test_three_rolls_each_is_a_pass_and_four_a_take():
    three, four = (judge(Position.of({1: checkers}, {1: checkers})) for checkers in (6, 8))
    assert (three.double, three.take, four.double, four.take) == (True, False, True, True)


def test_too_good_unless_gammons_do_not_count_yet():
    verdict = judge(CLOSED_OUT)
    assert (verdict.double, verdict.take, verdict.too_good) == (False, False, True)
    assert judge(CLOSED_OUT, Stakes(jacoby=True)).double


def test_a_won_game_is_cashed():
    assert judge(Position.of({1: 2}, {6: 10})).double


def test_beavers_only_where_they_are_allowed():
    losing = Position.of({6: 5, 5: 5}, {3: 4, 2: 4})
    assert [judge(losing, Stakes(beavers=allowed), 0).beaver for allowed in (True, False)] == [True, False]
    assert not judge(Position.of({1: 8}, {1: 8}), Stakes(beavers=True), 0).beaver


@pytest.mark.parametrize("seconds", [0, 1])
def test_around_the_crawford_game(seconds):
    assert not judge(OPENING, Stakes(5, 1, 4, is_crawford=True), seconds).double
    trailer = judge(OPENING, Stakes(5, 2, 4), seconds)
    assert (trailer.double, trailer.take) == (True, True)
    assert not judge(CLOSED_OUT, Stakes(5, 4, 2), seconds).double


def test_the_take_point_follows_the_score():
    """The taker wins 10 games in 36: enough for money, too few at 2-away 2-away."""
    position = Position.of({2: 2}, {1: 1})
    assert [judge(position, stakes).take for stakes in (Stakes(), Stakes(5, 3, 3), Stakes())] == [True, False, True]


def test_where_a_pass_costs_a_gammon_a_lost_race_is_taken():
    position = Position.of({6: 5, 5: 5, 4: 5}, {7: 2, 6: 9, 5: 4})
    assert not judge(position, seconds=0).take
    verdict = judge(position, Stakes(pass_by_position=True), 0)
    assert (verdict.take, verdict.double_pass) == (True, 2)


def test_clear_decisions_need_no_search():
    assert search(OPENING, question="double").is_settled
    assert search(CLOSED_OUT, question="take").is_settled


def test_trials_with_a_live_cube_find_the_exact_value_of_four_rolls_each():
    """By recursion over doubles and non-doubles, with both sides' cube actions."""

    def on_roll(mine, theirs, owner):
        def rolled(owner):
            after = [1 if left <= 0 else -on_roll(theirs, left, -owner) for left in (mine - 1, mine - 2)]
            return 5 / 6 * after[0] + after[1] / 6

        return max(rolled(owner), min(2 * rolled(-1), 1)) if owner >= 0 else rolled(owner)

    verdict = judge(Position.of({1: 8}, {1: 8}), depth=0, confidence=1 - 1e-12, indifference=0.0)
    assert verdict.trials
    assert verdict.double_take == pytest.approx(2 * on_roll(4, 4, -1), abs=0.02)


def accepts(position, multiple, stakes=None, on_roll=True, dice=None):
    return accepts_resignation(
        shipped_policy(), shipped_met(), Situation(position, stakes or Stakes(), dice), on_roll, multiple
    )


def test_a_resignation_must_be_worth_playing_on():
    assert [accepts(CLOSED_OUT, multiple) for multiple in (1, 2)] == [False, True]
    assert not accepts(CLOSED_OUT, 1, on_roll=False)
    assert accepts(CLOSED_OUT, 1, Stakes(5, 4, 2))
    assert accepts(OPENING, 1, on_roll=False)


def test_dice_on_the_table_count_in_a_resignation():
    position = Position.of({1: 2}, {9: 1, 1: 14})
    assert [accepts(position, 1, on_roll=False, dice=dice) for dice in ((6, 5), (2, 1))] == [True, False]


@pytest.mark.parametrize(
    ("mine", "theirs", "multiple"),
    [
        ({1: 5}, {2: 1}, 1),
        ({1: 4}, {2: 1}, None),
        ({13: 15}, {1: 2}, 2),
        ({7: 1, 6: 14}, {1: 2}, None),
        ({24: 9, 6: 6}, {}, None),
    ],
)
def test_resigns_only_when_the_result_is_certain(mine, theirs, multiple):
    assert certain_loss(Situation(Position.of(mine, theirs))) == multiple
