"""Positions, plays, arrays and games, as a program sees them."""

import pickle
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import rollgammon as rg

ID = "4HPwATDgc/ABMA"
OPENING = rg.parse(ID, dice=(3, 1))
BLOCKED = rg.Situation(rg.Position.of({25: 1}, {6: 2, 5: 2}), dice="65")


def test_a_situation_is_read_back_from_each_way_of_writing_it():
    situation = rg.Situation(OPENING.position, rg.Stakes(7, 2, 3, 2, rg.Owner.MINE), np.array([3, 1]))
    assert [rg.parse(text) for text in (situation.id, situation.xgid, str(situation))] == [situation] * 3
    assert (situation.position.id, pickle.loads(pickle.dumps(situation))) == (ID, situation)
    assert repr(OPENING) == f"<Situation {OPENING.id}, to play 3-1>"
    assert OPENING._repr_svg_().startswith("<svg")


def test_a_board_has_the_side_on_roll_first_and_the_bar_last():
    board = BLOCKED.position.board
    assert (board.dtype, np.argwhere(board).tolist()) == (np.int8, [[0, 24], [1, 4], [1, 5]])
    assert rg.Position.from_board(board.astype(float)) == BLOCKED.position
    assert rg.to_boards([BLOCKED, BLOCKED.position, BLOCKED.id]).tolist() == [board.tolist()] * 3
    assert rg.Position(np.array(BLOCKED.position.mine), list(BLOCKED.position.theirs)) == BLOCKED.position


def test_a_play_is_applied_as_an_object_or_in_any_spelling():
    plays = {str(play): play for play in rg.legal_plays(OPENING)}
    after = rg.apply(OPENING, plays["8/5 6/5"])
    assert (len(plays), after.position.id, after.dice) == (16, "sGfwATDgc/ABMA", None)
    assert after.position == plays["8/5 6/5"].result.flipped() == rg.apply(OPENING, "6-5, 8-5").position


def test_a_blocked_roll_has_no_plays_and_passes_the_turn():
    assert (rg.legal_plays(BLOCKED), rg.apply(BLOCKED, "")) == ([], BLOCKED.flipped())
    assert rg.next_boards(BLOCKED.position.board, (6, 5)).tolist() == [BLOCKED.position.flipped().board.tolist()]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: rg.parse("nonsense"), "position"),
        (lambda: rg.parse(None), "must be a str"),
        (lambda: rg.parse(ID, (0, 7)), "from 1 to 6"),
        (lambda: rg.legal_plays(ID), "needs dice"),
        (lambda: rg.legal_plays(5), "must be a Situation"),
        (lambda: rg.apply(OPENING, "24/18"), "not a legal play of 3-1"),
        (lambda: rg.apply(BLOCKED, rg.legal_plays(OPENING)[0]), "not a legal play"),
        (lambda: rg.Position([1.5] * 26, [0] * 26), "whole number"),
        (lambda: rg.Position.of({6: 16}, {6: 1}), "16 checkers"),
        (lambda: rg.Position.of({"6": 1}, {6: 1}), "whole number"),
        (lambda: rg.Situation(OPENING.position, rg.Stakes(owner="mine")), "owner must be"),
        (lambda: rg.to_boards(OPENING), "a list"),
        (lambda: rg.to_boards([[1], [1, 2]]), "neither positions nor"),
        (lambda: rg.to_boards(np.full((1, 2, 25), 256)), "from 0 to 15"),
        (lambda: rg.to_boards(np.ones((1, 2, 25))), "more than 15"),
        (lambda: rg.to_boards([OPENING.position.board, np.eye(25)[[0, 23]]]), "board 1 .* one point"),
        (lambda: rg.next_boards(np.eye(25)[[0, 0]] * [[1], [0]], 31), "over"),
        (lambda: rg.read_match("no such file.txt"), "cannot read"),
        (lambda: rg.Game().double(), "no cube"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, cause):
    with pytest.raises(rg.InputError, match=cause):
        call()


SHAPES = st.sampled_from([(2, 2, 25), (1, 2, 25), (0, 2, 25), (2, 25), (1, 2, 26), (), (50,)])


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.one_of(
        arrays.arrays(arrays.scalar_dtypes(), SHAPES),
        arrays.arrays("i1", (1, 2, 25), elements=st.integers(-1, 15), fill=st.just(0)),
    )
)
def test_any_array_is_refused_or_evaluated(engine, array):
    try:
        chances = engine.evaluate(array)
    except rg.InputError:
        return
    np.testing.assert_allclose(chances.sum(axis=1), np.ones(len(array)), atol=1e-4)


def test_a_script_plays_a_game_in_which_the_fast_plays_are_the_legal_ones():
    game, chance = rg.Game(seed=1), random.Random(1)
    while not game.is_over:
        situation, plays = game.situation, rg.legal_plays(game.situation)
        expected = rg.to_boards(play.result.flipped() for play in plays)
        assert np.array_equal(rg.next_boards(situation.position.board, situation.dice), expected)
        mover, last = game.turn, chance.choice(plays)
        game.play(last)
    assert (game.winner, game.points) == (mover, last.result.flipped().loss_multiple)
    with pytest.raises(rg.InputError, match="over"):
        game.play(last)


def test_a_game_with_the_cube_is_saved_read_and_reviewed(engine, tmp_path):
    game = rg.Game(seed=2, cube=True)
    game.play(engine.analyze(game.situation, 0).best.play)
    game.double()
    game.take()
    game.roll()
    game.play(rg.legal_plays(game.situation)[0])
    doubler = game.turn
    game.double()
    game.drop()
    assert (game.winner, game.points) == (doubler, 2)
    (path := tmp_path / "game.mat").write_text(game.to_match("Ann", "Bob").to_mat())
    match = rg.read_match(path)
    assert (match.names, [words for *_, words in match.actions()][-2:]) == (("Ann", "Bob"), ["double", "pass"])
    review = engine.review(match, seconds=0)
    assert review.players[1 - doubler].cube_loss > 0.5
    assert review.players[0].pr == review.to_dict()["players"][0]["pr"]
    assert "Ann" in str(review)
