import io
import json

import pytest

from bot.config.thinking import ClusterSettings, EngineSettings
from bot.services.records.matches import mat_text, read_match
from bot.thinker.review import spread
from bot.thinker.review.files import appraiser_for, review_file
from bot.thinker.review.spread import ReviewJob, review_all
from engine.review.appraiser import Appraiser
from engine.search.policy import shipped_policy
from tests.bot.services.records.support import frozen_records
from tests.engine.matchfiles.samples import SHORT, game_of
from tests.engine.rules.support import needs_gnubg

QUICK = Appraiser(seconds=0)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.txt").write_text(SHORT)
    return tmp_path


def objects(printed):
    return [json.loads(line) for line in printed.splitlines()]


def test_text_has_both_players_and_the_worst_mistakes_as_boards(rollgammon):
    status, out, _ = rollgammon("review", "a.txt", "--mistakes", 2, "--full")
    lines = out.splitlines()
    assert (status, lines[0]) == (0, "a.txt: 5-point match, 2 games")
    assert [line.split()[0] for line in lines[1:4]] == ["player", "Zoë", "bob"]
    assert out.count("XGID=") == out.count("|BAR|") == 2
    assert "Game 2, Zoë Ann: pass loses" in out and "X: bob" in out
    assert next(line for line in lines if "24/23 8/2" in line).split()[2:8] == [
        "6-1",
        "24/23",
        "8/2",
        "??",
        "13/7",
        "8/7",
    ]


def test_json_has_a_line_for_each_file_and_a_bad_one_stops_nothing(rollgammon, folder):
    (folder / "b.xg").write_bytes(b"RGMH\1\0\0\0")
    (folder / "c.mat").write_text(SHORT.replace("bob : 0", "bob : 9"))
    (folder / "empty").mkdir()
    status, out, err = rollgammon("review", "b.xg", "c.mat", "gone.txt", "empty", "abc", "a.txt", "--json")
    *bad, good = objects(out)
    assert (status, [list(one) for one in bad]) == (2, [["file", "error"]] * 5)
    for one, cause in zip(
        bad, ("damaged", "line 6: no game", "No such file", "has no .txt", "no recorded"), strict=True
    ):
        assert cause in one["error"]
    assert (good["file"], good["length"], good["games"], "decisions" in good) == ("a.txt", 5, 2, False)
    assert list(good["players"][0])[:6] == ["name", "checker_loss", "cube_loss", "decisions", "pr", "luck"]
    assert "5 of the 6 matches could not be read" in err


def test_a_folder_ends_with_each_players_figures_weighed_by_decisions(rollgammon, folder):
    (folder / "deeper").mkdir()
    (folder / "deeper" / "b.MAT").write_text(game_of(("31: 8/5 6/5", "42: 8/4 6/4")))
    (folder / "._a.txt").write_bytes(b"\0\5")
    (folder / "photo.png").write_bytes(b"\0")
    first, second = (one["players"][1] for one in objects(rollgammon("review", ".", "--json", "--time", 0)[1]))
    status, out, _ = rollgammon("review", ".", "--time", 0)
    decisions = first["decisions"] + second["decisions"]
    assert (status, "XGID" in out, out.splitlines()[-5]) == (0, False, "Over 2 of 2 matches:")
    assert out.splitlines()[-3].split()[:4] == [
        "bob",
        "2",
        f"{500 * first['cube_loss'] / decisions:.2f}",
        str(decisions),
    ]


def test_a_record_and_its_export_get_the_same_review(rollgammon, folder):
    (folder / "state").mkdir()
    frozen_records(folder / "state")
    (folder / "export.mat").write_text(mat_text(read_match(folder / "state", "c533e887")))
    status, out, _ = rollgammon("review", "c533e887", "export.mat", "--json", "--time", 0)
    record, export = objects(out)
    assert (status, record["games"], record["players"][0]["name"]) == (0, 5, "alice")
    assert record["players"] == export["players"] and record["players"][1]["decisions"] > 20


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_line_ends(encoding):
    review = review_file(SHORT.replace("\n", "\r\n").encode(encoding), "a.txt", QUICK)
    assert review["players"] == review_file(SHORT.encode(), "a.txt", QUICK)["players"]
    assert ["Windows-1252" in note for note in review["notes"]] == [True] * (encoding == "cp1252")


def test_a_name_that_the_terminal_cannot_show_is_escaped(rollgammon, monkeypatch):
    monkeypatch.setattr("sys.stdout", terminal := io.TextIOWrapper(io.BytesIO(), "ascii"))
    assert rollgammon("review", "a.txt", "--time", 0)[0] == 0
    assert b"Zo\\xeb Ann" in terminal.buffer.getvalue()


def test_a_weak_bot_is_graded_by_the_strong_player():
    assert appraiser_for(EngineSettings(player="lin-1")).policy == shipped_policy()


def test_workers_give_the_same_reviews_in_order_and_only_a_few_are_read_ahead(monkeypatch):
    monkeypatch.setattr(spread, "_AHEAD_FOR_A_WORKER", 3)
    jobs = [ReviewJob(f"{number}.txt", SHORT.encode() if number % 2 else b"nothing") for number in range(8)]
    waiting, outcomes, left = iter(jobs), [], []
    for outcome in review_all(waiting, Appraiser(), ClusterSettings(workers=1)):
        outcomes.append(outcome)
        left.append(waiting.__length_hint__())
    assert outcomes == list(review_all(jobs, Appraiser(), ClusterSettings(workers=0)))
    assert left == [5, 4, 3, 2, 1, 0, 0, 0]


@needs_gnubg
def test_the_benchmark_times_both_engines(rollgammon, folder):
    (folder / "b.mat").write_text(game_of(("31: 8/5 6/5", "42: 8/4 6/4")))
    status, out, _ = rollgammon("bench", "review", "b.mat", "--repeats", 1, "--json")
    (times,) = objects(out)
    assert (status, times["actions"], times["gnubg_problem"]) == (0, 2, None)
    assert all(times[name][0] > 0 for name in ("review", "command", "gnubg"))
