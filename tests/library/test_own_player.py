"""A user's function as the base player."""

import asyncio
import math
import pickle
import queue
import re
import threading
import time
from contextlib import closing
from dataclasses import replace

import numpy as np
import psutil
import pytest

import rollgammon as rg
from bot.cluster import tasks
from bot.config.load import load_config
from bot.config.thinking import ClusterSettings
from bot.library.positions import plain
from bot.thinker.interface import Budget
from bot.thinker.opening import open_thinker
from engine.evaluate.met import shipped_met
from engine.evaluate.payoffs import payoffs_for
from engine.players import function
from engine.players.policy import FunctionPolicy
from engine.rules.boards import from_array
from engine.search.lookahead import cube_nodes
from engine.search.player import player_for
from engine.search.policy import BASES
from engine.search.trials import Batch
from tests.library.players import lin_1

OPENING = rg.parse("4HPwATDgc/ABMA", dice=(4, 3))
# No game of the rating has so many checkers on the bar, so a function can single this out.
ODD = rg.Situation(rg.Position.of({13: 5, 8: 5, 6: 5}, {25: 9, 6: 6}), dice=(4, 3))
ODD_BOARD = rg.apply(ODD, "8/4 6/3").position
FAULTY = f"""
import os, time
import numpy as np

def evaluate(boards):
    print("this must not reach standard output", end="")
    if (boards == np.array({ODD_BOARD.board.tolist()})).all(axis=(1, 2)).any():
        FAULT
    return (boards[:, 1] - boards[:, 0]) @ np.arange(1, 26)
"""


def pips(boards):
    return (boards[:, 1] - boards[:, 0]) @ np.arange(1, 26)


def is_odd(boards):
    return (boards == ODD_BOARD.board).all(axis=(1, 2))


def test_lin_1_as_a_function_has_the_trials_of_the_compiled_one_in_large_calls():
    calls = []

    def counted(boards):
        calls.append((len(boards), boards.dtype, boards.shape[1:], boards.any(axis=2).all()))
        return lin_1(boards)

    with rg.Engine(player=counted) as own, rg.Engine(player="lin-1") as compiled:
        np.testing.assert_allclose(own.evaluate([OPENING]), compiled.evaluate([OPENING]), atol=1e-3)
        settings = own._player.settings
        ours, theirs = (engine.rollout(OPENING, 72, plays=2).candidates for engine in (own, compiled))
    assert (settings, [one.play for one in ours]) == (BASES["lin-1"].settings, [one.play for one in theirs])
    # Rounding can break a tie between two plays the other way, and then one game in many differs.
    assert [one.equity for one in ours] == pytest.approx([one.equity for one in theirs], abs=0.03)
    assert max(calls)[0] > 500
    assert {call[1:] for call in calls} == {(np.dtype("i1"), (2, 25), True)}  # no game that it sees is over


@pytest.fixture(scope="module")
def hidden_10():
    """The compiled player, and a function that gives its chances."""
    compiled = BASES["hidden-10"].policy()
    with closing(function.open_function(lambda b: player_for(compiled).strong.chances(from_array(b)))) as opened:
        (own := FunctionPolicy(opened)).rate()
        yield own, compiled


RACE = rg.Position.of({6: 2, 4: 2, 2: 1}, {5: 3, 3: 2})
BLITZ = rg.apply(OPENING.with_dice(55), "8/3(2) 13/8(2)").position


@pytest.mark.parametrize("stakes", [rg.Stakes(jacoby=True), rg.Stakes(7, 1, 3, 2, rg.Owner.MINE)])
@pytest.mark.parametrize(
    ("position", "rolls", "depth", "luck"),
    [(BLITZ, 2, 5, True), (RACE, 2, 9, True), (RACE, 1, 3, True), (RACE, 0, 99, False), (BLITZ, 2, 12, False)],
)
def test_look_ahead_and_trials_with_the_cube_agree_with_the_compiled_ones(
    hidden_10, stakes, position, rolls, depth, luck
):
    situation, found = plain(rg.Situation(position, stakes)), []
    payoffs = payoffs_for(situation, shipped_met(), cubeless=False)
    for policy in hidden_10:
        nodes = cube_nodes(situation)
        policy.judge(payoffs, nodes)
        assert all(policy.look_ahead(payoffs, nodes, index, rolls) for index in range(2 * bool(rolls)))
        batch = Batch(1, (0, 1), nodes.tobytes(), payoffs.tobytes(), 7, range(5, 17), depth, luck)
        found.append((nodes, policy.run_trials(batch, math.inf).ends))
    (own_nodes, own_ends), (nodes, ends) = found
    for name in ("value", "deeper_chances", "residuals", "action"):
        np.testing.assert_allclose(own_nodes[name], nodes[name], atol=1e-3, err_msg=name)
    for name in ends.dtype.names:
        np.testing.assert_allclose(own_ends[name], ends[name], atol=1e-3, err_msg=name)


def test_rollouts_correct_a_score_and_the_shipped_net_judges_its_cube(engine):
    two_off = rg.Situation(rg.Position.of({6: 1, 2: 1, 1: 1}, {1: 4}), dice=(2, 1))
    with rg.Engine(player=lambda boards: -boards[:, 1, 3:].sum(axis=1) * -1e6) as own:
        alone, improved = own.analyze(two_off, 0), own.analyze(two_off, trials=360)
        assert own.analyze(RACE, 0).no_double == engine.analyze(RACE, 0).no_double
        assert own.analyze(rg.Situation(rg.Position.of({5: 1, 1: 1}, {1: 1}), dice=51), 0).best.play.result.is_over
        for needs_chances in (lambda: own.evaluate([RACE]), lambda: own.rollout(OPENING, depth=4)):
            with pytest.raises(rg.PlayerError, match="gives only scores"):
                needs_chances()
    assert (str(alone.best.play), improved.best.play.result.mine[0] > 12) == ("6/3", True)


def raises(boards):
    return pips(boards) / (1 // int(not is_odd(boards).any()))


@pytest.mark.parametrize(
    ("player", "fault"),
    [
        (raises, r"raises raised ZeroDivisionError.*test_own_player.py, line \d+\), for the board {}"),
        (lambda boards: np.where(is_odd(boards), np.nan, 0), "returned NaN, for the board {}"),
        (lambda boards: np.outer(1 + is_odd(boards), np.eye(6)[0]), "2, 0, 0, 0, 0, 0, which are not .* board {}"),
        (lambda boards: np.zeros((len(boards), 5)), r"the shape \(256, 5\) instead of .* the first is \S{{14}}"),
        (lambda boards: None, "returned None instead of"),
        (lambda boards: [[1], [1, 2]], "no array"),
        (lambda boards: np.eye(6)[[0] * len(boards)] if is_odd(boards).any() else pips(boards), "chances in one call"),
    ],
)
def test_a_faulty_function_is_named_with_its_board(player, fault):
    with pytest.raises(rg.PlayerError, match=fault.format(re.escape(ODD_BOARD.id))), rg.Engine(player=player) as own:
        own.analyze(ODD, 0)


def test_a_failure_in_the_middle_of_the_trials_is_raised_and_the_engine_goes_on():
    calls_left = math.inf

    def tires(boards):
        nonlocal calls_left
        calls_left -= 1
        return pips(boards) * (1 if calls_left else math.inf)

    with rg.Engine(player=tires) as own, np.errstate(all="ignore"):
        calls_left = 5
        with pytest.raises(rg.PlayerError, match="tires returned"):
            own.rollout(OPENING, 2)
        assert own.rollout(OPENING, 2).trials == 8


def test_a_function_that_hangs_in_this_process_is_given_up(monkeypatch):
    released = threading.Event()
    with rg.Engine(player=lambda boards: (is_odd(boards).any() and released.wait(), pips(boards))[1]) as own:
        with monkeypatch.context() as patched, pytest.raises(rg.PlayerError, match="did not answer within"):
            patched.setattr(function, "HANG_SECONDS", 0.01)
            own.analyze(ODD, 0)
        assert own.analyze(OPENING, 0).candidates
    released.set()


@pytest.mark.slow
def test_a_file_that_crashes_is_named_with_its_board_at_the_command_line(command, tmp_path):
    (path := tmp_path / "engine.py").write_text(FAULTY.replace("FAULT", "os._exit(3)"))
    before = psutil.Process().children()
    status, output, errors = command("analyze", ODD.id, "--time", 0, "--player", f"{path}:evaluate")
    message = (
        f"rollgammon: the player engine.py:evaluate ended its process with status 3, for the board {ODD_BOARD.id}\n"
    )
    assert (status, output, errors, psutil.Process().children()) == (2, "", message, before)


@pytest.mark.parametrize(
    ("player", "cause"),
    [
        ("absent.py:evaluate", "there is no file"),
        ("mine.py:", "file.py:function"),
        ("mine.py:other", "the file has no attribute 'other'"),
        ("mine:number", "must be a function, not int"),
    ],
)
def test_a_player_that_cannot_be_loaded_is_refused(tmp_path, monkeypatch, player, cause):
    (tmp_path / "mine.py").write_text("number = 1")
    monkeypatch.chdir(tmp_path)
    with pytest.raises(rg.InputError, match=cause):
        rg.Engine(player=player)


@pytest.mark.slow
def test_a_worker_needs_neither_the_file_nor_what_it_imports_and_reads(tmp_path):
    files = {
        "mine.py": "import helper\ndef evaluate(boards): return helper.lead(boards)",
        "helper.py": f"import numpy\nW = numpy.loadtxt({str(tmp_path / 'w.txt')!r})\ndef lead(b): return b[:, 0] @ W",
        "w.txt": "2 " * 25,
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    with closing(function.open_function(f"{tmp_path}/mine.py:evaluate")) as here:
        parcel = pickle.loads(pickle.dumps(here.parcel()))
    for name in files:
        (tmp_path / name).unlink()
    digests, before = tasks.digests_of(parcel), psutil.Process().children()
    assert tasks.enrol(tasks.version(), digests, tasks.contents_of(parcel))["has_nets"]
    assert tasks._functions[digests](rg.to_boards([OPENING])).tolist() == [30]
    tasks.release(digests)
    assert psutil.Process().children() == before


@pytest.mark.slow
async def test_in_the_daemon_the_net_answers_for_a_function_that_hangs_and_other_matches_keep_the_function(tmp_path):
    (tmp_path / "mine.py").write_text(FAULTY.replace("FAULT", "time.sleep(1000)"))
    (tmp_path / "bot.toml").write_text('[engine]\nplayer = "mine.py:evaluate"\nmax_trials = 2\n')
    before = psutil.Process().children()
    async with open_thinker(ClusterSettings(workers=0), load_config(tmp_path / "bot.toml").engine) as thinker:
        short = Budget(time.monotonic() + 0.2, time.monotonic() + 0.3)
        long = replace(short, target=short.target + 9, hard_limit=short.target + 9)
        hung, other = await asyncio.gather(
            thinker.choose_play(plain(ODD), short), thinker.choose_play(plain(OPENING), long)
        )
        cube = await thinker.judge_cube(plain(rg.Situation(RACE)), long)
        assert not await thinker.accepts_resignation(plain(rg.Situation(ODD.position)), True, 1)
    assert (hung.fallback, hung.verdict.legal_plays > 1) == ("the player mine.py:evaluate did not answer in time", True)
    assert (other.fallback, other.searched, cube.fallback) == (None, "trials", None)
    assert psutil.Process().children() == before


@pytest.mark.slow
async def test_a_daemon_starts_and_plays_although_its_function_always_raises(tmp_path, caplog):
    (tmp_path / "mine.py").write_text("def evaluate(boards): raise KeyError('weights')")
    (tmp_path / "bot.toml").write_text('[engine]\nplayer = "mine.py"\n')
    async with open_thinker(ClusterSettings(workers=0), load_config(tmp_path / "bot.toml").engine) as thinker:
        thought = await thinker.choose_play(plain(OPENING), Budget(time.monotonic() + 9, time.monotonic() + 9))
    assert "mine.py:evaluate raised KeyError: 'weights' (mine.py, line 1), for the board" in thought.fallback
    assert (thought.verdict.legal_plays, thought.fallback in caplog.text) == (17, True)


@pytest.mark.slow
def test_a_hang_that_outlasts_its_caller_is_killed_and_reported_with_its_board(tmp_path, monkeypatch):
    monkeypatch.setattr("engine.players.child._UNWANTED_SECONDS", 0.3)
    (tmp_path / "mine.py").write_text(FAULTY.replace("FAULT", "time.sleep(1000)"))
    with closing(function.open_function(f"{tmp_path}/mine.py:evaluate")) as own:
        reports = queue.Queue()
        own.report = reports.put
        assert own(rg.to_boards([ODD_BOARD, OPENING]), time.monotonic() + 0.15) is None
        assert reports.get(timeout=60).endswith(f" s, for the board {ODD_BOARD.id}")
        assert own(rg.to_boards([OPENING])).tolist() == [0]
