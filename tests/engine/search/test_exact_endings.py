"""The tables of endings against playing everything out in plain Python."""

import operator
import random
from collections import Counter
from functools import cache
from itertools import product

import numpy as np
import pytest

from engine.evaluate.met import shipped_met
from engine.evaluate.net import shipped_net
from engine.evaluate.packing import PackedNet
from engine.evaluate.payoffs import payoffs_for
from engine.rules.boards import to_boards
from engine.rules.position import ROLLS, Position
from engine.rules.reading import read_situation
from engine.rules.stakes import Owner, Situation, Stakes
from engine.search.cube import CubeSearch
from engine.search.lookahead import cube_nodes, judge
from engine.search.plays import PlaySearch
from engine.search.policy import shipped_policy
from engine.search.settings import SearchSettings
from tests.engine.positions import WAYS, exact_chances, money_equity, money_no_double, results
from tests.engine.rules.support import shared_records

OWNERS = {1: Owner.MINE, 0: Owner.CENTRED, -1: Owner.THEIRS}


def search(kind, situation, seconds=0):
    return kind(shipped_policy(), situation, SearchSettings(), shipped_met(), 0, seconds)


def small_bear_off(seed):
    rng = random.Random(seed)
    return Position.of(*(Counter(rng.choices(range(1, 7), k=rng.randint(1, 3))) for _ in range(2)))


@pytest.mark.parametrize("owner", OWNERS)
def test_money_bear_offs_are_exact_and_need_no_search(owner):
    for position in map(small_bear_off, range(12)):
        stakes = Stakes(cube=1 + abs(owner), owner=OWNERS[owner])
        cube, plays = (search(kind, Situation(position, stakes, (2, 1)), 1) for kind in (CubeSearch, PlaySearch))
        assert cube.is_settled
        assert plays.is_settled
        found = cube.verdict()
        exact = money_no_double(position, owner), 2 * money_no_double(position, -1)
        assert (found.no_double, found.double_take) == pytest.approx(exact, abs=1e-5)
        best = max(-money_equity(each, -owner) for each in results(position)[ROLLS.index((2, 1))])
        assert plays.verdict().best.equity == pytest.approx(best, abs=1e-5)


def test_a_match_gets_the_exact_chances():
    for position in map(small_bear_off, range(4)):
        found = search(CubeSearch, Situation(position, Stakes(7, 2, 4))).verdict()
        assert found.chances == pytest.approx(exact_chances(position), abs=1e-6)


def match_chance(stakes, points):
    mine, theirs = stakes.away
    return shipped_met().chance(mine - max(points, 0), theirs + min(points, 0), 1 in stakes.away)


@cache
def plays_of_side(side):
    """For each roll, the layouts that a side which is bearing off can reach."""
    return [{each.theirs for each in plays} for plays in results(Position(side, (14, 1, *[0] * 24)))]


@cache
def solver(stakes):
    """The chance that the side on roll wins the match with perfect play: if it holds the cube now, and at best."""

    @cache
    def held(mine, theirs):
        reply = solver(stakes.flipped())[1]
        best = [1 - min(reply(theirs, each) for each in plays) for plays in plays_of_side(mine)]
        return sum(map(operator.mul, best, WAYS)) / 36

    @cache
    def at_best(mine, theirs):
        if theirs[0] == 15:
            return match_chance(stakes, -stakes.cube)
        if not stakes.may_double or stakes.cube >= max(stakes.away):
            return held(mine, theirs)
        taken = solver(stakes.doubled())[0](mine, theirs)
        return max(held(mine, theirs), min(taken, match_chance(stakes, stakes.cube)))

    return held, at_best


def chance_if_held(position, stakes):
    return solver(stakes)[0](position.mine, position.theirs)


def chance_on_roll(position, stakes):
    return solver(stakes)[1](position.mine, position.theirs)


def as_equity(stakes, chance):
    won, lost = match_chance(stakes, stakes.cube), match_chance(stakes, -stakes.cube)
    return (2 * chance - won - lost) / (won - lost)


def every_stakes(my_away):
    """All scores to 9-away against this one, with every cube up to 4 and in both Crawford states."""
    cubes = [(1, Owner.CENTRED), *product((2, 4), (Owner.MINE, Owner.THEIRS))]
    for their_away in range(1, 10):
        score = 9, 9 - my_away, 9 - their_away
        yield from (Stakes(*score, *cube) for cube in cubes)
        if (my_away == 1) != (their_away == 1):
            yield Stakes(*score, is_crawford=True)


@pytest.mark.parametrize("my_away", range(1, 10))
def test_short_bear_offs_are_exact_at_every_score_and_cube(my_away, monkeypatch):
    if my_away % 2:  # longer ones are solved as part of look-ahead, and take too long for the plain solver
        monkeypatch.setattr("engine.search.search.FEW_PAIRS", 0)
    for number, stakes in enumerate(every_stakes(my_away)):
        seed = 100 * my_away + number
        position, roll = small_bear_off(seed), seed % len(ROLLS)
        cube = search(CubeSearch, Situation(position, stakes), 1).finish()
        assert cube.trials == 0
        assert cube.no_double == pytest.approx(as_equity(stakes, chance_if_held(position, stakes)), abs=1e-4)
        assert cube.equity == pytest.approx(as_equity(stakes, chance_on_roll(position, stakes)), abs=2e-4)
        if stakes.may_double:
            taken = as_equity(stakes, chance_if_held(position, stakes.doubled()))
            assert cube.double_take == pytest.approx(taken, abs=1e-4)
        exact = {each: 1 - chance_on_roll(each, stakes.flipped()) for each in results(position)[roll]}
        found = search(PlaySearch, Situation(position, stakes, ROLLS[roll]), 1).finish().candidates
        assert exact[found[0].play.result.flipped()] == pytest.approx(max(exact.values()), abs=1e-5)
        for each in found if len(found) > 1 else ():  # a forced play is not searched
            assert each.equity == pytest.approx(as_equity(stakes, exact[each.play.result.flipped()]), abs=1e-4)


@pytest.mark.parametrize("my_away", range(1, 10))
def test_the_formula_alone_is_exact_on_the_last_roll_at_every_score_and_cube(my_away):
    for stakes, mine in product(every_stakes(my_away), ({5: 1, 2: 1}, {3: 2}, {6: 1})):
        position = Position.of(mine, {1: 1})
        situation = Situation(position, stakes)
        nodes = cube_nodes(situation)
        judge(shipped_policy(), payoffs_for(situation, shipped_met(), cubeless=False), nodes)
        exact = [as_equity(stakes, chance_if_held(position, each)) for each in (stakes, stakes.doubled())]
        assert nodes["value"][: 1 + stakes.may_double] == pytest.approx(exact[: 1 + stakes.may_double], abs=0.05), (
            stakes
        )


@pytest.mark.parametrize(
    ("xgid", "no_double", "double_take"),
    [
        ("XGID=--A--A------------------a-:0:0:1:00:3:2:0:5:10", 0.056, 0.437),
        ("XGID=---B--------------------a-:0:0:1:00:7:2:0:9:10", -0.056, 0.211),
        ("XGID=-A-B-A--------------a---c-:0:0:1:00:4:5:0:9:10", 0.166, 0.237),
    ],
)
def test_a_doubler_can_pass_the_automatic_redouble_after_a_bad_roll(xgid, no_double, double_take):
    found = search(CubeSearch, read_situation(xgid)).finish()
    assert (found.double, found.take) == (True, True)
    assert (found.no_double, found.double_take) == pytest.approx((no_double, double_take), abs=1e-3)


def test_the_equities_at_a_score_are_those_of_an_outside_solver():
    for case in shared_records("positions/match-endings-1000.jsonl"):
        found = search(CubeSearch, read_situation(case["position"]), 0.1).finish()
        assert (found.no_double, found.double_take) == pytest.approx((case["no_double"], case["double_take"]), abs=1e-3)


def test_the_equities_are_those_of_gnu_backgammons_database():
    for case in shared_records("positions/bear-off-cubes-300.jsonl"):
        found = search(CubeSearch, read_situation(case["position"])).verdict()
        assert (found.no_double, found.double_take) == pytest.approx((case["no_double"], case["double_take"]), abs=3e-4)


@cache
def backgammon(position, is_winner):
    """The chance of one, with the winner or the runner on roll, and both playing for nothing else."""
    runner = position.flipped() if is_winner else position
    if position.is_over or runner.loss_multiple < 3:
        return float(runner.loss_multiple == 3)
    best = max if is_winner else min
    return np.average(
        [best(backgammon(each, not is_winner) for each in plays) for plays in results(position)], weights=WAYS
    )


@pytest.mark.parametrize(
    ("winner", "stragglers"),
    [
        ({1: 2}, {23: 1}),
        ({1: 3}, {23: 1, 19: 1}),
        ({2: 2, 1: 1}, {22: 2}),
        ({5: 1, 1: 1}, {19: 3}),
        ({1: 5}, {22: 1, 20: 2}),
    ],
)
def test_the_chance_of_a_backgammon_is_exact_once_contact_is_over(winner, stragglers):
    position = Position.of(winner, stragglers | {1: 15 - sum(stragglers.values())})
    chances = PackedNet(shipped_net("strong")).chances(to_boards([position, position.flipped()]))
    exact = backgammon(position, True), backgammon(position.flipped(), False)
    assert (chances[0, 2], chances[1, 5]) == pytest.approx(exact, abs=1e-6)
    assert chances.sum(axis=1) == pytest.approx(1, abs=1e-6)


def test_the_way_out_of_the_winners_home_is_chosen_exactly():
    position = Position.of({23: 1, 21: 1, 19: 1, 13: 2, 1: 10}, {1: 3})
    for roll in ((2, 1), (4, 1), (5, 2), (6, 3)):
        running = search(PlaySearch, Situation(position, dice=roll), 1)
        least = min(backgammon(each, True) for each in results(position)[ROLLS.index(roll)])
        assert running.is_settled
        assert running.verdict().best.equity == pytest.approx(-2 - least, abs=1e-5)
