"""`improve`, `ubgi`, and `match` under our own referee."""

import io
import json
import shlex
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import rollgammon as rg
from bot.lab.duel.series import Duel, DuelResult, describe
from bot.lab.estimate import Estimate, margin_95
from engine.search.policy import BASES

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.slow


def test_improve_gives_a_function_the_figures_of_the_compiled_player(command, tmp_path, monkeypatch):
    # A function's errors are measured against the shipped net, and the compiled player's are a constant.
    monkeypatch.setattr("engine.players.policy.FunctionPolicy.error_scale", BASES["lin-1"].error_scale)
    options = "--positions", 8, "--trials", 12, "--workers", 0
    own = json.loads(command("improve", f"{ROOT}/tests/library/players.py:lin_1", *options, "--json")[1])
    compiled = json.loads(command("improve", "lin-1", *options, "--json", "--plot", tmp_path / "loss.svg")[1])
    assert (own["player"], own["base_loss"]["mean"] > 0, own["mean_trials"] > 0) == ("players.py:lin_1", True, True)
    assert all(own[key] == compiled[key] for key in ("positions", "base_loss", "rollout_loss", "ratio"))
    assert "With rollouts" in (tmp_path / "loss.svg").read_text()


def test_ubgi_answers_a_session(command, monkeypatch):
    script = """ubgi\r\nisready\nnewgame\nposition gnubgid 4HPwATDgc/ABMA\ndice 1 3\n\xff\ngo chequer movetime 0
        go cube depth 1\ngo turn depth 1\nquit\nisready"""
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=io.BytesIO(script.encode("latin-1"))))
    status, output, _ = command("ubgi")
    replies = [line for line in output.splitlines() if not line.startswith(("id ", "info ", "error bad_command"))]
    turn = "bestturn cube=nodouble move=8/5 6/5"
    assert (status, replies) == (0, ["proto 0.2", "ubgiok", "readyok", "bestmove 8/5 6/5", "bestcube nodouble", turn])


def test_our_ubgi_command_plays_exactly_as_our_engine_does(command, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    opponent = f"ubgi:{shlex.quote(sys.executable)} -m bot ubgi --player lin-3"
    words = "--player", "lin-3", "--opponent", opponent, "--time", 0, "--opponent-time", 0, "--games", 4, "--json"
    summary = json.loads(command("match", *words)[1])
    assert summary["luck_adjusted_points_per_game"] == {"points": 0, "standard_error": 0}  # the dice are mirrored
    assert (summary["won"], summary["cubeless"], summary["opponent"][-7:]) == (2, True, "(lin-3)")


def test_a_stronger_side_is_found_significant_and_taking_luck_out_narrows_the_error(command):
    words = "--player", "lin-2", "--opponent", "strong", "--time", 0, "--games", 20, "--seed", 1, "--cubeless", "--json"
    summary = json.loads(command("match", *words)[1])
    assert (summary["significant"], summary["stronger"]) == (True, "opponent")
    assert summary["luck_adjusted_points_per_game"]["standard_error"] < summary["standard_error"]
    assert describe(summary).endswith("strong alone is stronger.")


def test_matches_with_the_cube_are_played_and_saved(command, tmp_path):
    words = "--opponent", "hidden-10", "--time", 0, "--length", 3, "--matches", 3, "--seed", 1, "--save", tmp_path
    output = command("match", *words)[1]
    matches = [rg.read_match(path) for path in tmp_path.iterdir()]
    won = sum(match.score[match.names[1].startswith("strong")] >= 3 for match in matches)
    assert f"won {won} and lost {3 - won} 3-point matches" in output
    assert "not significant" in output
    assert "double" in {words for match in matches for *_, words in match.actions()}


def test_the_error_takes_pairs_as_the_samples():
    side, game = SimpleNamespace(name="a"), SimpleNamespace(games=[None])
    summary = Duel((side, side), 0, True, 0).summary([DuelResult(points, 0.5, game) for points in (3, -1, 1, -1) * 5])
    assert summary["luck_adjusted_points_per_game"] == {"points": 0, "standard_error": 0.1667}
    assert margin_95(Estimate(0, 1), 10) == pytest.approx(2.262, abs=0.005)  # from a table of Student's t


STUB = "ubgi:sh -c 'while read a b; do case $a in ubgi) echo ubgiok;; isready) echo readyok;; go) %s;; esac; done'"


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        (["--opponent", STUB % "echo bestmove 24/1"], 1, "'24/1' is not a legal play"),
        (["--opponent", STUB % "exit"], 1, "ended before it answered `go role chequer`"),
        (["--opponent", STUB % "echo error unsupported"], 1, "with 'error unsupported'"),
        (["--opponent", "ubgi:no-such-program"], 2, "cannot start"),
        (["--opponent", "lin-1", "--games", 2, "--length", 3], 2, "either --games"),
        (["--player", "ubgi:sh"], 2, "against gnubg"),
    ],
)
def test_a_side_that_fails_is_named(command, words, status, cause):
    found, _, errors = command("match", "--time", 0, *words)
    assert (found, cause in errors) == (status, True), errors
