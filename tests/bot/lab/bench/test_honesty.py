import json
from dataclasses import replace

import pytest

from bot.lab.bench.cases import plays_by_choice, read_cases
from bot.lab.bench.honesty import Honesty, Miss, misses_of
from engine.errors import UnreadableError
from engine.search.verdicts import Candidate, CubeVerdict, PlayVerdict
from tests.bot.lab.bench.graded import THREE_ONE, choice, cube_line, play_line, write_lines
from tests.bot.lab.bench.test_speed_and_strength import bench

CHANCES = (0.5, 0, 0, 0.5, 0, 0)
POINT, RUN, SPLIT = (choice(THREE_ONE, play) for play in ("8/5 6/5", "24/20", "24/23 24/21"))
PLAYS = play_line(THREE_ONE, {"8/5 6/5": 0.15, "24/20": 0.19}) | {"standard_errors": {POINT: 0.03, RUN: 0.0}}
CUBE = cube_line(0.7, 0.8) | {"standard_errors": {"no_double": 0.01, "double_take": 0.02, "difference": 0.03}}


def case_of(tmp_path, line):
    return read_cases(write_lines(tmp_path / "graded.jsonl", [line]))[0]


def test_a_gap_between_plays_is_measured_in_both_errors_and_only_where_both_were_rolled_out(tmp_path):
    plays = plays_by_choice(THREE_ONE)
    candidates = [
        Candidate(plays[name], equity, 0.04, 1, None) for name, equity in ((POINT, 1), (RUN, 0.94), (SPLIT, 0))
    ]
    verdict = PlayVerdict(tuple(candidates), 16, 3, CHANCES)
    assert misses_of(case_of(tmp_path, PLAYS), verdict) == [Miss(2.0, 0.36)]
    assert misses_of(replace(case_of(tmp_path, PLAYS), standard_errors={}), verdict) == []


@pytest.mark.parametrize(
    ("no_double", "double_take", "errors"), [(0.5, 0.9, 0.1 / 0.02), (0.6, 0.64, 0.06 / 0.03), (0.99, 1.5, 0.29 / 0.01)]
)
def test_the_closer_cube_decision_is_measured(tmp_path, no_double, double_take, errors):
    verdict = CubeVerdict(True, double_take < 1, False, False, 0, no_double, double_take, 1, 0.0, 1, CHANCES)
    assert misses_of(case_of(tmp_path, CUBE), verdict)[0].errors == pytest.approx(errors, abs=0.02)


def test_shares_of_misses():
    assert Honesty.of([Miss(size, 0.5) for size in (0.1, -2, 3, -4.5)]) == Honesty(4, 0.5, 0.25, 0.5)


def test_an_error_for_a_play_that_was_not_rolled_out_is_refused(tmp_path):
    with pytest.raises(UnreadableError, match="was not rolled out"):
        case_of(tmp_path, PLAYS | {"standard_errors": {SPLIT: 0.01}})


def test_wrong_labels_show_as_dishonest_errors_also_after_saving(tmp_path):
    graded, saved = write_lines(tmp_path / "graded.jsonl", [CUBE]), tmp_path / "runs.json"
    (run,) = bench("strength", graded, "--save", saved, "--json")["runs"]
    assert (run["honesty"]["cubes"]["gaps"], run["honesty"]["opening"]["beyond_four"]) == (1, 1)
    assert "Within 2 errors" in bench("strength", graded, "--load", saved)
    damaged = json.loads(saved.read_text())
    damaged["runs"][0]["misses"] *= 2
    saved.write_text(json.dumps(damaged))
    with pytest.raises(UnreadableError, match="damaged"):
        bench("strength", graded, "--load", saved)
