import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from engine.evaluate.net import DATA

START = "4HPwATDgc/ABMA"
XGID, MATCH = "XGID=-b----E-C---eE---c-e----B-:0:0:1:41:3:0:0:7:10", "cAnmAAAAGAAA"
ROOT = Path(__file__).parents[3]


def test_plays_are_shown_under_the_board(rollgammon):
    status, out, _ = rollgammon("analyze", START, "--dice", "31", "--time", "0")
    assert status == 0
    assert out.index("X to play 3-1") < out.index(" 1. 8/5 6/5")


def test_without_dice_the_cube_is_judged(rollgammon):
    assert "No double, take." in rollgammon("analyze", START, "--time", "0")[1]


def test_a_batch_answers_every_line_in_order_and_goes_on_after_a_bad_one(rollgammon, tmp_path):
    questions = [
        {"position": START, "dice": [3, 1]},
        {"position": "nonsense"},
        {"position": "XGID=-b----E-C---eE---c-e----B-:0:0:1:00:0:0:0:7:10"},
        {"position": "XGID=-N-----------------bbbbbeA:0:0:1:00:0:0:0:7:10", "dice": [5, 5]},
    ]
    path = tmp_path / "batch.jsonl"
    path.write_text("\r\n\r\n".join(map(json.dumps, questions)), encoding="utf-16")
    status, out, _ = rollgammon("analyze", "--batch", path, "--time", "0")
    play, bad, cube, blocked = map(json.loads, out.splitlines())
    assert status == 2
    assert [play[key] for key in ("play", "after", "legal_plays", "trials")] == ["8/5 6/5", "sGfwATDgc/ABMA", 16, 0]
    assert (bad["error"].startswith("not a position id"), bad["line"]) == (True, 3)
    assert (cube["double"], cube["take"]) == (False, True)
    assert (blocked["play"], blocked["legal_plays"]) == ("", 0)


def answers(printed):
    return [
        {key: value for key, value in json.loads(line).items() if key != "seconds"} for line in printed.splitlines()
    ]


@pytest.mark.parametrize(
    "words", [[XGID.removeprefix("XGID=")], [START, MATCH], f"Position ID: {START} Match ID: {MATCH}".split()]
)
def test_a_position_is_taken_as_the_shell_hands_it_over(rollgammon, words):
    status, out, _ = rollgammon("analyze", *words, "--time", "0", "--json")
    assert (status, answers(out)) == (0, answers(rollgammon("analyze", XGID, "--time", "0", "--json")[1]))


ENTRIES = [{"position": XGID}, f"{START}:{MATCH}", {"position": START, "match_id": MATCH}]


@pytest.mark.parametrize(
    "text",
    [
        f"{XGID}\n\n{START} {MATCH}\n{json.dumps(ENTRIES[2])}",
        json.dumps(ENTRIES).replace("/", "\\/"),
        "\n" + json.dumps(ENTRIES, indent=2) + "\n",
        json.dumps([{"position": XGID, "note": "x" * 30_000}] * 3),
    ],
    ids=["bare ids", "array", "indented array", "long array"],
)
def test_a_batch_may_be_bare_ids_or_one_array(rollgammon, tmp_path, text):
    (path := tmp_path / "batch").write_text(text)
    status, out, _ = rollgammon("analyze", "--batch", path, "--time", "0")
    assert (status, answers(out)) == (0, 3 * answers(rollgammon("analyze", XGID, "--time", "0", "--json")[1]))


@pytest.mark.parametrize(
    ("text", "bad_lines"),
    [
        (f"{XGID},31\n{START}", [1, None]),
        (f"Position ID: {START}\nMatch ID: {MATCH}", [1, 2]),
        (f'["{START}", [3, 1]]\n{START}\n["{START}"]', [1, None, 3]),
        (f'[\n{{"position":\n"{START}"}},\n\n5, "{START}"]', [None, 5, None]),
        (f'[\n"{START}",\n"{START}"', [3]),
        (f'[\n"{START}",\n"\0",\n"{START}"]', [3]),
        ("[" * 50_000 + f"\n{START}", [1, None]),
    ],
    ids=range(7),
)
def test_no_entry_of_a_batch_is_half_read(rollgammon, tmp_path, text, bad_lines):
    (path := tmp_path / "batch").write_text(text)
    status, out, _ = rollgammon("analyze", "--batch", path, "--time", "0")
    assert (status, [answer.get("line") for answer in answers(out)]) == (2, bad_lines)


def test_a_seed_and_a_number_of_trials_give_one_result_with_and_without_workers(rollgammon, tmp_path):
    config = tmp_path / "bot.toml"
    config.write_text("[engine]\nconfidence = 0.999999999999\nindifference = 0.0\ndepth = 3\nseed = 1\n")

    def candidates(*options):
        out = rollgammon("analyze", START, "--dice", "43", "--trials", "9", "--config", config, "--json", *options)[1]
        return json.loads(out)["candidates"]

    assert candidates()[0]["trials"] == 9
    assert candidates("--workers", "1") == candidates() != candidates("--seed", "2")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["analyze"], "either a position or --batch"),
        (["analyze", XGID, "31"], "'31' is no part of the position"),
        (["analyze", START, "--dice", "70"], "dice must be"),
        (["analyze", START, "--time", "nan"], "--time must be"),
        (["analyze", START, "--workers", "-1"], "workers"),
        (["analyze", START, "--scheduler", "nowhere"], "HOST:PORT"),
        (["analyze", START, "--net", __file__], "cannot use the net"),
        (["analyze", START, "--net", __file__, "--workers", "1"], "cannot use the net"),
        (["analyze", "--batch", "absent.jsonl"], "cannot read absent.jsonl"),
        (["match", "--opponent", "gnubg:9"], "gnubg:PLIES"),
        (["worker", "--scheduler", "tls://127.0.0.1:1"], "needs a CA file"),
    ],
)
def test_bad_input_gets_one_line(rollgammon, arguments, message):
    status, out, err = rollgammon(*arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_a_strong_net_of_ones_own_is_said_to_have_the_shipped_shortlist(rollgammon, tmp_path, caplog):
    for name, options in (("alone", ()), ("paired", ("--fast-net", DATA / "fast.npz"))):
        net = shutil.copy(DATA / "fast.npz", tmp_path / f"{name}.npz")
        assert rollgammon("analyze", START, "--dice", "31", "--time", "0", "--net", net, *options)[0] == 0
    assert "The shipped fast net shortlists the plays for alone.npz" in caplog.text
    assert "paired.npz" not in caplog.text


def test_a_plain_numpy_archive_gets_a_pointer_to_the_layout(rollgammon, tmp_path):
    np.savez(tmp_path / "mine.npz", weights=np.zeros((208, 6)))
    status, _, errors = rollgammon("analyze", START, "--net", tmp_path / "mine.npz")
    assert (status, "docs/training.md gives the layout" in errors, "damaged" in errors) == (2, True, False)


def test_a_line_is_answered_before_the_next_is_sent_and_dask_is_never_imported(tmp_path):
    command = [sys.executable, "-X", "importtime", "-m", "bot", "analyze", "--batch", "-", "--time", "0.01"]
    imports = tmp_path / "imports"
    with (
        imports.open("w") as log,
        subprocess.Popen(command, cwd=ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=log) as process,
    ):
        process.stdin.write(json.dumps({"position": START, "dice": [3, 1]}).encode() + b"\n")
        process.stdin.flush()
        assert json.loads(process.stdout.readline())["play"] == "8/5 6/5"
        process.stdin.close()
        assert process.wait() == 0
    modules = {line.rpartition("|")[2].strip() for line in imports.read_text().splitlines()}
    assert modules & {"numba", "dask", "distributed"} == {"numba"}
