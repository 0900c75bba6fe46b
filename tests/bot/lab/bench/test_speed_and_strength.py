import json
import sys

import pytest
from typer.testing import CliRunner

from bot.cli.main import app
from bot.thinker.player import LoadedPlayer
from engine.errors import InputError
from tests.bot.lab.bench.graded import needs_sage, write_lines
from tests.engine.rules.support import needs_gnubg

QUICKLY = "--repeats", "2", "--time", "0.01"


def bench(*words):
    result = CliRunner().invoke(app, ["bench", *map(str, words)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout) if "--json" in words else result.stdout


@pytest.fixture
def graded(tmp_path):
    return write_lines(tmp_path / "graded.jsonl")


@pytest.fixture
def no_peers(monkeypatch):
    monkeypatch.setitem(sys.modules, "bgsage", None)
    monkeypatch.setattr("shutil.which", lambda *_, **__: None)


@needs_gnubg
@needs_sage
def test_speed_beside_both_peers():
    speed = bench("speed", *QUICKLY, "--json")
    rates = {name: rate["mean"] for name, rate in speed["per_second"].items()}
    assert len(rates) == 9 and min(rates.values()) > 0 and not speed["absent"]
    for name in ("fast_evaluations", "strong_evaluations", "fast_decisions"):
        # With two repeats the samples are the mean ± its error, so each ratio lies between these.
        ours, theirs = speed["per_second"][name], speed["per_second"][f"gnubg_{name.partition('_')[2]}"]
        low, high = (
            (ours["mean"] + sign * ours["standard_error"]) / (theirs["mean"] - sign * theirs["standard_error"])
            for sign in (-1, 1)
        )
        assert low <= speed["times_gnubg"][name]["mean"] <= high


def test_absent_peers_are_said_to_be_absent(no_peers, graded):
    speed, strength = bench("speed", *QUICKLY), bench("strength", graded, "--peers")
    for text in (speed, strength):
        assert "GNU Backgammon is not installed" in text and "Open Sage is not installed" in text
    assert "Evaluations, fast net" in speed and "Evaluations, gnubg" not in speed
    assert "10.00 ± 5.77" in strength


def test_one_time_option_takes_several_budgets(graded):
    runs = bench("strength", "--time", "0.02", "0", graded, "--time", "0.01", "--look-ahead", "--json")["runs"]
    assert [run["level"] for run in runs] == ["net alone", "0.01 s", "0.02 s", "2-ply"]
    assert [run["loss"] for run in runs] == pytest.approx([0.02] * 4)


def test_strength_on_a_worker(graded):
    (run,) = bench("strength", graded, "--workers", "1", "--time", "0.2", "--first", "2", "--json")["runs"]
    assert (run["player"], run["loss"]) == ("Rollgammon (1 worker)", pytest.approx(0.02))


@needs_gnubg
@needs_sage
def test_peers_are_measured_once_and_plotted_with_later_runs(graded, tmp_path):
    saved, picture = tmp_path / "saved.json", tmp_path / "plot.png"
    bench("strength", graded, "--cubeless", "--peers", "--save", saved)
    bench("strength", graded, "--cubeless", "--time", "0.01", "--save", saved)
    runs = bench("strength", graded, "--cubeless", "--load", saved, "--plot", picture, "--json")["runs"]
    assert [run["level"] for run in runs] == ["net alone", "0.01 s", *(f"{plies}-ply" for plies in (0, 1, 2, 1, 2, 3))]
    assert [run["loss"] for run in runs] == pytest.approx([0.02] * 8)
    assert picture.read_bytes().startswith(b"\x89PNG")


@needs_gnubg
@needs_sage
def test_values_are_scored_by_their_distance_beside_the_peers(tmp_path):
    """The opening is worth about 0.08 to the side on roll, so these grades are 0.42 and 0.58 off."""
    lines = [{"position": "4HPwATDgc/ABMA", "cubeless_equity": equity} for equity in (0.5, -0.5)]
    values, saved = write_lines(tmp_path / "values.jsonl", lines), tmp_path / "saved.json"
    bench("strength", values, "--peers", "--save", saved, "--plot", tmp_path / "plot.png")
    runs = bench("strength", values, "--load", saved, "--json")["runs"]
    assert [run["error"]["mean"] for run in runs] == pytest.approx([0.5] * 7)
    assert [run["worst"][0]["loss"] for run in runs] == pytest.approx([0.58] * 7, abs=0.025)


def test_saving_never_overwrites_another_kind_of_file(graded):
    before = graded.read_bytes()
    with pytest.raises(InputError, match="not a file of results"):
        bench("strength", graded, "--save", graded)
    assert graded.read_bytes() == before


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--time", "0", "-1"], "--time must be"),
        (["--plot", "plot.txt"], "ends in .png"),
        (["--plot", "nowhere/plot.png"], "no folder"),
        (["--save", "nowhere/saved.json"], "cannot write"),
        (["--load", "nowhere.json"], "cannot read"),
        (["--strong-net", "nowhere.npz"], "no file"),
    ],
)
def test_bad_options_are_refused(graded, words, cause):
    with pytest.raises(InputError, match=cause):
        bench("strength", graded, *words)


def test_a_one_layer_player_keeps_its_cubeless_trials_as_in_analyze(graded, monkeypatch):
    def load(*arguments):
        players.append(real_load(*arguments))
        return players[-1]

    players, real_load = [], LoadedPlayer.load
    monkeypatch.setattr(LoadedPlayer, "load", load)
    bench("strength", graded, "--player", "lin-1")
    bench("strength", graded)
    assert [player.settings.cubeless for player in players] == [True, False]
