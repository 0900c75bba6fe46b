import json

import numpy as np
import pytest
from typer.testing import CliRunner

from bot.cli.main import app
from bot.lab.bench.paper.contestant import OPPONENT, Contestant, play_pairs
from bot.lab.bench.paper.report import trials_for_loss
from bot.lab.bench.paper.run import Journal
from bot.lab.estimate import Estimate, ratio_of
from engine.errors import InputError
from tests.bot.lab.bench.graded import LINES, write_lines


def paper(folder, *words, workers=0):
    small = "--first", 2, "--pairs", 1, "--time", 0.002, "--workers", workers, "--dir", folder
    result = CliRunner().invoke(app, ["bench", "paper", *map(str, (*small, *words))], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout) if "--json" in words else result.stdout


def test_a_run_on_dask_has_every_row_of_the_paper_and_is_not_run_twice(tmp_path):
    graded = write_lines(tmp_path / "graded.jsonl", LINES[:2])
    figures = paper(tmp_path, graded, "--json", workers=1)
    own, other = figures["sets"]
    assert (own["name"], other["name"]) == ("every-play-800.jsonl", "graded.jsonl")
    assert [row["depth"] for row in own["rows"]] == [0, 0, 0, 0, 11, 11, 7, 7]
    assert other["rows"][-1]["base_loss"]["mean"] == pytest.approx(0.02)
    assert [(each["base"]["games"], each["rollout"]["games"]) for each in figures["games"]] == [(20, 2)] * 3
    assert [row["saving"] is None for row in figures["pruning"]] == [True, True, True, False, False] * 2

    saved = (tmp_path / "results.jsonl").read_bytes()
    text = paper(tmp_path, graded, "--plot", tmp_path / "paper.png")
    assert (tmp_path / "results.jsonl").read_bytes() == saved
    assert all(words in text for words in ("hidden-80, 7 steps, thorough", "(0.00181)", "(-0.52)", "TD-Gammon 2.1"))
    assert (tmp_path / "paper.png").read_bytes().startswith(b"\x89PNG")


def test_a_killed_run_repeats_only_what_was_cut_off_and_other_settings_are_not_mixed_in(tmp_path):
    journal, only = tmp_path / "results.jsonl", ("--player", "Hidden_10", "--json")
    paper(tmp_path, *only)
    whole = journal.read_text().splitlines()
    assert len(whole) == 3
    journal.write_text("\n".join(whole)[:-20])
    paper(tmp_path, *only)
    assert len(Journal(tmp_path).results) == 3
    assert journal.read_text().splitlines()[:3] == [*whole[:2], whole[2][:-20]]
    paper(tmp_path, *only, "--time", 0.003)
    assert len(Journal(tmp_path).results) == 5


def test_a_format_1_journal_opens(tmp_path):
    (tmp_path / "results.jsonl").write_text(
        '{"format": 1, "task": "a1", "results": [["sGfwATDgc/ABMA", 36, 0.5, 9]]}\n'
    )
    assert Journal(tmp_path).results == {"a1": [["sGfwATDgc/ABMA", 36, 0.5, 9]]}


@pytest.mark.parametrize(("line", "cause"), [('{"format": 2}', "upgrade"), ("my notes", "line 1"), ("[]", "line 1")])
def test_a_foreign_journal_is_refused_and_kept(tmp_path, line, cause):
    (tmp_path / "results.jsonl").write_text(line)
    with pytest.raises(InputError, match=cause):
        paper(tmp_path)
    assert (tmp_path / "results.jsonl").read_text() == line


@pytest.mark.parametrize(
    ("words", "cause"),
    [(("--player", "lin-4"), "lin-3"), (("--player", "strong"), "no row"), (("--time", 0), "above 0")],
)
def test_bad_options(tmp_path, words, cause):
    with pytest.raises(InputError, match=cause):
        paper(tmp_path, *words)


def test_cube_decisions_are_refused(tmp_path):
    with pytest.raises(InputError, match="only money plays"):
        paper(tmp_path, write_lines(tmp_path / "cube.jsonl", LINES[2:]))


def test_a_player_against_itself_breaks_exactly_even_on_paired_dice():
    assert [(pair.points, pair.luck) for pair in play_pairs(OPPONENT, range(5))] == [(0, 0)] * 5


def test_luck_has_no_bias_and_takes_out_most_of_the_noise():
    pairs = play_pairs(Contestant("lin-3"), range(60))
    played, luck = Estimate.of(pair.points for pair in pairs), Estimate.of(pair.luck for pair in pairs)
    adjusted = Estimate.of(pair.points - pair.luck for pair in pairs)
    assert abs(luck.mean) < 3 * luck.standard_error
    assert adjusted.standard_error < played.standard_error / 2
    assert adjusted.mean < -3 * adjusted.standard_error


def test_a_ratio_has_no_error_when_every_pair_agrees():
    assert ratio_of(np.array([3.0, 6, 0]), np.array([1.0, 2, 0])) == Estimate(3, 0)
    assert ratio_of(np.array([1.0, 3]), np.array([1.0, 1])) == Estimate(2, 1)
    assert ratio_of(np.ones(2), np.zeros(2)) is None


@pytest.mark.parametrize(("loss", "trials"), [(0.03, 200), (0.02, 400), (0.05, 100), (0.001, 1600)])
def test_trials_at_equal_loss_are_never_extrapolated(loss, trials):
    assert trials_for_loss(loss, [0.04, 0.02, 0.01], [100, 400, 1600]) == pytest.approx(trials)
