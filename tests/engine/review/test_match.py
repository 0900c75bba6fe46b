import json

import numpy as np
import pytest

from engine.matchfiles.mat_writing import write_mat
from engine.review.appraiser import Appraiser, ReviewCancelledError
from engine.review.match import review_match
from engine.review.report import worst_mistakes
from engine.rules.position import OPENING
from tests.engine.matchfiles.samples import SHORT, game_of, random_match, read, shared_index, shared_match

QUICK = Appraiser(seconds=0)


@pytest.fixture(scope="module")
def review():
    return review_match(read(SHORT))


def test_each_mistake_goes_to_the_player_who_made_it(review):
    mistakes = [
        (one["game"], one["seat"], one["played"]["notation"], one["best"]["notation"])
        for one in review["decisions"]
        if one["severity"]
    ]
    assert mistakes == [
        (1, 0, "24/23 8/2", "13/7 8/7"),
        (1, 0, "double", "no double"),
        (2, 1, "double", "no double"),
        (2, 0, "pass", "take"),
    ]
    assert [one["played"]["notation"] for one in worst_mistakes(review, 1)] == ["pass"]


def test_the_totals_are_those_of_the_decisions(review):
    left, right = review["players"]
    losses = [
        one["best"]["equity"] - one["played"]["equity"]
        for one in review["decisions"]
        if one["seat"] == 0 and one["played"]
    ]
    assert left["checker_loss"] + left["cube_loss"] == pytest.approx(sum(losses), abs=1e-3)
    assert (left["name"], left["decisions"], left["blunders"], right["checker_loss"]) == ("Zoë Ann", 4, 3, 0)
    assert left["pr"] == pytest.approx(500 * sum(losses) / 4, abs=0.1)


def test_a_page_gets_boards_by_seat_and_the_left_players_chances(review):
    opening, reply, *_, passed = review["decisions"]
    assert opening["board"] == [list(OPENING.mine), list(OPENING.theirs)]
    assert (opening["seat"], opening["dice"], sorted(opening["played"]["steps"])) == (1, [3, 1], [[6, 5], [8, 5]])
    assert (reply["board"][0][5], reply["board"][1][5]) == (0, 2)
    assert review["results"][0]["left_chance_before"] == 0.5 > opening["left_chance"] > 0.47
    assert opening["luck"] > 0.1
    assert passed["left_chance"] == pytest.approx(review["results"][1]["left_chance_after"], abs=1e-4)
    cut_off = next(one for one in review["decisions"] if one["played"] is None)
    assert (cut_off["cube"], cut_off["cube_owner"], cut_off["is_counted"]) == (2, 1, False)


def test_a_review_is_repeatable_and_plain_json(review):
    assert json.loads(json.dumps(review, allow_nan=False)) == review_match(read(SHORT))


def test_an_illegal_play_is_marked_but_not_graded_and_the_review_goes_on():
    review = review_match(read(game_of(("31: 8/4 6/5", "42: 6/2 6/4"))), QUICK)
    illegal, *_, last = review["decisions"]
    assert (illegal["is_illegal"], illegal["is_counted"], illegal["played"]["notation"]) == (True, False, "8/4 6/5")
    assert [(player["illegal"], player["pr"] is None) for player in review["players"]] == [(1, True), (0, False)]
    assert last["severity"] == "blunder"


def test_progress_is_told_and_the_review_stops_when_asked():
    told = []
    with pytest.raises(ReviewCancelledError):
        review_match(read(SHORT), Appraiser(is_cancelled=lambda: len(told) == 2), lambda *step: told.append(step))
    assert told == [(1, 9), (2, 9)]


@pytest.mark.parametrize("seed", range(3))
def test_luck_and_losses_explain_who_won(seed):
    """Between one action and the next the chances move only by luck, by losses and by the net's own errors."""
    referee = random_match(seed, length=1)
    review = review_match(read(write_mat(referee.transcript(("a", "b")))), QUICK)
    chances = np.array([0.5, *(one["left_chance"] for one in review["decisions"])])
    explained = [(1 - 2 * one["seat"]) * (one["luck"] - one["loss"]) / 2 for one in review["decisions"]]
    assert np.corrcoef(np.diff(chances), explained)[0, 1] > 0.9
    assert review["results"][0]["left_chance_after"] == 1 - referee.winner


def test_the_net_alone_already_agrees_with_gnubg_on_the_shared_matches():
    entries = [entry for entry in shared_index() if "cube_loss" in entry][20::3]
    theirs = np.array([np.add(entry["checker_loss"], entry["cube_loss"]) for entry in entries]).ravel()
    players = [player for entry in entries for player in review_match(shared_match(entry["file"]), QUICK)["players"]]
    ours = np.array([player["checker_loss"] + player["cube_loss"] for player in players])
    assert np.corrcoef(ours, theirs)[0, 1] > 0.95
    assert ours.sum() == pytest.approx(theirs.sum(), rel=0.2)
