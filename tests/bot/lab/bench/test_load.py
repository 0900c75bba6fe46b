"""`rollgammon bench load`: one short real run, and the grading of records whose faults are known."""

import asyncio
import json
import subprocess

import pytest

from bot.config.thinking import EngineSettings
from bot.daemon.events import Decided, MatchInfo
from bot.lab import loopback
from bot.lab.bench.load.grading import Samples, grade
from bot.lab.bench.load.opponents import Opponent, await_rest
from bot.lab.bench.load.report import report
from bot.lab.bench.load.run import faults
from bot.thinker.player import LoadedPlayer
from engine.rules.ids import gnubg_id
from engine.rules.notation import write_play
from engine.rules.plays import legal_plays
from engine.rules.position import OPENING
from engine.rules.stakes import Situation, Stakes
from protocols import events as wire
from protocols.actions import Move
from tests.bot.fakes import FakeLink
from tests.bot.operated import command_line
from tests.bot.services.records.support import record


def test_every_decision_is_counted_everywhere_and_a_killed_worker_loses_no_match(tmp_path):
    options = "--matches 3 --length 1 --duration 3 --time 0.1 --workers 1 --kill worker --sample 20 --json"
    options += " --unhurried-sample 2 --unhurried-time 0.02"
    command = loopback.rollgammon("bench", "load", *options.split(), "--keep", str(tmp_path / "run"))
    ended = subprocess.run(command, capture_output=True, text=True, check=False)
    assert ended.returncode == 0, ended.stdout + ended.stderr
    result = json.loads(ended.stdout)
    log = (tmp_path / "run" / "daemon.log").read_text()
    decisions = result["decisions"]["club"]
    assert 3 < decisions <= log.count('"event": "decision"') <= decisions + 3  # an opening play may come before
    assert result["decisions"] == dict.fromkeys(("club", "log", "counters", "records"), decisions)
    assert (result["matches"]["lost"], sum(result["searched"].values())) == (0, decisions)
    assert result["late"] >= result["late_by_daemon"]
    assert '"event": "cluster", "workers": 0' in log
    assert result["cpu_cores"].keys() >= {"daemon", "workers", "club"}
    assert "FAILED" not in "\n".join(report(result))

    result["decisions"]["log"] -= 1
    result["matches"]["lost"] = 1
    assert len(faults(result)) == "\n".join(report(result)).count("FAILED") == 2


def test_simulated_workers_are_given_work():
    options = "--matches 12 --length 1 --duration 4 --workers 3 --simulated --json"
    ended = subprocess.run(loopback.rollgammon("bench", "load", *options.split()), capture_output=True, check=False)
    assert ended.returncode == 0, ended.stdout + ended.stderr
    result = json.loads(ended.stdout)
    assert (result["workers"]["busy"] > 0, result["loss"]["look_ahead"]) == (True, None)
    assert result["cpu_cores"].keys() >= {"daemon", "workers", "scheduler"}


def decided(dice, words, searched="net", starved=False):
    [play] = (play for play in legal_plays(OPENING, dice) if write_play(OPENING, play.steps) == words)
    match, situation = MatchInfo("1", "club", "alice", "bob", 5), Situation(OPENING, Stakes(5), dice)
    return Decided(match, "move", situation, Move(play), None, 0.1, 0.5, 0.4, None, searched, starved)


def test_grading_finds_a_blunder_and_an_open_decision_that_had_no_look_ahead(tmp_path):
    right, blunder = decided((3, 1), "8/5 6/5"), decided((3, 1), "24/20", "trials")
    close = decided((4, 3), "24/21 13/9", starved=True)
    asyncio.run(record(tmp_path, [right, blunder, close]))
    graded = grade(tmp_path, 0, LoadedPlayer.load(EngineSettings()), 0.5, Samples(3, 3, 0.02), 1)
    assert graded["open"] == {
        "decisions": 1,
        "without_look_ahead": 1,
        "of_those_marked_starved": 1,
        "of_those_clear_in_less_time": 0,
        "with_trials": 0,
        "examples": [gnubg_id(close.situation)],
    }
    for loss in (graded["loss"]["look_ahead"], graded["loss"]["unhurried"]):
        worst = loss["worst"][0]
        assert (worst["played"], worst["best"], 0.1 < worst["loss"] < 0.4) == ("24/20", "8/5 6/5", True)
        assert loss["pr"]["mean"] == pytest.approx(500 * sum(case["loss"] for case in loss["worst"]) / 3)


async def test_a_match_in_which_the_daemon_does_not_answer_is_found():
    started = wire.MatchStarted("bot", 1)
    links = FakeLink(started), FakeLink(started, wire.RollWanted(Situation(OPENING, Stakes(1))))
    opponents = [Opponent(link, None, "bot", 1, 0, 1) for link in links]
    listening = [asyncio.create_task(opponent.listen()) for opponent in opponents]
    assert await await_rest(opponents, 0.05) == 1
    assert [opponent.is_resting.is_set() for opponent in opponents] == [False, True]
    for task in listening:
        task.cancel()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--time nan", "--time must be"),
        ("--pace -1", "--pace must be"),
        ("--duration inf", "--duration must be"),
        ("--workers 0 --kill worker", "no worker to kill"),
        ("--simulated --kill worker", "does not go with --kill"),
        ("--keep .", "--keep: cannot make"),
    ],
)
def test_bad_options_are_named(capsys, options, cause):
    status, printed = command_line(capsys, "bench", "load", *options.split())
    assert (status, cause in printed) == (2, True)
