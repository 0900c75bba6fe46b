import json

import pytest

from bot.lab.bench.cases import digest_of, read_cases
from bot.lab.bench.phases import phase_of
from bot.lab.bench.results import Results, Run
from engine.errors import InputError
from engine.rules.position import OPENING, Position
from tests.bot.lab.bench.graded import LINES, THREE_ONE, choice, cube_line, write_lines


def test_a_play_loses_its_distance_from_the_best_and_a_rollout_overrides_an_estimate(tmp_path):
    (case,) = read_cases(write_lines(tmp_path / "graded.jsonl"), first=1)
    assert case.best == choice(THREE_ONE, "24/20")
    assert case.losses[choice(THREE_ONE, "8/5 6/5")] == pytest.approx(0.04)
    assert case.losses[choice(THREE_ONE, "13/9")] == pytest.approx(1.19)


@pytest.mark.parametrize(
    ("no_double", "double_take", "losses"),
    [(0.6, 0.3, [0.3, 1.0, 0.0, 0.7]), (0.7, 0.9, [0.0, 0.1, 0.2, 0.3]), (1.1, 1.5, [0.6, 0.1, 0.5, 0.0])],
)
def test_a_cube_action_loses_the_doublers_error_plus_the_takers(tmp_path, no_double, double_take, losses):
    (case,) = read_cases(write_lines(tmp_path / "cube.jsonl", [cube_line(no_double, double_take)]))
    actions = ["double, take", "double, pass", "no double, take", "no double, pass"]
    assert [case.losses[action] for action in actions] == pytest.approx(losses)


@pytest.mark.parametrize(
    ("has_double", "has_take", "losses"),
    [(True, True, [0.3, 0.7]), (True, False, [0.3]), (False, True, [0.7]), (False, False, [])],
)
def test_a_cube_line_counts_once_for_each_side_that_has_a_decision(tmp_path, has_double, has_take, losses):
    line = cube_line(0.6, 0.3) | {"has_double": has_double, "has_take": has_take}
    case, _ = read_cases(write_lines(tmp_path / "cube.jsonl", [line, LINES[0]]))
    assert case.loss_by_decision("double, pass") == pytest.approx(losses)
    assert not any(case.loss_by_decision("no double, take"))


def test_only_a_play_that_was_rolled_out_has_a_sure_loss(tmp_path):
    results = Results("graded", read_cases(write_lines(tmp_path / "graded.jsonl", [LINES[0]] * 2)), cubeless=False)
    choices = [choice(THREE_ONE, "8/5 6/5"), choice(THREE_ONE, "13/9")]
    run = Run(player="a", level="b", is_peer=False, processor="c", cpu_seconds=1, choices=choices)
    assert results.losses(run) == pytest.approx([0.04, 1.19])
    assert results.losses(run, only_sure=True) == pytest.approx([0.04, 0])


def test_lines_that_only_look_ahead_labelled_are_left_out_before_the_first_are_counted(tmp_path):
    path = write_lines(tmp_path / "tiers.jsonl", [LINES[0] | {"tier": "3P"}, LINES[2] | {"tier": "3T"}, LINES[1]])
    assert [case.kind for case in read_cases(path, first=1, only_rolled_out=True)] == ["cube"]


def test_a_play_that_is_not_listed_is_worth_the_others(tmp_path):
    (case,) = read_cases(write_lines(tmp_path / "people.jsonl", [LINES[0] | {"estimated": {}, "others": -0.5}]))
    assert case.loss(choice(THREE_ONE, "13/9")) == pytest.approx(0.69)


def test_the_digest_follows_the_grades_and_not_the_layout(tmp_path):
    plain = digest_of(read_cases(write_lines(tmp_path / "plain.jsonl")))
    windows = tmp_path / "windows.jsonl"
    windows.write_bytes("\r\n\r\n".join(json.dumps(line, sort_keys=True) for line in LINES).encode("utf-16"))
    assert digest_of(read_cases(windows)) == plain
    regraded = write_lines(tmp_path / "regraded.jsonl", [*LINES[:2], cube_line(0.5, 0.11)])
    assert digest_of(read_cases(regraded)) != plain


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ([], "each line is one object"),
        ({"position": "4HPwATDgc/ABMA", "dice": [3, 1], "legal_plays": 16}, "no grades"),
        (LINES[0] | {"dice": None}, "no grades"),
        (LINES[0] | {"dice": [7, 1]}, "dice must be"),
        (LINES[0] | {"dice": [6, 6]}, "no legal play leads to"),
        (LINES[0] | {"estimated": {}}, 'has no equity, and there is no "others"'),
        ({"position": "4HPwATDgc/ABMA", "cubeless_equity": 0.1}, "two files"),
        (LINES[0] | {"rolled_out": [1]}, "rolled_out"),
        (LINES[2] | {"no_double": float("nan")}, "no_double"),
        (LINES[2] | {"has_double": True}, "or neither"),
        (LINES[2] | {"double_take": "0,3"}, "double_take"),
    ],
)
def test_a_bad_line_is_named(tmp_path, line, cause):
    with pytest.raises(InputError, match=f"line 2: .*{cause}"):
        read_cases(write_lines(tmp_path / "bad.jsonl", [LINES[0], line]))


def test_an_empty_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds no decisions"):
        read_cases(write_lines(tmp_path / "empty.jsonl", []))


@pytest.mark.parametrize(
    ("position", "phase"),
    [
        (OPENING, "opening"),
        (Position.of({20: 2, 13: 3, 8: 4, 6: 4, 5: 2}, {13: 3, 8: 4, 6: 4, 4: 4}), "middle game"),
        (Position.of({8: 5, 6: 5, 5: 5}, {24: 2, 22: 2, 13: 5, 6: 6}), "back game"),
        (Position.of({25: 1, 24: 3, 22: 1, 13: 4, 6: 6}, {13: 5, 8: 4, 6: 6}), "many back"),
        (Position.of({25: 1, 2: 4, 1: 4}, {13: 5, 8: 4, 6: 6}), "containment"),
        (Position.of({6: 4, 5: 4, 4: 4}, {24: 2, 6: 7, 5: 6}), "late contact"),
        (Position.of({9: 5, 6: 10}, {6: 15}), "race"),
        (Position.of({6: 15}, {9: 5, 6: 10}), "bear-off"),
    ],
)
def test_phases(position, phase):
    assert phase_of(position) == phase
