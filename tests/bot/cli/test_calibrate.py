import json

import pytest

from bot.config.thinking import EngineSettings
from bot.lab import calibration
from bot.lab.estimate import Estimate
from bot.thinker.player import LoadedPlayer
from bot.thinker.strength import Calibration, Mistakes, shipped_calibration
from engine.review.appraiser import Appraiser
from engine.review.rating import performance_rating


@pytest.fixture
def quick_review(monkeypatch):
    monkeypatch.setattr("engine.review.appraiser.Appraiser", lambda: Appraiser(seconds=0))


@pytest.mark.parametrize("length", [1, 3])
def test_the_shipped_calibration_still_fits_the_shipped_nets(length):
    """If this fails, run `rollgammon calibrate`. The net alone grades, which finds a little less than a review."""
    player, appraiser = LoadedPlayer.load(EngineSettings()), Appraiser(seconds=0)
    mistakes = shipped_calibration().mistakes_at(20, length)
    samples = [calibration.play_itself(player, mistakes, length, str(seed), appraiser) for seed in range(20)]
    loss = sum(sample.loss - sample.excess_loss for sample in samples)
    assert performance_rating(loss, sum(sample.decisions for sample in samples), length) == pytest.approx(20, rel=0.2)


def test_without_inaccuracy_it_plays_as_the_net_does():
    sample = calibration.play_itself(LoadedPlayer.load(EngineSettings()), Mistakes(0), 3, "1", Appraiser(seconds=0))
    assert sample.decisions > 20
    assert (sample.loss, sample.excess_loss) == (pytest.approx(0, abs=0.02), 0)


def test_smoothing_keeps_a_power_law_and_draws_a_stray_rating_towards_it():
    inaccuracies = [0.005, 0.01, 0.02, 0.04, 0.08, 0.16]
    assert calibration.smoothed(inaccuracies, [2, 4, 8, 16, 32, 64]) == pytest.approx([2, 4, 8, 16, 32, 64])
    assert 8 < calibration.smoothed(inaccuracies, [2, 4, 10, 16, 32, 64])[2] < 9


def test_a_calibration_is_written(rollgammon, tmp_path, monkeypatch, quick_review):
    monkeypatch.setattr(calibration, "INACCURACIES", (0.0, 0.04, 0.15))
    status, _, errors = rollgammon("calibrate", "--output", tmp_path / "new.json", "--matches", 2)
    (_, careful), (_, careless), _ = Calibration.from_json((tmp_path / "new.json").read_text()).points
    assert (status, errors.count("plays at PR")) == (0, 3)
    assert careful < 1 < 8 < careless


def test_the_check_fails_with_a_calibration_that_is_wrong(rollgammon, monkeypatch, quick_review):
    monkeypatch.setattr("bot.thinker.strength.shipped_calibration", lambda: Calibration(((0.1, 1), (0.2, 40))))
    status, output, _ = rollgammon("calibrate", "--check", "--pr", 3, "--matches", 2, "--json")
    finding = json.loads(output)
    assert (status, finding["asked"], finding["matches"]) == (1, 3, 2)
    assert finding["pr"]["mean"] > 10


@pytest.mark.parametrize(
    ("found", "words"), [(8.4, "is NOT within"), (8.6, "is within"), (11.4, "is within"), (11.6, "is NOT within")]
)
def test_the_tolerance_is_15_percent_either_way(found, words):
    finding = calibration.Finding(10, Estimate(found, 0.2), 200, 20_000, 0.2, 0.1, 0.08, 0.5, "XGID")
    assert words in calibration.finding_text(finding)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "give either --output"),
        ("--check --pr 99", "there is no strength '99'"),
        ("--check --pr expert", "makes no mistakes on purpose"),
        ("--output nowhere/new.json", "in a folder that exists"),
        ("--output new.json --pr 3", "only for --check"),
    ],
)
def test_bad_options_are_refused(rollgammon, arguments, message):
    status, _, errors = rollgammon("calibrate", *arguments.split())
    assert (status, message in errors) == (2, True)
