import json

import pytest

from bot.lab.bench.cases import read_cases
from bot.lab.bench.results import Results, Run
from bot.lab.bench.strength_report import draw, strength_fields, strength_text
from engine.errors import InputError
from tests.bot.lab.bench.graded import SIX_ONE, THREE_ONE, choice, write_lines


def run_of(level, cpu_seconds, cube_action, player="Rollgammon"):
    choices = [choice(THREE_ONE, "8/5 6/5"), choice(SIX_ONE, "13/7 8/7"), cube_action]
    is_peer = player != "Rollgammon"
    return Run(player=player, level=level, is_peer=is_peer, processor="Z80", cpu_seconds=cpu_seconds, choices=choices)


@pytest.fixture
def results(tmp_path):
    results = Results("graded.jsonl", read_cases(write_lines(tmp_path / "graded.jsonl")), cubeless=True)
    results.add(run_of("2-ply", 0.09, "no double, take", player="Peer"))
    results.add(run_of("net alone", 0.001, "no double, take"))
    results.add(run_of("1 s", 0.5, "double, take"))
    return results


def test_ratings_changes_phases_and_worst_decisions(results):
    quick, slow, peer = strength_fields(results, worst=5)["runs"]
    assert quick["pr"] == pytest.approx({"mean": 10, "standard_error": 10 / 3**0.5})  # of 20, 0 and 10
    assert slow["pr_change"] == pytest.approx({"mean": -10 / 3, "standard_error": 10 / 3})  # of 0, 0 and -10
    assert quick["pr_change"] is peer["pr_change"] is None
    assert quick["phases"] == {
        "opening": {"decisions": 2, "pr": pytest.approx({"mean": 10, "standard_error": 10})},
        "cube: opening": {"decisions": 1, "pr": {"mean": pytest.approx(10), "standard_error": None}},
    }
    worst = [(each["chosen"], each["best"]) for each in quick["worst"]]
    assert worst == [("8/5 6/5", "24/20"), ("no double, take", "double, take")]


def test_the_text_shows_the_boards_of_the_longest_own_run(results):
    text = strength_text(results, worst=5)
    assert "10.00 ± 5.77" in text and "-3.33 ± 3.33" in text
    assert "The worst decisions of Rollgammon, 1 s:" in text
    assert text.count("|BAR|") == 1 and "Chose 8/5 6/5; best is 24/20. Loss 0.040." in text


def test_the_plot_has_each_players_ratings_against_cpu_time(results):
    (axes,) = draw(results).axes
    lines = {line.get_label(): line.get_xydata().flatten().tolist() for line in axes.lines}
    assert lines["Rollgammon"] == pytest.approx([0.001, 10, 0.5, 20 / 3])
    assert lines["Peer"] == pytest.approx([0.09, 10])
    assert axes.get_xscale() == "log"
    assert [text.get_text() for text in axes.texts] == ["net alone", "1 s", "2-ply"]


def test_saved_runs_come_back_and_a_new_run_replaces_its_namesake(results, tmp_path):
    results.save(tmp_path / "saved.json")
    again = Results("renamed.jsonl", results.cases, cubeless=True)
    again.load(tmp_path / "saved.json")
    assert again.runs == results.runs
    again.add(run_of("net alone", 0.002, "double, pass"))
    assert [run.cpu_seconds for run in again.runs] == [0.002, 0.5, 0.09]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda saved: saved.update(digest="0"), "other decisions"),
        (lambda saved: saved.update(cubeless=False), "without --cubeless"),
        (lambda saved: saved.update(format=2), "upgrade"),
        (lambda saved: saved.clear(), "not a file of results"),
        (lambda saved: saved["runs"][0]["choices"].pop(), "do not fit"),
        (lambda saved: saved["runs"][0]["choices"].reverse(), "do not fit"),
        (lambda saved: saved["runs"][0].update(cpu_seconds=0), "damaged.*cpu_seconds"),
        (lambda saved: saved["runs"][0].update(player="\x1b[2J"), "damaged.*player"),
    ],
)
def test_results_that_do_not_belong_are_refused(results, tmp_path, change, cause):
    results.save(path := tmp_path / "saved.json")
    change(saved := json.loads(path.read_text()))
    path.write_text(json.dumps(saved))
    with pytest.raises(InputError, match=cause):
        results.load(path)
