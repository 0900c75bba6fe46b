"""What a release has stored must open in every later one. Never change the files in `version_1`; add a folder.

The nets, the records and the paper's results have tests of their own.
"""

import json
import shutil
import sqlite3
import tomllib
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from bot.config.load import load_toml
from bot.daemon.state import MemoryFile
from bot.lab.bench.cases import read_cases
from bot.lab.bench.results import Results
from bot.web.analysis import SavedRollout
from bot.web.play.saved import SavedPageMatch
from engine.rules.boards import to_boards
from engine.rules.position import OPENING
from engine.rules.referee import Referee
from engine.train.checkpoint import State
from engine.train.recipe import Recipe
from engine.train.run import TrainingRun
from protocols.fibs.crawford import CrawfordMemory
from tests.bot.club.conftest import venue  # noqa: F401
from tests.bot.lab.bench.graded import write_lines

FILES = Path(__file__).parent / "version_1"


def holds(opened, stored):
    """A later version may add keys."""
    if isinstance(stored, dict):
        return all(key in opened and holds(opened[key], value) for key, value in stored.items())
    if isinstance(stored, list):
        return len(opened) == len(stored) and all(map(holds, opened, stored))
    return opened == stored


def test_the_daemons_state(tmp_path):
    (tmp_path / "servers").mkdir()
    shutil.copy(FILES / "server.json", tmp_path / "servers" / "club.json")
    memory, told = MemoryFile(tmp_path, "club").memory, []
    assert holds(memory.model_dump(mode="json"), json.loads((FILES / "server.json").read_text()))
    CrawfordMemory(memory.protocol_state, told.append).note("bob", 5, (0, 0), False)
    assert holds(json.loads(told[0].state)["games"], json.loads(memory.protocol_state)["games"])


async def test_the_clubs_accounts_match_and_tournament(venue, tmp_path):  # noqa: F811
    with closing(sqlite3.connect(tmp_path / "club.sqlite3")) as database:
        database.executescript((FILES / "club.sql").read_text())
    await venue.open(state_dir=tmp_path, auto_register=False)
    alice, bob = await venue.login("alice"), await venue.login("bob")
    assert alice.greeting[-1] == "12 TourneyBot T7R1M1 (3-pt): alice (1500) vs. bob (1500)"
    await alice.sit_down_with(bob)
    assert "you=352.000 opponent=360.000 running=opponent" in alice.transcript


def test_saved_strength_results(tmp_path):
    results = Results("graded.jsonl", read_cases(write_lines(tmp_path / "graded.jsonl")), cubeless=True)
    results.load(FILES / "strength.json")
    assert holds([run.model_dump() for run in results.runs], json.loads((FILES / "strength.json").read_text())["runs"])


def test_a_recipe():
    opened = load_toml(FILES / "recipe.toml", Recipe).model_dump(mode="json")
    assert holds(opened, tomllib.loads((FILES / "recipe.toml").read_text()))


@pytest.mark.slow
def test_a_checkpoint(tmp_path):
    """It is spelt out here, since even a tiny net's is too large to keep."""
    tally = {
        "stage": 0,
        "stage_labels": 1000,
        "labels": 1000,
        "rounds": 2,
        "cpu_seconds": 9,
        "best_loss": {"fast": 1},
    }
    about = {"format": 1, "tally": tally, "steps": {"strong": 5, "fast": 7}}
    rng, arrays = np.random.default_rng(0), {}
    for net, shapes in {"strong": [(273, 4), (5, 6)], "fast": [(209, 2), (3, 6)]}.items():
        for layer, (rows, columns) in enumerate(shapes):
            for name in ("layer", "average", "momentum", "variance"):
                arrays[f"{net}.{name}{layer}"] = rng.random((rows, columns), np.float32) / 10
            for name, size in (("left", rows), ("left_basis", rows), ("right", columns), ("right_basis", columns)):
                arrays[f"{net}.{name}{layer}"] = np.eye(size, dtype=np.float32)
    window = {"boards": to_boards([OPENING] * 2), "chances": np.full((2, 6), 1 / 6, np.float32)}
    np.savez(tmp_path / "checkpoint.npz", about=np.frombuffer(json.dumps(about).encode(), np.uint8), **window, **arrays)

    recipe = load_toml(FILES / "recipe.toml", Recipe)
    state = State(recipe)
    state.restore(tmp_path / "checkpoint.npz")
    assert holds(vars(state.tally), tally)
    assert (state.learners["fast"].steps, len(state.window)) == (7, 2)
    assert np.array_equal(state.learners["strong"].averages[1], arrays["strong.average1"])
    with ThreadPoolExecutor(1) as executor:
        (last,) = TrainingRun(recipe, tmp_path, None).train(executor, checkpoint_seconds=1e9)
    assert last.labels >= 1500


def test_a_match_on_the_page_with_its_dice_to_come():
    saved = SavedPageMatch.model_validate_json(text := (FILES / "page-match.json").read_text())
    assert holds(saved.model_dump(mode="json"), json.loads(text))
    assert Referee.restore(saved.referee, dice := saved.dice()).position(1).pips == (160, 160)
    assert [dice() for _ in range(3)] == [(1, 2), (6, 2), (4, 6)]


def test_a_rollout_on_the_page():
    saved = SavedRollout.model_validate_json(text := (FILES / "page-rollout.json").read_text())
    assert holds(saved.model_dump(mode="json"), json.loads(text))
