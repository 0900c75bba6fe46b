"""The grid of rolls, the doubling window and pooled rollouts, against values that are worked out in other ways."""

import itertools
from dataclasses import replace

import pytest

from bot.config.thinking import EngineSettings
from bot.thinker.interface import Budget, Rollout
from bot.thinker.player import LoadedPlayer
from engine.evaluate.met import shipped_met
from engine.review.appraiser import Appraiser
from engine.review.grades import grade_cube
from engine.review.pooling import pooled_cube, pooled_plays
from engine.review.reasons import doubling_window, mean_equity, roll_values
from engine.rules.plays import legal_plays
from engine.rules.position import OPENING, Position
from engine.rules.stakes import Owner, Situation, Stakes
from engine.search.verdicts import Candidate, CubeVerdict, PlayVerdict

MET = shipped_met()
NO_GAMMONS = (0.5, 0, 0, 0.5, 0, 0)
SCORES = [
    Stakes(9, 9 - mine, 9 - theirs, cube, Owner.MINE if cube > 1 else Owner.CENTRED)
    for mine, theirs, cube in itertools.product(range(1, 10), range(1, 10), (1, 2, 4))
]
LIVE = [stakes for stakes in SCORES if stakes.away[0] > stakes.cube]


def match_chance(stakes, points):
    mine, theirs = stakes.away
    return MET.chance(mine - max(points, 0), theirs - max(-points, 0), post_crawford=1 in stakes.away)


def played_out(stakes, wins, cube, gammons=(0, 0)):
    won, lost = ((1 - share) * match_chance(stakes, sign * cube) + share * match_chance(stakes, 2 * sign * cube)
                 for sign, share in zip((1, -1), gammons, strict=True))  # fmt: skip
    return wins * won + (1 - wins) * lost


def test_money_has_the_textbook_points():
    plain = doubling_window(Stakes(), NO_GAMMONS, MET)
    assert (plain.doubling_point, plain.dead_cash_point, plain.too_good_point) == (0.5, 0.75, 1)
    assert plain.live_cash_point == pytest.approx(0.8)
    # Janowski's take points, where the taker's mean win is 1.1 and mean loss 1.4.
    gammonish = doubling_window(Stakes(), (0.42, 0.28, 0, 0.27, 0.03, 0), MET)
    assert 1 - gammonish.dead_cash_point == pytest.approx((1.4 - 0.5) / (1.1 + 1.4))
    assert 1 - gammonish.live_cash_point == pytest.approx((1.4 - 0.5) / (1.1 + 1.4 + 0.5))
    assert gammonish.too_good_point == pytest.approx((1 + 1.1) / (1.1 + 1.4))
    assert doubling_window(Stakes(jacoby=True), (0.42, 0.28, 0, 0.27, 0.03, 0), MET).too_good_point == 1


def test_a_cube_that_is_dead_or_out_of_reach_has_no_window():
    barred = [Stakes(5, 2, 4, is_crawford=True), Stakes(cube=2, owner=Owner.THEIRS), Stakes(1)]
    for stakes in [*barred, *(one for one in SCORES if one not in LIVE)]:
        assert doubling_window(stakes, NO_GAMMONS, MET) is None


@pytest.mark.parametrize("gammons", [(0, 0), (0.4, 0.1)])
def test_at_every_score_and_cube_each_point_is_where_two_actions_are_worth_the_same(gammons):
    chances = [part for share in gammons for part in (0.5 - share / 2, share / 2, 0)]
    for stakes in LIVE:
        window, cube = doubling_window(stakes, chances, MET), stakes.cube
        held, taken = (played_out(stakes, window.doubling_point, level, gammons) for level in (cube, 2 * cube))
        assert held == pytest.approx(taken), stakes
        cashed = match_chance(stakes, cube)
        assert played_out(stakes, window.dead_cash_point, 2 * cube, gammons) == pytest.approx(cashed), stakes
        assert played_out(stakes, window.too_good_point, cube, gammons) == pytest.approx(cashed), stakes


def test_the_live_cash_point_is_that_of_a_game_that_changes_by_small_steps():
    """In a fair random walk the owner of the cube picks the best place to double, which is found here by trying all."""
    steps = 200

    def owned(stakes, side, cube):
        """The first doubler's chance to win the match at each step of their chance, while that side owns the cube."""
        lost, won = match_chance(stakes, -cube), match_chance(stakes, cube)
        if stakes.away[side < 0] <= cube:
            return [lost + (won - lost) * step / steps for step in range(steps + 1)]
        # From here on the steps count the owner's own chance, and values are signed so that the owner wants more.
        worst, best = sorted((side * lost, side * won))
        doubled = [min(side * value, best) for value in owned(stakes, -side, 2 * cube)[::side]]
        slope, values = (best - worst) / steps, []
        for step in range(steps, 0, -1):
            slope = max(slope, (doubled[step] - worst) / step)
            values.append(side * (worst + slope * step))
        return [*values, side * worst][::-side]

    for stakes in LIVE:
        taken, cashed = owned(stakes, -1, 2 * stakes.cube), match_chance(stakes, stakes.cube)
        first_pass = next(step for step, value in enumerate(taken) if value >= cashed - 1e-12)
        live = doubling_window(stakes, NO_GAMMONS, MET).live_cash_point
        assert live == pytest.approx(first_pass / steps, abs=1.5 / steps), stakes


@pytest.mark.parametrize(("checkers", "throws"), [({4: 1, 5: 1}, 10), ({2: 1, 5: 1}, 19), ({2: 2}, 26), ({6: 1}, 27)])
def test_on_the_last_roll_the_grid_and_the_window_are_exact(checkers, throws):
    position, appraiser, wins = Position.of(checkers, {1: 1}), Appraiser(seconds=0), throws / 36
    for stakes in LIVE[::7]:
        values = roll_values(appraiser, Situation(position, stakes))
        assert [one.equity for one in values] == pytest.approx([2 * one.play.result.is_over - 1 for one in values])
        assert mean_equity(values) == pytest.approx(2 * wins - 1)
        window, exact = doubling_window(stakes, NO_GAMMONS, MET), grade_cube(appraiser, Situation(position, stakes))
        assert (exact.double_take > exact.no_double) == (wins > window.doubling_point), stakes
        assert (exact.double_take > exact.double_pass) == (wins > window.dead_cash_point), stakes


def test_rollouts_in_two_parts_have_other_dice_and_add_up():
    situation = Situation(Position.of({8: 2, 6: 3, 4: 3}, {7: 2, 6: 3, 3: 3}), dice=(2, 1))
    keep = tuple(play.result for play in legal_plays(situation.position, situation.dice)[-3:])
    player = LoadedPlayer.load(EngineSettings())

    def part(trials, number):
        budget = Budget(0, 0, rollout=Rollout(trials, plays=0, part=number), keep=keep)
        return player.for_budget(budget).play_search(situation, 100).finish()

    first, second = part(36, 0), part(72, 1)
    assert part(36, 1).best.equity != first.best.equity
    pooled = pooled_plays(first, second)
    assert {one.play.result: one.trials for one in pooled.candidates} == dict.fromkeys(keep, 108)
    old, new = ({one.play.result: one.equity for one in each.candidates} for each in (first, second))
    means = [(old[one.play.result] + 2 * new[one.play.result]) / 3 for one in pooled.candidates]
    assert [one.equity for one in pooled.candidates] == pytest.approx(sorted(means, reverse=True))


def test_pooling_can_change_the_leader_and_the_cube_action():
    one, other = legal_plays(OPENING, (3, 1))[:2]
    first = PlayVerdict((Candidate(one, 0.2, 0.04, 9, None), Candidate(other, 0.1, 0.04, 9, None)), 2, 18, NO_GAMMONS)
    second = PlayVerdict((Candidate(other, 0.4, 0.03, 9, None), Candidate(one, 0.1, 0.03, 9, None)), 2, 18, NO_GAMMONS)
    best = pooled_plays(first, second).best
    assert (best.play, best.equity, best.error) == (other, pytest.approx(0.25), pytest.approx(0.025))

    held = CubeVerdict(False, True, False, False, 0.8, 0.8, 0.75, 1.0, 0.04, 100, NO_GAMMONS)
    cashed = replace(held, double=True, take=False, equity=1.0, no_double=0.9, double_take=1.15)
    cube = pooled_cube(held, cashed, Stakes())
    assert (cube.double, cube.take, cube.too_good, cube.equity) == (True, True, False, pytest.approx(0.95))
