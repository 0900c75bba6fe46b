import json
from dataclasses import replace

import pytest

from bot.config.thinking import EngineSettings
from bot.lab.bench.cases import read_cases
from bot.lab.bench.noise import ClosePair, NoiseRun, close_pairs, measure_noise, noise_fields, noise_text
from bot.thinker.player import LoadedPlayer
from engine.errors import InputError
from engine.evaluate.net import DATA
from engine.rules.position import OPENING, Position
from engine.rules.stakes import Situation

REFERENCES = DATA / "references.jsonl"


def test_the_variance_of_the_references_is_taken_out_of_the_squared_error():
    pairs = [replace(pair, standard_error=0.003) for pair in close_pairs(read_cases(REFERENCES, 12))[:2]]
    runs = [NoiseRun(0.1, 0, 0.1, [0.005, -0.013], [0.004] * 2), NoiseRun(1, None, 1, [0.003, 0.005], [0.004] * 2)]
    fields = noise_fields(pairs, runs, worst=1)
    short, long = fields["runs"]
    assert (short["mean_square_error"]["mean"], long["mean_square_error"]["mean"]) == pytest.approx((88, 8))
    assert (short["above_last_row"]["mean"], short["within_two_errors"]) == (pytest.approx(80), 0.5)
    assert short["worst"][0]["miss"] == -0.013
    assert "88.0 ± 72.0" in noise_text(fields)


def test_the_honesty_of_the_errors_is_also_given_for_back_games_alone():
    opening = ClosePair(Situation(OPENING, dice=(2, 1)), (OPENING, OPENING), 0, 0.003)
    position = Position.of({24: 2, 22: 2, 13: 5, 8: 3, 6: 3}, {6: 5, 5: 4, 4: 4, 8: 2})
    back_game = replace(opening, situation=Situation(position, dice=(2, 1)))
    run = NoiseRun(1, None, 1, [0.001, 0.02, 0.001], [0.004] * 3)
    fields = noise_fields([opening, back_game, back_game], [run], worst=0)
    assert (fields["back_games"], fields["runs"][0]["within_two_errors_in_back_games"]) == (2, 0.5)
    assert noise_text(fields).split()[-2:] == ["66.7%", "50.0%"]
    assert noise_text(noise_fields([opening] * 3, [run], worst=0)).split()[-1] == "66.7%"


def test_look_ahead_misses_the_references_by_less_than_the_net_alone():
    pairs = close_pairs(read_cases(REFERENCES))[:40]
    net, look_ahead = measure_noise(LoadedPlayer.load(EngineSettings(depth=2)), pairs, [0, 100], [None], print)
    assert sum(map(abs, look_ahead.misses)) < 0.7 * sum(map(abs, net.misses))


def test_a_file_without_pairs_or_with_a_wrong_one_is_refused(tmp_path):
    with pytest.raises(InputError, match="make-validation --close"):
        close_pairs(read_cases(DATA / "validation.jsonl", 20))
    line = next(line for line in map(json.loads, REFERENCES.read_text().splitlines()) if "rolled_out" in line)
    line["comparisons"][0]["of"][1] = "4HPwATDgc/ABMA"
    (tmp_path / "wrong.jsonl").write_text(json.dumps(line))
    with pytest.raises(InputError, match="line 1: the first comparison"):
        read_cases(tmp_path / "wrong.jsonl")
