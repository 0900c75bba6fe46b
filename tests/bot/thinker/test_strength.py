import random
import time
from dataclasses import replace

import pytest

from bot.config.strength import LEVELS, MAX_PR, MIN_PR, parse_strength
from bot.config.thinking import ClusterSettings, EngineSettings
from bot.thinker.interface import Budget
from bot.thinker.opening import open_thinker
from bot.thinker.player import LoadedPlayer
from bot.thinker.strength import Calibration, Mistakes, at_strength, shipped_calibration
from engine.errors import UnreadableError
from engine.rules.notation import write_play
from engine.rules.plays import legal_plays
from engine.rules.position import OPENING, Play, Position
from engine.rules.stakes import Owner, Situation, Stakes
from engine.search.verdicts import Candidate, CubeVerdict, PlayVerdict
from tests.bot.fakes import EVEN, FakeThinker

CLOSE_PLAY = Situation(OPENING, dice=(4, 3))
MONEY = Situation(OPENING)
CLUB_PLAYER = Mistakes(0.02)


def plenty():
    return Budget(*[time.monotonic() + 1000] * 2)


def plays(*losses, error=0.02):
    candidates = tuple(Candidate(Play((), OPENING), -loss, error, 0, None) for loss in losses)
    return PlayVerdict(candidates, len(losses), 0, EVEN)


def cube(no_double, double_take, wins=0.7):
    doubled, chances = min(double_take, 1), (wins, 0, 0, 1 - wins, 0, 0)
    double, take, equity = doubled > no_double, double_take < 1, max(doubled, no_double)
    return CubeVerdict(double, take, False, False, equity, no_double, double_take, 1, 0.06, 0, chances)


def side(checkers):
    return tuple({0: 15 - sum(checkers.values()), **checkers}.get(point, 0) for point in range(26))


def chances_by_play(situation, pr):
    verdict = LoadedPlayer.load(EngineSettings()).play_search(situation, 0).verdict()
    chances = shipped_calibration().mistakes_at(pr).play_chances(situation, verdict)
    words = [write_play(situation.position, one.play.steps) for one in verdict.candidates]
    return dict(zip(words, chances, strict=True))


def test_small_mistakes_are_commoner_than_large_ones_and_an_absurd_one_is_never_made():
    best, slip, blunder, absurd = CLUB_PLAYER.play_chances(CLOSE_PLAY, plays(0, 0.02, 0.2, 0.41, error=0.05))
    assert best > slip > blunder > absurd == 0
    assert best + slip + blunder == pytest.approx(1)


def test_the_same_mistake_is_likelier_in_a_harder_position_and_for_a_weaker_player():
    def chance(mistakes, error):
        return mistakes.play_chances(CLOSE_PLAY, plays(0, 0.08, error=error))[1]

    assert chance(CLUB_PLAYER, 0.04) > chance(CLUB_PLAYER, 0.01) > chance(Mistakes(0.01), 0.01) > 0
    assert chance(CLUB_PLAYER, 0) == chance(Mistakes(0), 0.04) == 0


def test_a_weak_player_knows_the_opening_31_but_varies_the_opening_43():
    assert chances_by_play(Situation(OPENING, dice=(3, 1)), 20)["8/5 6/5"] == 1
    assert max(chances_by_play(CLOSE_PLAY, 20).values()) < 0.5


@pytest.mark.parametrize(
    ("checkers", "dice", "words"),
    [
        ({13: 2, 9: 2, 6: 6, 5: 5}, (2, 1), ("13/10", "9/6", "5/2")),
        ({6: 5, 2: 2, 1: 2}, (2, 1), ("2/off 1/off",) * 2 + ("6/3",)),
    ],
)
def test_in_a_race_even_a_beginner_brings_checkers_home_and_bears_them_off(checkers, dice, words):
    race = Situation(Position(side(checkers), side({11: 2, 9: 2, 6: 6, 5: 5})), dice=dice)
    legal = {write_play(race.position, play.steps): play for play in legal_plays(race.position, dice)}
    candidates = tuple(Candidate(legal[one], -0.001 * place, 0.01, 0, None) for place, one in enumerate(words))
    best, as_quick, slower = Mistakes(0.1).play_chances(race, PlayVerdict(candidates, len(legal), 0, EVEN))
    assert best > as_quick > slower == 0


def test_doubles_come_late_more_often_than_early_and_wrong_takes_outnumber_wrong_passes():
    late, early = (CLUB_PLAYER.wrong_offer_chance(MONEY, cube(0.6, take)) for take in (0.7, 0.5))
    takes, passes = (CLUB_PLAYER.wrong_answer_chance(MONEY, cube(0.8, take)) for take in (1.1, 0.9))
    assert 0.5 > late > early > 0
    assert 0.5 > takes > passes > 0


@pytest.mark.parametrize(
    ("stakes", "verdict"),
    [
        pytest.param(Stakes(), cube(0.08, -0.17, wins=0.52), id="the opening position"),
        pytest.param(Stakes(), cube(0.99, 1.1, wins=0.99), id="all but won"),
        pytest.param(Stakes(5, 2, 4), cube(0.8, 0.95), id="a pass would lose the match"),
        pytest.param(Stakes(5, 3, 0, cube=2, owner=Owner.MINE), cube(0.8, 0.7), id="a dead cube"),
    ],
)
def test_no_absurd_cube_mistake_is_made(stakes, verdict):
    beginner, situation = Mistakes(0.1), Situation(OPENING, stakes)
    assert beginner.wrong_offer_chance(situation, verdict) == beginner.wrong_answer_chance(situation, verdict) == 0


def test_the_opponents_cube_is_never_turned():
    theirs = Situation(OPENING, Stakes(cube=2, owner=Owner.THEIRS))
    assert CLUB_PLAYER.wrong_offer_chance(theirs, replace(cube(0.6, 0.59), double=False)) == 0


def test_a_misjudged_cube_has_the_equity_of_what_was_done():
    chance = random.Random(1)
    verdicts = [CLUB_PLAYER.misjudge_cube(MONEY, cube(0.8, 0.9), chance) for _ in range(200)]
    assert {(one.double, one.equity) for one in verdicts} == {(True, 0.9), (False, 0.8)}
    assert {one.take for one in verdicts} == {True, False}


async def test_a_weakened_bot_asks_only_the_net_however_much_time_it_has():
    async with open_thinker(ClusterSettings(workers=0), EngineSettings()) as thinker:
        weakened = at_strength(thinker, parse_strength(20), seed=1)
        thoughts = [await weakened.choose_play(CLOSE_PLAY, replace(plenty(), lost_seconds=1)) for _ in range(20)]
        judged = await weakened.judge_cube(MONEY, plenty())
    assert len({thought.verdict.best.play for thought in thoughts}) > 2
    found = {(one.searched, one.starved, one.fallback, one.verdict.trials) for one in (*thoughts, judged)}
    assert found == {("net", False, None, 0)}


async def test_the_upper_levels_make_no_mistakes_and_each_thinks_longer_than_the_one_below():
    seconds = []
    for name in ("strong", "expert", "best"):
        thought = await at_strength(fake := FakeThinker(), LEVELS[name]).choose_play(CLOSE_PLAY, plenty())
        assert thought.verdict.best.equity == 0
        seconds.append(fake.budgets[-1].hard_limit - time.monotonic())
    assert seconds[0] <= 0 < seconds[2] - seconds[1] > 3


async def test_a_level_never_takes_more_than_the_clock_allows():
    fake, short = FakeThinker(), Budget(time.monotonic(), time.monotonic() + 0.1)
    await at_strength(fake, LEVELS["best"]).judge_cube(MONEY, short)
    assert fake.budgets == [short]


def test_the_shipped_calibration_spans_every_pr_that_may_be_asked_for():
    ratings = [pr for _, pr in shipped_calibration().points]
    assert ratings == sorted(ratings)
    assert ratings[0] <= MIN_PR < MAX_PR <= ratings[-1]


def test_a_calibration_of_version_1_is_read_and_interpolated():
    text = '{"version": 1, "points": [{"inaccuracy": 0, "pr": 1}, {"inaccuracy": 0.02, "pr": 9}]}'
    assert Calibration.from_json(text).mistakes_at(3) == Mistakes(0.005)
    with pytest.raises(UnreadableError, match="version 2"):
        Calibration.from_json(text.replace('"version": 1', '"version": 2'))
