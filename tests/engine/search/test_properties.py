"""What must hold in every position of whole cubeful games, at every sort of stakes and each level of search."""

import logging
import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from engine.evaluate.auxiliary import EXACT_LOG_ERROR, LOG_ERROR
from engine.evaluate.met import shipped_met
from engine.evaluate.net import shipped_net
from engine.evaluate.packing import PackedNet
from engine.evaluate.payoffs import equity_of_points, payoffs_for
from engine.rules.boards import results_of, to_boards, to_position
from engine.rules.ids import gnubg_id, read_position_id
from engine.rules.notation import write_play
from engine.rules.plays import legal_plays
from engine.rules.position import OPENING, ROLLS
from engine.rules.reading import read_situation
from engine.rules.stakes import Owner, Situation, Stakes
from engine.search.cube import CubeSearch
from engine.search.lookahead import judge, play_nodes
from engine.search.player import player_for
from engine.search.plays import PlaySearch
from engine.search.policy import Policy, shipped_policy
from engine.search.resign import accepts_resignation
from engine.search.settings import SearchSettings
from engine.search.trials import run_batch
from engine.train.styles import random_style, styled_game
from tests.engine.positions import WAYS
from tests.engine.search.support import look_ahead

STAKES = {
    "money": Stakes(),
    "jacoby": Stakes(jacoby=True),
    "beavers": Stakes(beavers=True),
    "jacoby and beavers": Stakes(jacoby=True, beavers=True),
    "long match": Stakes(25, 3, 8),
    "level": Stakes(7, 2, 2),
    "2-away 2-away": Stakes(5, 3, 3),
    "2-away 4-away": Stakes(5, 3, 1),
    "3-away 9-away": Stakes(11, 8, 2),
    "Crawford": Stakes(5, 4, 3, is_crawford=True),
    "post-Crawford": Stakes(7, 6, 3),
    "double match point": Stakes(5, 4, 4),
}
KEEP_GOING = {"confidence": 1 - 1e-12, "indifference": 0.0}
LEVELS = {
    "net": (0, SearchSettings(), 1),
    "one roll": (1, SearchSettings(depth=1, **KEEP_GOING), 1),
    "two rolls": (1, SearchSettings(depth=2, **KEEP_GOING), 9),
    "extrapolated trials": (0.1, SearchSettings(**KEEP_GOING), 23),
    "trials to the end": (1, SearchSettings(depth=0, max_trials=2, look_ahead=False, **KEEP_GOING), 23),
    "plain trials": (1, SearchSettings(depth=0, max_trials=4, luck=False, look_ahead=False, **KEEP_GOING), 5),
}
"""The budget, the settings, and at which of a game's turns to look."""
ROUNDING = 1e-5


@cache
def game(seed):
    """Its last turns come first, since that is where certain results are."""
    rng = np.random.default_rng(seed)
    boards = styled_game(player_for(shipped_policy()), (random_style(rng), random_style(rng)), seed)
    return [to_position(board) for board in boards[::-1][:70]]


def situations(name, every=1):
    """From a game of its own, with the score seen from each side in turn and the cube anywhere."""
    seed = list(STAKES).index(name)
    rng, stakes = np.random.default_rng(seed), STAKES[name]
    for position in game(seed)[seed % every :: every]:
        stakes, cube = stakes.flipped(), 1 if stakes.is_crawford else int(rng.choice([1, 1, 2, 2, 4]))
        owner = Owner.CENTRED if cube == 1 else [Owner.MINE, Owner.THEIRS][rng.integers(2)]
        yield Situation(position, replace(stakes, cube=cube, owner=owner), ROLLS[rng.integers(21)])


def searched(kind, situation, level="net", policy=None):
    seconds, settings, _ = LEVELS[level]
    running = kind(policy or shipped_policy(), situation, settings, shipped_met(), 0, seconds)
    verdict = running.finish(0.002 if level == "extrapolated trials" else math.inf)
    assert running.is_sound, gnubg_id(situation)
    return verdict


def allowed(situation, cubes=1):
    """The worst and the best that can happen while the cube stays, or is passed, at this multiple of its value."""
    stakes, position = situation.stakes, situation.position
    lost, won = (1 if side[0] else 3 for side in (position.mine, position.theirs))
    lowest, highest = (equity_of_points(stakes, shipped_met(), stakes.cube * cubes * each) for each in (-lost, won))
    return lambda value: lowest - ROUNDING <= value <= highest + ROUNDING


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("name", STAKES)
def test_every_value_is_possible_and_chances_add_up(name, level):
    for situation in situations(name, LEVELS[level][2]):
        plays, cube = searched(PlaySearch, situation, level), searched(CubeSearch, situation, level)
        values = [cube.no_double, cube.equity, *(each.equity for each in plays.candidates)]
        assert all(map(allowed(situation), values)), gnubg_id(situation)
        assert allowed(situation, cubes=2)(cube.double_take), gnubg_id(situation)
        assert all(math.isfinite(each.error) for each in (cube, *plays.candidates))
        for chances in (plays.chances, cube.chances):
            assert min(chances) >= 0
            assert sum(chances) == pytest.approx(1, abs=ROUNDING)


def node_values(situation, rolls, policy=None):
    """No double, and double and take, without the search's right to stop early."""
    running = CubeSearch(policy or shipped_policy(), situation, SearchSettings(), shipped_met(), 0, 0)
    for index in range(2 if rolls else 0):
        running._policy.look_ahead(running._payoffs, running._nodes, index, rolls)
    return running._nodes["value"].tolist()


@pytest.mark.parametrize("rolls", [0, 1, 2])
@pytest.mark.parametrize("name", [name for name in STAKES if "jacoby" not in name])
def test_owning_the_cube_is_best_and_the_opponent_owning_it_worst(name, rolls):
    """Not under the Jacoby rule, where a centred cube also saves gammons."""
    for situation in situations(name, every=9 if rolls == 2 else 1):
        owned, centred, theirs = (
            node_values(Situation(situation.position, replace(situation.stakes, owner=owner)), rolls)[0]
            for owner in (Owner.MINE, Owner.CENTRED, Owner.THEIRS)
        )
        assert owned + ROUNDING >= centred >= theirs - ROUNDING, gnubg_id(situation)


ALONE = Policy(shipped_net("strong"))
NET = PackedNet(shipped_net("strong"))


def worth(stakes, points):
    """In money, or in chances to win the match."""
    if not stakes.length:
        return points
    mine, theirs = stakes.away
    return 2 * shipped_met().chance(mine - max(points, 0), theirs + min(points, 0), 1 in stakes.away) - 1


def unscaled(stakes, equity):
    win, lose = worth(stakes, stakes.cube), worth(stakes, -stakes.cube)
    return lose + (win - lose) * (equity + 1) / 2


@cache
def replies(position, chooser):
    """The best play of each roll, by its chances at the chooser's prices."""
    prices, best = [worth(chooser, chooser.cube * times) for times in (-1, -2, -3, 1, 2, 3)], []
    for roll in ROLLS:
        results = [play.result.flipped() for play in legal_plays(position, roll)] or [position.flipped()]
        best.append(results[np.argmax(NET.chances(to_boards(results)) @ prices)])
    return best


def held(position, stakes, rolls, chooser):
    """Expectimax, if the side on roll does not double. Plays are chosen as at the cube where the search began."""
    if position.is_over:
        counts = not (stakes.jacoby and stakes.owner is Owner.CENTRED)
        return worth(stakes, -stakes.cube * (position.loss_multiple if counts else 1))
    if rolls == 0 or (
        not stakes.length and NET.auxiliary_outputs(to_boards([position]))[0, LOG_ERROR] == EXACT_LOG_ERROR
    ):
        return unscaled(stakes, node_values(Situation(position, stakes), 0, ALONE)[0])
    after = [-on_roll(each, stakes.flipped(), rolls - 1, chooser.flipped()) for each in replies(position, chooser)]
    return np.average(after, weights=WAYS)


def on_roll(position, stakes, rolls, chooser):
    no_double = held(position, stakes, rolls, chooser)
    if position.is_over or not stakes.may_double or (stakes.length and stakes.away[0] <= stakes.cube):
        return no_double
    taken = held(position, stakes.doubled(), rolls, chooser)
    return max(no_double, min(taken, 2 * taken if stakes.beavers else taken, worth(stakes, stakes.cube)))


@pytest.mark.parametrize(("rolls", "every"), [(1, 8), (2, 70)])
@pytest.mark.parametrize("name", STAKES)
def test_look_ahead_equals_a_plain_expectimax(name, rolls, every):
    for situation in situations(name, every):
        position, stakes = situation.position, situation.stakes
        found = unscaled(stakes, node_values(Situation(position, stakes), rolls, ALONE)[0])
        assert found == pytest.approx(held(position, stakes, rolls, stakes), abs=0.001 * stakes.cube), gnubg_id(
            situation
        )


@pytest.mark.parametrize("name", STAKES)
def test_within_a_shortlist_plays_are_chosen_by_their_equity_with_the_cube(name):
    policy = replace(shipped_policy(), shortlist=100, margin=9.0)
    for situation in situations(name, 8):
        position, stakes = situation.position, situation.stakes
        if not position.has_contact:
            continue
        best = []
        for roll in ROLLS:
            nodes = play_nodes(results_of(position, roll)[0], stakes)
            judge(policy, payoffs_for(Situation(position, stakes), shipped_met(), cubeless=False), nodes)
            best.append(nodes["value"].max())
        found = node_values(Situation(position, stakes), 1, policy)[0]
        assert found == pytest.approx(np.average(best, weights=WAYS), abs=0.001), gnubg_id(situation)


@pytest.mark.parametrize("level", ["net", "two rolls", "trials to the end"])
@pytest.mark.parametrize(
    ("xgid", "play", "equity"),
    [
        ("XGID=-BBBCCB---------------cdA-:1:1:1:54:0:0:0:0:10", "24/15", -1.05),
        ("XGID=-ABBCBB--A-------------cB-:1:1:1:31:0:0:0:0:10", "24/20", -1.94),
    ],
)
def test_a_certain_loss_is_not_taken_for_a_redouble(xgid, play, equity, level):
    situation = read_situation(xgid)
    best = searched(PlaySearch, situation, level).best
    assert write_play(situation.position, best.play.steps) == play
    assert best.equity == pytest.approx(equity, abs=0.06)


@pytest.mark.parametrize("level", LEVELS)
def test_a_certain_win_with_a_gammon_in_sight_is_too_good(level):
    verdict = searched(CubeSearch, read_situation("XGID=-CB---a------c-a---ccbaa--:1:1:1:00:0:0:0:0:10"), level)
    assert (verdict.too_good, verdict.equity) == (True, pytest.approx(2, abs=0.02))


def test_a_gammon_is_accepted_where_no_backgammon_is_possible():
    situation = read_situation("XGID=-AB---------a------edc-b--:1:-1:1:00:0:0:0:0:10")
    assert accepts_resignation(shipped_policy(), shipped_met(), situation, on_roll=True, multiple=2)


CLOSE = Situation(OPENING, dice=(4, 3))


def unmarked(verdict):
    """The verdict without the marks on dropped plays. More plays can get one once no look-ahead is waiting for them."""
    if not hasattr(verdict, "candidates"):
        return verdict
    return replace(verdict, candidates=tuple(replace(each, pruned=None) for each in verdict.candidates))


@pytest.mark.parametrize("kind", [PlaySearch, CubeSearch])
@pytest.mark.parametrize("stage", ["look-ahead", "trials"])
def test_a_value_that_is_not_finite_is_logged_and_the_last_sound_answer_stands(kind, stage, caplog):
    situation = CLOSE if kind is PlaySearch else Situation(read_position_id("4DkywDjMHvBgEA"))
    running = kind(shipped_policy(), situation, SearchSettings(**KEEP_GOING), shipped_met(), 0, 100)
    if stage == "trials":
        look_ahead(running)
    assert not running.is_settled
    sound, running._payoffs = running.verdict(), running._payoffs.copy()
    running._payoffs["prices"][1:] = math.nan
    with caplog.at_level(logging.ERROR):
        if stage == "trials":
            running.absorb(run_batch(shipped_policy(), running.next_work(0.001), math.inf))
        else:
            look_ahead(running)
    assert (unmarked(running.verdict()), running.is_sound, running.is_settled) == (unmarked(sound), False, True)
    assert gnubg_id(situation) in caplog.text


def test_a_net_whose_auxiliary_outputs_are_not_finite_still_plays_by_its_chances(caplog):
    net = shipped_net("strong").without_auxiliary()
    broken = np.hstack([net.weights[-1], np.full((len(net.weights[-1]), 8), np.nan, np.float32)])
    net = replace(net, weights=(*net.weights[:-1], broken), biases=(*net.biases[:-1], np.pad(net.biases[-1], (0, 8))))
    running = PlaySearch(Policy(net), Situation(OPENING, dice=(3, 1)), SearchSettings(), shipped_met(), 0, 1)
    best = running.finish().best
    assert (write_play(OPENING, best.play.steps), running.is_sound) == ("8/5 6/5", False)
    assert best.equity == pytest.approx(0.16, abs=0.03)
    assert "not finite" in caplog.text
