"""`Engine` with our own nets."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import rollgammon as rg

OPENING = rg.parse("4HPwATDgc/ABMA", dice=(3, 1))


def test_chances_are_those_of_the_side_on_roll(engine):
    won = rg.Position.of({}, {6: 15})
    chances = engine.evaluate([rg.Position.of({6: 1}, {1: 1}), won, won.flipped()])
    np.testing.assert_allclose(chances, [[0.75, 0, 0, 0.25, 0, 0], np.eye(6)[1], np.eye(6)[4]], atol=1e-4)
    assert engine.evaluate([]).shape == (0, 6)


def test_an_array_is_read_whatever_its_layout_and_is_left_unchanged(engine):
    boards = rg.next_boards(OPENING.position.board, (3, 1))
    odd = np.asfortranarray(boards.astype(">i4"))[::-1]
    odd.flags.writeable = False
    assert np.array_equal(engine.evaluate(odd)[::-1], engine.evaluate(boards))


def test_a_play_and_a_cube_decision_each_have_their_own_fields(engine):
    play, cube = engine.analyze(OPENING, 0.1), engine.analyze(rg.Position.of({6: 1}, {1: 1}), 0)
    assert (str(play.best.play), cube.double, cube.no_double) == ("8/5 6/5", True, pytest.approx(0.5))
    assert (hasattr(play, "double"), hasattr(cube, "best")) == (False, False)
    assert all("8/5 6/5" in text for text in (str(play), repr(play), play._repr_html_(), repr(play.best)))


def test_a_rollout_gives_its_trials_to_exactly_the_plays_named(engine):
    found = engine.rollout(OPENING, trials=36, plays=["24/20", "6/2", "6/5/2"], depth=3)
    assert [(str(one.play), one.trials) for one in found.candidates] == [("24/20", 36), ("6/2", 36)]
    assert engine.rollout(OPENING, trials=2, plays="6/2", depth=3).trials == 2


def test_the_command_and_two_threads_all_give_the_same_answer(engine, command):
    close = OPENING.with_dice(43)
    with ThreadPoolExecutor(2) as threads:
        found = list(threads.map(lambda _: engine.analyze(close, trials=36).to_dict(), range(2)))
    printed = json.loads(command("analyze", close.id, "--trials", 36, "--json")[1])
    assert printed["trials"] > 0
    assert [one | {"seconds": 0} for one in found] == [printed | {"seconds": 0}] * 2


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda _: rg.Engine(player="lin-4"), "lin-3"),
        (lambda _: rg.Engine(workers=-1), "workers"),
        (lambda _: rg.Engine(scheduler=5), "scheduler"),
        (lambda _: rg.Engine(sead=1), "no setting sead"),
        (lambda engine: engine.analyze(OPENING, float("nan")), "seconds must"),
        (lambda engine: engine.analyze(rg.Position.of({}, {1: 1})), "over"),
        (lambda engine: engine.rollout(OPENING, 1.5), "trials must"),
        (lambda engine: engine.rollout(OPENING, plays=[]), "empty"),
        (lambda engine: engine.rollout(OPENING, plays=["13/7"]), "not a legal play"),
        (lambda engine: engine.review("match.txt"), "must be a Match"),
    ],
)
def test_bad_input_is_refused_with_its_cause(engine, call, cause):
    with pytest.raises(rg.InputError, match=cause):
        call(engine)


def test_a_closed_engine_says_so():
    with rg.Engine(player="lin-1") as engine:
        engine.close()
    with pytest.raises(rg.InputError, match="closed"):
        engine.analyze(OPENING)
