import json
import sys
from dataclasses import replace

import pytest
from typer.testing import CliRunner

from bot.cli.main import app
from bot.config.thinking import EngineSettings
from bot.lab.bench.cases import plays_by_choice
from bot.lab.bench.judge import JudgedPlay, JudgeFile, Judgement, judge_fields, judge_text, plays_of_game
from bot.lab.bench.peers import Gnubg, Sage, TimedChoice, _board, _terms
from bot.lab.bench.results import Run
from bot.thinker.player import LoadedPlayer
from engine.errors import InputError
from engine.rules.ids import gnubg_id
from engine.rules.position import Position
from engine.rules.stakes import Owner, Situation, Stakes
from tests.bot.lab.bench.graded import SIX_ONE, THREE_ONE, choice, needs_sage
from tests.engine.rules.support import needs_gnubg

POINT, SPLIT = choice(THREE_ONE, "8/5 6/5"), choice(THREE_ONE, "24/20")
KEPT = {"position": gnubg_id(THREE_ONE), "gnubg": SPLIT, "gnubg_cpu_seconds": 0.5, "equities": {POINT: 0.2}}
VERSION_1 = {"bench": "judge", "format": 1, "seed": 1, "rival": "A", "judge": "B", "games": 1, "plays": [KEPT]}
"""Every later release must open this."""


def invoke(*words):
    return CliRunner().invoke(app, ["bench", "judge", "--time", "0", *map(str, words)], catch_exceptions=False)


def judged(*words):
    result = invoke(*words, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def never(*_, **__):
    pytest.fail("a peer was asked what the file holds")


def test_the_plays_are_seeded_unforced_and_with_contact_at_all_stakes():
    policy = LoadedPlayer.load(EngineSettings()).policy
    first, again, other = ([one for game in range(12) for one in plays_of_game(policy, s, game)] for s in (1, 1, 2))
    assert first == again != other
    assert all(one.position.has_contact and len(plays_by_choice(one)) > 1 for one in first)
    assert {bool(one.stakes.length) for one in first} == {False, True}
    assert {one.stakes.owner for one in first} == set(Owner)


@needs_sage
@pytest.mark.parametrize(
    "stakes", [Stakes(), Stakes(cube=2, owner=Owner.MINE), Stakes(7, 1, 4), Stakes(7, 6, 2, is_crawford=True)]
)
def test_sage_values_a_play_as_in_its_own_ranking_with_the_cube_and_the_score(stakes):
    """The opponent will have a double, where the rules allow one."""
    situation, sage = Situation(Position.of({6: 2, 5: 1, 4: 1}, {5: 1, 3: 2, 2: 1}), stakes, (2, 1)), Sage(3, False)
    ranked = sage._for_plays.checker_play(_board(situation.position), 2, 1, **_terms(situation)).moves
    results = {tuple(_board(play.result)): play.result for play in plays_by_choice(situation).values()}
    for move in (ranked[0], ranked[-1]):
        assert sage.equity_after(results[tuple(move.board)], stakes) == pytest.approx(move.equity, abs=1e-3)


@needs_gnubg
@needs_sage
def test_the_judge_sides_with_the_better_play_whoever_makes_it(tmp_path, monkeypatch):
    judged("--plays", 1, "--save", path := tmp_path / "judge.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"plays": [{"position": gnubg_id(THREE_ONE)}]}))
    fresh = path.read_text()

    with monkeypatch.context() as patch:
        patch.setattr(Gnubg, "choose", lambda *_, **__: TimedChoice(SPLIT, 0.5))
        won = judged("--plays", 1, "--save", path)
    assert (won["ahead"], won["for_rollgammon"], won["for_gnubg"], won["worst"]) == ("rollgammon", 1, 0, [])
    assert 80 < won["pr_lead"]["mean"] < 160

    with monkeypatch.context() as patch:
        patch.setattr(Gnubg, "choose", never)
        patch.setattr(Sage, "equity_after", never)
        patch.setattr("bot.lab.bench.judge.plays_of_game", never)
        again = judged("--plays", 1, "--save", path)
    assert (again["pr_lead"], again["gnubg"]["cpu_seconds"]) == (won["pr_lead"], 0.5)

    path.write_text(fresh)
    monkeypatch.setattr("bot.lab.bench.cases.Case.choice_of", lambda *_: SPLIT)
    lost = judged("--plays", 1, "--save", path)
    assert (lost["ahead"], lost["pr_lead"]["mean"]) == ("gnubg", -won["pr_lead"]["mean"])
    assert [(one["rollgammon"], one["gnubg"]) for one in lost["worst"]] == [("24/20", "8/5 6/5")]


@needs_gnubg
@needs_sage
def test_an_interrupted_file_goes_on_to_the_plays_of_a_new_one(tmp_path, monkeypatch):
    asked = []

    def choose(_, situation, *__, **___):
        asked.append(situation)
        if len(asked) == 3:
            raise KeyboardInterrupt
        return TimedChoice(min(plays_by_choice(situation)), 0.5)

    monkeypatch.setattr(Gnubg, "choose", choose)
    monkeypatch.setattr(Sage, "equity_after", lambda *_: 0.0)
    assert invoke("--plays", 4, "--save", tmp_path / "grown.json").exit_code != 0
    assert judged("--plays", 20, "--save", tmp_path / "grown.json")["plays"] == 20
    assert len(asked) == 21
    judged("--plays", 20, "--save", tmp_path / "new.json")
    assert JudgeFile.read(tmp_path / "grown.json") == JudgeFile.read(tmp_path / "new.json")


def test_the_lead_is_over_all_the_plays_and_says_who_has_it():
    run = Run(player="Rollgammon", level="0.1 s", is_peer=False, processor="abacus", cpu_seconds=0.01, choices=[])
    same = JudgedPlay(SIX_ONE, *[choice(SIX_ONE, "13/7 8/7")] * 2, 0.0)
    plays = [same, *(JudgedPlay(THREE_ONE, SPLIT, POINT, gain) for gain in (-0.01, 0.02, -0.06, 0.0))]
    judgement = Judgement(1, run, "GNU Backgammon, 2-ply", "Open Sage, 3-ply", 0.05, plays)
    fields, text = judge_fields(judgement, 1), judge_text(judgement, 1)
    assert [fields[key] for key in ("plays", "differ", "for_rollgammon", "for_gnubg", "equal")] == [5, 4, 1, 2, 1]
    assert fields["pr_lead"] == fields["phases"]["opening"]["pr_lead"]
    assert fields["pr_lead"] == pytest.approx({"mean": -5, "standard_error": 45**0.5})
    assert "GNU Backgammon is ahead by 5.00 ± 6.71 PR, which could be chance." in text
    assert text.endswith(f"{gnubg_id(THREE_ONE)} (opening)\nChose 24/20; gnubg plays 8/5 6/5. Loss 0.060.")
    winning = replace(judgement, plays=[JudgedPlay(THREE_ONE, POINT, SPLIT, gain) for gain in (0.01, 0.012)])
    assert judge_text(winning, 3).endswith("Rollgammon is ahead by 5.50 ± 0.50 PR.")
    assert judge_text(replace(judgement, plays=[same]), 3).endswith("Neither is ahead.")


def test_a_file_of_version_1_opens_whole(tmp_path):
    (path := tmp_path / "judge.json").write_text(json.dumps(VERSION_1), encoding="utf-16")
    assert JudgeFile(seed=1, rival="A", judge="B").continued_from(path).model_dump() == VERSION_1


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"bench": "strength"}, "is not a file saved by `bench judge`"),
        ({"format": 2}, "has format 2.*upgrade"),
        ({"seed": 7}, "--seed 7, not 1"),
        ({"judge": "C"}, "answers of C, but this is B"),
        ({"plays": [KEPT | {"position": "nonsense"}]}, r"damaged: plays\[1\]"),
        ({"plays": [KEPT | {"position": gnubg_id(replace(THREE_ONE, dice=None))}]}, "no dice"),
        ({"plays": [KEPT | {"position": gnubg_id(SIX_ONE)}]}, "no legal play leads to"),
        ({"plays": [KEPT | {"equities": {POINT: float("nan")}}]}, "damaged.*equities"),
    ],
)
def test_a_file_that_does_not_fit_is_refused(tmp_path, change, cause):
    (path := tmp_path / "judge.json").write_text(json.dumps(VERSION_1 | change))
    with pytest.raises(InputError, match=cause):
        JudgeFile(seed=1, rival="A", judge="B").continued_from(path)


def test_a_file_that_was_cut_short_is_refused_with_the_place(tmp_path):
    (path := tmp_path / "judge.json").write_text(json.dumps(VERSION_1)[:-1])
    with pytest.raises(InputError, match=r"JSON is damaged.*line 1 column"):
        JudgeFile.read(path)


@pytest.mark.parametrize("absent", ["Open Sage", pytest.param("GNU Backgammon", marks=needs_sage)])
def test_an_absent_peer_is_named_before_any_work(absent, tmp_path, monkeypatch):
    if absent == "Open Sage":
        monkeypatch.setitem(sys.modules, "bgsage", None)
    else:
        monkeypatch.setattr("shutil.which", lambda *_, **__: None)
    result = invoke("--save", tmp_path / "judge.json")
    assert (result.exit_code, list(tmp_path.iterdir())) == (1, [])
    assert result.stderr.startswith(f"rollgammon: {absent} is not installed")
