import json
import random
import re

import pytest

from engine.errors import RulesError, UnreadableError
from engine.matchfiles.mat_writing import write_mat
from engine.rules.match_log import GameEnded, GameStarted, MatchEnded, Moved
from engine.rules.referee import Phase, Referee, fair_dice
from engine.rules.stakes import Owner, Stakes
from tests.engine.rules.support import act_at_random, gnubg, needs_gnubg

FIVE_POINT = [(8, 5), (6, 5)]


def opened(length=5, **rules):
    """Seat 0 has played the opening 3-1; seat 1 may roll or double."""
    referee = Referee(length, lambda: (3, 1), **rules)
    referee.start_game()
    referee.move(0, FIVE_POINT)
    return referee


def concede(referee, seat, multiple):
    referee.resign(seat, multiple)
    return referee.accept(1 - seat)


def random_match(seed, length=7):
    referee, chance = Referee(length, fair_dice(seed)), random.Random(seed)
    while referee.phase is not Phase.OVER:
        act_at_random(referee, chance)
    return referee


def test_the_opening_roll_is_repeated_after_a_tie():
    referee = Referee(1, iter([(4, 4), (2, 6)]).__next__)
    assert referee.start_game() == [GameStarted((0, 0), False, ((4, 4), (2, 6)))]
    assert (referee.actor, referee.dice, referee.phase) == (1, (6, 2), Phase.MOVE)


def test_a_take_turns_the_cube_and_gives_it_to_the_taker():
    referee = opened()
    referee.double(1)
    assert (referee.actor, referee.cube) == (0, 1)
    referee.accept(0)
    assert referee.situation().stakes == Stakes(5, cube=2, owner=Owner.THEIRS)
    with pytest.raises(RulesError, match="not yours"):
        referee.double(1)
    assert concede(referee, 1, 3) == [GameEnded(0, 6, "resigned"), MatchEnded(0, (6, 0))]


@pytest.mark.parametrize(("by_position", "points"), [(False, 1), (True, 3)])
def test_the_price_of_a_pass(by_position, points):
    referee = opened(pass_by_position=by_position)
    referee.double(1)
    assert referee.reject(0) == [GameEnded(1, points, "passed")]


@pytest.mark.parametrize(("rule", "doubling"), [(True, [False, True]), (False, [True, True])])
def test_the_crawford_game_comes_once(rule, doubling):
    referee = opened(4, crawford=rule)
    concede(referee, 1, 3)
    seen = []
    for _ in doubling:
        referee.start_game()
        referee.move(0, FIVE_POINT)
        seen.append(referee.may_double)
        concede(referee, 0, 1)
    assert seen == doubling


def test_a_resignation_blocks_play_until_it_is_rejected():
    referee = opened()
    referee.resign(0, 1)
    with pytest.raises(RulesError, match="resignation"):
        referee.roll(1)
    referee.reject(1)
    assert (referee.phase, referee.actor) == (Phase.ROLL, 1)


def test_an_unlimited_session_goes_on():
    referee = opened(0)
    concede(referee, 0, 3)
    assert (referee.phase, referee.score, referee.winner) == (Phase.BETWEEN_GAMES, (0, 3), None)


def test_a_forfeit_loses_the_match():
    assert opened().forfeit(1) == [MatchEnded(0, (5, 0), by_forfeit=True)]


def test_a_refused_action_changes_nothing():
    referee = opened()
    referee.roll(1)
    before = referee.save()
    for action in (
        lambda: referee.move(0, FIVE_POINT),
        lambda: referee.move(1, [(8, 5), (8, 5)]),
        lambda: referee.double(1),
        lambda: referee.accept(1),
        lambda: referee.resign(1, 4),
        referee.start_game,
    ):
        with pytest.raises(RulesError):
            action()
    assert referee.save() == before


def test_a_match_restored_at_any_moment_is_the_same():
    referee, chance = Referee(3, fair_dice(2)), random.Random(2)
    while referee.phase is not Phase.OVER:
        act_at_random(referee, chance)
        if referee.phase is not Phase.MOVE and chance.random() < 0.1:
            twin = Referee.restore(json.loads(json.dumps(referee.save())), fair_dice())
            assert (twin.log, twin.phase, twin.position(0)) == (referee.log, referee.phase, referee.position(0))


@pytest.mark.parametrize(
    "damage",
    [{"version": 2}, {"length": "x"}, {"actions": [["start"]]}, {"actions": [["roll", 0, [1, 2]]]}, {"actions": [7]}],
)
def test_a_damaged_save_is_refused(damage):
    with pytest.raises(UnreadableError):
        Referee.restore(opened().save() | damage, fair_dice())


def test_mat_text():
    referee = opened(3)
    referee.double(1)
    referee.reject(0)
    assert write_mat(referee.transcript(("alice", "b:o\nb"))).splitlines() == [
        " 3 point match",
        "",
        " Game 1",
        " alice : 0                       b_o_b : 0",
        "  1) 31: 8/5 6/5                  Doubles => 2",
        "  2)  Drops                       Wins 1 point",
    ]


@needs_gnubg
def test_gnubg_imports_our_matches_with_the_same_moves_and_score(tmp_path):
    matches = [random_match(seed) for seed in range(12)]
    ends = [entry for referee in matches for entry in referee.log if isinstance(entry, GameEnded)]
    assert {end.ending for end in ends} == {"borne off", "passed", "resigned"}
    commands = []
    for number, referee in enumerate(matches):
        (tmp_path / f"{number}.mat").write_text(write_mat(referee.transcript(("alice", "bob"))))
        commands += [f"import mat {tmp_path}/{number}.mat", "show score", f"export match mat {tmp_path}/{number}.back"]
    output = gnubg(tmp_path, *commands)
    assert not re.search("invalid|illegal|unrecogni[sz]ed|warning", output, re.IGNORECASE)
    scores = re.findall(r"The score \(after \d+ games?\) is: alice (\d+), bob (\d+)", output)
    assert [(int(left), int(right)) for left, right in scores] == [referee.score for referee in matches]
    for number, referee in enumerate(matches):
        rolls = re.findall(r" ([1-6])([1-6]):", (tmp_path / f"{number}.back").read_text())
        assert [sorted(map(int, roll)) for roll in rolls] == [
            sorted(e.dice) for e in referee.log if isinstance(e, Moved)
        ]
