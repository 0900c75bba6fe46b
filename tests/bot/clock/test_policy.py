import random

import pytest

from bot.clock.policy import allot, turns_left
from bot.config.time_control import PRESETS, Clock, TimeControl
from engine.rules.position import OPENING, Position
from engine.rules.stakes import Owner, Situation, Stakes

RACE = Position.of({6: 5, 5: 5, 4: 5}, {6: 5, 5: 5, 4: 5})
LAST_ROLL = Position.of({1: 2}, {1: 2})


def seconds(clock, question="move", stakes=Stakes(7), used=0.0, lag=0.05):  # noqa: B008
    budget = allot(clock, question, Situation(OPENING, stakes), now=100 + used, turn_began=100, lag_seconds=lag)
    return budget.target - 100 - used, budget.hard_limit - 100 - used


def smallest_margin(control, lag, dice):
    """One match in which every decision runs to its hard limit and past it, and games drag on unforeseen."""
    length = dice.choice([1, 1, 3, 5])
    clock, scores, margin = control.start(length), [0, 0], float("inf")
    while max(scores) < length:
        stakes = Stakes(length, *scores, cube=dice.choice([1, 1, 2, 4]))
        turns = dice.choice([6, 15, 22, 30, 70])
        phases = [Situation(position, stakes) for position in (OPENING, OPENING, RACE, LAST_ROLL)]
        for turn in range(turns):
            now = 0.0
            for question in dice.choice([("double", "move"), ("move",), ("take",)]):
                situation = phases[4 * turn // turns]
                budget = allot(clock, question, situation, now=now, turn_began=0.0, lag_seconds=lag)
                assert now <= budget.target <= budget.hard_limit
                now = budget.hard_limit + dice.uniform(0, 0.01) + lag * dice.uniform(0.5, 1)
            margin = min(margin, clock.allowed_seconds - now)
            clock = clock.after(now)
        scores[dice.random() < 0.5] += stakes.cube
    return margin


@pytest.mark.slow
@pytest.mark.parametrize(
    "control",
    [
        TimeControl(move_seconds=0.5),
        PRESETS["bullet"],
        TimeControl(kind="bronstein", delay_seconds=1, reserve_seconds_per_point=5),
        TimeControl(increment_seconds=0.5, reserve_seconds=3),
        TimeControl(reserve_seconds_per_point=30),
    ],
    ids=str,
)
def test_the_flag_never_falls_in_two_thousand_matches(control):
    dice = random.Random(1)
    assert min(smallest_margin(control, dice.choice([0.001, 0.03, 0.1]), dice) for _ in range(2000)) > 0


def test_the_simulation_does_flag_when_the_lag_alone_outlasts_the_clock():
    assert smallest_margin(TimeControl(reserve_seconds=1), 0.5, random.Random(1)) < 0


@pytest.mark.parametrize("left", [0.0, 0.001, 0.09])
@pytest.mark.parametrize("question", ["double", "take", "move"])
def test_with_less_than_the_lag_left_there_is_no_thinking(left, question):
    for clock in (Clock(left), Clock(0, delay_seconds=left), Clock(left, increment_seconds=5)):
        assert seconds(clock, question, lag=0.1) == (0, 0)


def test_the_cube_and_the_move_share_one_turn():
    clock = TimeControl(move_seconds=1).start(7)
    _, cube = seconds(clock, "double")
    _, move = seconds(clock, used=cube + 0.05)
    assert 0 < cube < move
    assert 0.8 < cube + move <= 0.9


def test_only_a_close_decision_dips_into_the_reserve_and_further_at_a_high_cube():
    clock = PRESETS["standard"].start(7)
    target, limit = seconds(clock)
    assert 6 < target < 14
    assert limit > 20
    assert seconds(clock, stakes=Stakes(7, cube=4, owner=Owner.MINE))[1] > limit + 10


def test_sudden_death_is_spread_over_the_turns_left():
    early, late = (seconds(Clock(600), stakes=Stakes(7, score, score))[0] for score in (0, 6))
    assert 1 < early < 6 < late < 30


def test_fewer_turns_are_left_as_the_game_and_the_match_go_on():
    stages = [(OPENING, Stakes(7)), (OPENING, Stakes(7, 4, 4)), (OPENING, Stakes(1)), (LAST_ROLL, Stakes(1))]
    turns = [turns_left(Situation(*stage)) for stage in stages]
    assert turns == sorted(turns, reverse=True)
    assert turns[-1] < 2


def casual_seconds(situation, question="move", thinking_share=PRESETS["casual"].thinking_share):
    clock = PRESETS["casual"].start(5)
    budget = allot(clock, question, situation, now=0, turn_began=0, lag_seconds=0, thinking_share=thinking_share)
    return budget.target, budget.hard_limit


@pytest.mark.parametrize("question", ["double", "take", "move"])
def test_a_thinking_share_scales_the_target_and_the_hard_limit(question):
    whole, quarter = (casual_seconds(Situation(OPENING, Stakes(5)), question, share) for share in (1, 0.25))
    assert [4 * each for each in quarter] == pytest.approx(whole)


@pytest.mark.parametrize("position", [OPENING, RACE, LAST_ROLL])
@pytest.mark.parametrize("score", [(0, 0), (3, 1), (4, 4)])
def test_a_casual_move_takes_about_three_seconds_however_much_reserve_is_left_over(position, score):
    assert 2 < casual_seconds(Situation(position, Stakes(5, *score)))[1] < 4
