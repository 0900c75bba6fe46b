"""`train`, `train-players`, `make-validation`, and `bench strength` on the shipped decisions."""

import json
import sys
from pathlib import Path

import psutil
import pytest

from bot.config.load import load_toml
from bot.lab import loopback
from bot.lab.training import NARROW
from engine.evaluate.net import DATA, load_net
from engine.rules.ids import position_id, read_position_id
from engine.rules.plays import legal_plays
from engine.train.recipe import Recipe
from engine.train.run import TrainingRun
from engine.train.starts import odd_boards
from tests.bot.fakes import until

RECIPE = """
strong = {{ hidden = [8], features = true }}
fast = {{ hidden = [8], features = true }}
[[stages]]
method = "td"
labels = {labels}
plays = "fast"
strong_uses = 1
batch = 256
round = 1000
window = 4000
"""
ENDLESS = 10**12
FEW_BOARDS = 3000
"""A run measures each net that it writes on many boards, which takes seconds and is not what these tests are about."""
BRISK_COMMAND = f"""
import bot.cli.main, engine.train.run
engine.train.run._BOARDS_FOR_WRITTEN_NETS = {FEW_BOARDS}
bot.cli.main.main()
"""


@pytest.fixture(autouse=True)
def few_boards(monkeypatch):
    monkeypatch.setattr("engine.train.run._BOARDS_FOR_WRITTEN_NETS", FEW_BOARDS)


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.timeout(900)
async def test_training_on_a_worker_is_killed_and_resumes_from_its_checkpoint(tmp_path, monkeypatch):
    def checkpoints():
        whole_lines = log.read_text().split("\n")[:-1] if log.exists() else []
        return [json.loads(line)["labels"] for line in whole_lines]

    def training(labels):
        recipe.write_text(RECIPE.format(labels=labels))
        files = f"--dir={folder}", f"--recipe={recipe}", f"--validation={validation}"
        command = [sys.executable, "-c", BRISK_COMMAND, "train", *files, "--workers=1", "--checkpoint-seconds=0"]
        return loopback.ChildProcess(command, tmp_path / f"{labels}.log")

    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[3]))
    folder, recipe, validation = tmp_path / "run", tmp_path / "recipe.toml", tmp_path / "validation.jsonl"
    log = folder / "log.jsonl"
    validation.write_text("\n".join((DATA / "validation.jsonl").read_text().splitlines()[:5]))

    async with training(ENDLESS) as killed:
        await until(lambda: len(checkpoints()) >= 2 or not killed.is_running, 600)
        assert killed.is_running, killed.log.read_text()
        children = psutil.Process(killed.process.pid).children(recursive=True)
    assert children
    await until(lambda: all(map(has_ended, children)))
    before, saved = checkpoints(), TrainingRun(load_toml(recipe, Recipe), folder, None).labels_made
    assert saved >= before[-1]

    async with training(saved + 1) as resumed:
        await until(lambda: not resumed.is_running, 240)
    assert resumed.process.returncode == 0, resumed.log.read_text()
    assert "Training from nothing" in killed.log.read_text()
    assert "Resuming" in resumed.log.read_text()
    [last] = checkpoints()[len(before) :]
    assert last > saved
    assert all(0 < load_net(folder / f"{name}.npz").about["labels"] <= last for name in ("strong", "fast"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (RECIPE.format(labels=0), "labels"),
        (RECIPE.format(labels=1).replace('"td"', '"guess"'), "method"),
        (RECIPE.format(labels=1) + "colour = 1", "colour"),
        ("stages = [", "recipe.toml"),
    ],
    ids=["no labels", "unknown method", "unknown key", "not TOML"],
)
def test_a_bad_recipe_gets_one_line_and_nothing_is_written(rollgammon, tmp_path, text, cause):
    (recipe := tmp_path / "recipe.toml").write_text(text)
    status, out, err = rollgammon("train", "--recipe", recipe, "--dir", tmp_path / "run")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err.replace(str(tmp_path), "")
    assert not (tmp_path / "run").exists()


def test_all_the_base_players_nets_are_trained(rollgammon, tmp_path, monkeypatch):
    (recipe := tmp_path / "recipe.toml").write_text(RECIPE.format(labels=1000))
    monkeypatch.setattr("bot.lab.training.PLAYERS_RECIPE", recipe)
    (tmp_path / "validation.jsonl").write_text("\n".join((DATA / "validation.jsonl").read_text().splitlines()[:20]))
    monkeypatch.setattr("bot.lab.training.DATA", tmp_path)
    assert rollgammon("train-players", "--dir", tmp_path, "--choices", 100)[0] == 0
    shapes = {path.name: load_net(path).shape for path in tmp_path.glob("*.npz")}
    assert shapes.keys() == {path.name for path in (DATA / "players").glob("*.npz")}
    assert (shapes["lin-1.npz"], shapes["hidden-80.npz"]) == ("208-6", "272-8-6")


def test_validation_decisions_grade_every_legal_play_and_the_bench_reads_them(rollgammon, tmp_path):
    status, out, _ = rollgammon("make-validation", 2, "--workers", 0)
    cases = [json.loads(line) for line in out.splitlines()]
    assert (status, len(cases)) == (0, 2)
    for case in cases:
        plays = legal_plays(read_position_id(case["position"]), tuple(case["dice"]))
        assert case["rolled_out"]
        assert sorted([*case["rolled_out"], *case["estimated"]]) == sorted(
            position_id(play.result.flipped()) for play in plays
        )
    (path := tmp_path / "validation.jsonl").write_text(out)
    assert rollgammon("bench", "strength", path, "--cubeless")[0] == 0


def test_cubeful_validation_decisions_are_read_by_the_bench(rollgammon, tmp_path):
    status, out, _ = rollgammon("make-validation", 2, "--cubeful", "--workers", 0)
    (path := tmp_path / "validation.jsonl").write_text(out)
    assert (status, out.count(':"sound"') + out.count(':"styled"')) == (0, 2)
    assert json.loads(rollgammon("bench", "strength", path, "--json")[1])["runs"][0]["loss"] < 0.1


def test_training_goes_on_from_the_shipped_nets_or_says_why_it_cannot(rollgammon, tmp_path):
    (validation := tmp_path / "few.jsonl").write_text(
        "\n".join((DATA / "validation.jsonl").read_text().split("\n")[:9])
    )
    (recipe := tmp_path / "recipe.toml").write_text(RECIPE.format(labels=1))
    options = "--recipe", recipe, "--validation", validation, "--dir", tmp_path / "run"
    for start, cause in (("shipped", "cannot grow"), (tmp_path / "nowhere", "cannot read the net")):
        status, _, err = rollgammon("train", "--from", start, *options)
        assert (status, cause in err) == (2, True)
    further = (DATA / "further.toml").read_text().partition("[[stages]]")[0]
    recipe.write_text(further + '[[stages]]\nmethod = "backup"\nlabels = 1\nround = 100\nwindow = 100\nstrong_uses = 0')
    assert rollgammon("train", "--from", "shipped", *options)[0] == 0
    boards = odd_boards(100)
    grown, shipped = (load_net(folder / "strong.npz").plain_chances(boards) for folder in (tmp_path / "run", DATA))
    assert grown == pytest.approx(shipped, abs=1e-3)


def test_a_recipe_and_a_checkpoint_with_the_narrow_shapes_go_on_from_the_narrow_nets(rollgammon, tmp_path):
    (validation := tmp_path / "one.jsonl").write_text((DATA / "validation.jsonl").read_text().split("\n")[0])
    shapes = (NARROW / "further.toml").read_text().partition("[[stages]]")[0]
    stage = '[[stages]]\nmethod = "backup"\nlabels = 1\nround = 100\nwindow = 100\nstrong_uses = 0\n'
    (recipe := tmp_path / "recipe.toml").write_text(shapes + stage + stage)
    command = "train", "--from", "shipped", "--validation", validation, "--dir", tmp_path / "run"
    assert rollgammon(*command, "--recipe", recipe)[0] == 0
    written, narrow = (load_net(folder / "strong.npz") for folder in (tmp_path / "run", NARROW))
    assert written.hidden == (1024, 384, 256, 128)
    assert written.plain_chances(odd_boards(100)) == pytest.approx(narrow.plain_chances(odd_boards(100)), abs=1e-3)

    status, _, err = rollgammon(*command)  # The checkpoint is past the one stage of the default recipe.
    assert (status, "Resuming" in err) == (0, True)


def test_without_a_file_strength_is_measured_on_the_shipped_decisions(rollgammon):
    def loss(*words):
        status, out, _ = rollgammon("bench", "strength", *words, "--first", 20, "--time", 0, "--json")
        [run] = json.loads(out)["runs"]
        assert (status, run["level"]) == (0, "net alone")
        return run["loss"]

    assert 0 <= loss() == loss(DATA / "validation.jsonl") < 0.05
    assert loss("--cubeless") == loss(DATA / "every-play-800.jsonl", "--cubeless")
