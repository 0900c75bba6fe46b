"""`rollgammon import`, `history report` and `export`."""

import csv
import io
import json
import os
import sqlite3
import statistics
import threading
import time
import zipfile
from contextlib import closing

import pytest

from bot.services.records import database, imports
from bot.services.records.gradings import Grading, stored_review
from bot.services.records.matches import list_with_imports, mat_text, read_match
from bot.thinker.review import spread
from engine.review.appraiser import Appraiser
from engine.review.match import review_match
from engine.rules.xgid import read_xgid
from tests.bot.services.records.support import frozen_records
from tests.engine.matchfiles.samples import BLITZ, SHORT, SLIP, game_of, read
from tests.engine.matchfiles.writers import xg_file, xg_records, xgp_file

QUICK = Appraiser(seconds=0)
XGID = "XGID=-BBB-bCB---C--a--bbbbb-Ab-:1:1:1:63:0:2:0:5:10"
MATCHES = {
    "a.txt": '; [EventDate "2024.01.31"]\n' + SHORT,
    "b.mat": game_of(
        ("61: 24/23 8/2", "42: 8/4 6/4"), ("Wins 1 point", ""), length=1, header='; [EventDate "2024.03.01"]\n'
    ),
    "c.mat": game_of(*BLITZ, length=0).replace("bob", "=1+1"),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()
    for name, text in MATCHES.items():
        (tmp_path / "in" / name).write_text(text)
    return tmp_path


@pytest.fixture
def objects(rollgammon):
    return lambda *words: [json.loads(line) for line in rollgammon(*words, "--json")[1].splitlines()]


@pytest.fixture
def imported(objects):
    return lambda *words: [one["status"] for one in objects("import", *words, "--time", 0)]


def test_a_match_is_kept_once_whatever_its_format_names_or_sides(imported, objects, folder):
    (folder / "a.xg").write_bytes(xg_file(xg_records(read(SHORT.replace("bob", "Robert")))))
    (folder / "b.txt").write_text(game_of(("", "16: 8/2 24/23"), ("42: 6/4 8/4", ""), length=1))
    assert imported("in", "a.xg", "b.txt") == ["imported"] * 3 + ["already kept"] * 2
    assert imported("a.xg", "in") == ["already kept"] * 4
    assert [(one["player"], one["opponent"], one["length"]) for one in objects("history")] == [
        ("ann", "=1+1", 0),
        ("ann", "bob", 1),
        ("Zoë Ann", "bob", 5),
    ]


@pytest.mark.parametrize(
    "text", [SHORT, SLIP, game_of(("31: 8/5 6/7", "42:"), ("21: 7/4", ""), length=0)], ids=range(3)
)
def test_the_records_keep_the_whole_match_and_each_decisions_grade(imported, folder, text):
    (folder / "one.txt").write_text(text)
    imported("one.txt")
    [row] = list_with_imports(state := folder / "state", None, None, None)
    match = read_match(state, row.id[:6]).transcript
    assert (match, stored_review(state, row.id, match)) == (read(text), review_match(read(text), QUICK))


def test_a_file_without_a_date_gets_its_own_time_marked_as_a_guess(imported, objects, rollgammon, folder):
    os.utime(folder / "in" / "c.mat", (0, 1_500_000_000))
    imported("in")
    assert [(time.localtime(one["started_at"])[:2], one["is_date_guessed"]) for one in objects("history")] == [
        ((2024, 3), False),
        ((2024, 1), False),
        ((2017, 7), True),
    ]
    assert rollgammon("history")[1].count("guessed") == 1


def test_again_reviews_a_kept_match_under_other_rules(imported, objects):
    imported("in/c.mat")
    [before] = objects("history", "report", "--player", "ann")
    assert imported("in/c.mat", "in/c.mat", "--again", "--jacoby") == ["imported", "already kept"]
    [now] = objects("history", "report", "--player", "ann")
    assert now["matches"] == 1 and now["cube_pr"] > before["cube_pr"]


def test_archives_work_and_each_bad_file_gets_one_line(rollgammon, folder):
    with zipfile.ZipFile(folder / "in" / "more.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("2023/slip.mat", SLIP)
        archive.writestr("2023/one.xgp", xgp_file(read_xgid(XGID), 0))
        archive.writestr("__MACOSX/._slip.mat", b"\0\5")
        archive.writestr("bomb.txt", b" " * (17 << 20))
        archive.writestr("cut.xg", b"RGMH")
        archive.writestr("empty.mat", game_of())
        archive.writestr("inner.zip", b"")
        archive.writestr("other.mat", SHORT, zipfile.ZIP_BZIP2)
    (folder / "in" / "torn.zip").write_bytes(b"PK\3\4")
    status, out, err = rollgammon("import", "in", "--time", 0, "--workers", 0)
    causes = ["bomb.txt is larger", "cut.xg: this eXtreme", "empty.mat has no turns", "inner.zip: it is an archive"]
    causes += ["other.mat: it has a password or", "torn.zip: File is not a zip", "6 of the 11 files"]
    assert [cause in line for cause, line in zip(causes, err.splitlines(), strict=True)] == [True] * 7
    assert (status, XGID in out) == (2, True)
    assert out.endswith("Of 11 files: 4 imported, 1 passed over as single positions, 6 not readable.\n")


@pytest.mark.parametrize("place", [(spread, "review_match"), (Grading, "store")])
def test_an_interruption_loses_only_the_match_in_hand(rollgammon, imported, monkeypatch, place):
    real, calls = getattr(*place), []

    def interrupted(*arguments):
        calls.append(result := real(*arguments))
        if len(calls) == 2:
            raise KeyboardInterrupt
        return result

    monkeypatch.setattr(*place, interrupted)
    status, out, _ = rollgammon("import", "in", "--time", 0)
    assert (status != 0, "1 imported, 2 left to do" in out) == (True, True)
    assert imported("in") == ["already kept", "imported", "imported"]


def test_an_import_waits_for_a_daemon_that_is_writing(imported, folder, monkeypatch):
    with closing(database.open_for_writing(folder / "state")):
        pass
    daemon = sqlite3.connect(folder / "state" / database.FILE_NAME, check_same_thread=False)
    real = imports.store_import

    def store_while_locked(*arguments):
        daemon.execute("INSERT INTO ratings (server, player, at, rating) VALUES ('s', 'p', 0, 1500)")
        (timer := threading.Timer(0.05, daemon.commit)).start()
        real(*arguments)
        timer.join()

    monkeypatch.setattr(imports, "store_import", store_while_locked)
    with closing(daemon):
        assert imported("in") == ["imported"] * 3
        assert daemon.execute("SELECT count(*) FROM ratings").fetchone() == (3,)


def test_two_processes_may_migrate_at_once(folder, monkeypatch):
    frozen_records(folder, 2)
    real, answers = database._version, [2, 2]
    database.open_for_writing(folder).close()
    monkeypatch.setattr(database, "_version", lambda opened: answers.pop() if answers else real(opened))
    database.open_for_writing(folder).close()
    assert answers == []


@pytest.mark.parametrize("version", [1, 2])
def test_old_records_take_imports_and_the_bots_own_views_leave_them_out(imported, objects, folder, version):
    (folder / "state").mkdir()
    frozen_records(folder / "state", version)
    before = {view: objects("history", view) for view in ("matches", "opponents", "rating", "clock", "report")}
    imported("in")
    assert all(objects("history", view) == before[view] for view in ("opponents", "rating", "clock"))
    assert [one for one in objects("history") if one["server"] != "imported"] == before["matches"]
    [bot] = [one for one in objects("history", "report") if one["is_bot"]]
    assert bot == before["report"][0]
    assert (bot["name"], bot["matches"], bot["pr"]) == ("alice", len(before["matches"]), {1: None, 2: 12.5}[version])


def test_a_match_that_the_bot_played_is_not_imported_from_its_export(imported, folder):
    (state := folder / "state").mkdir()
    frozen_records(state)
    record = read_match(state, "c533e887")
    with closing(database.open_for_writing(state)) as opened, opened:
        Grading.of(record.transcript, review_match(record.transcript, QUICK)).store(opened, record.match.id)
    (folder / "own.mat").write_text(mat_text(record))
    assert imported("own.mat", "--again") == ["already kept"]


def test_a_report_adds_up_the_reviews_of_all_of_a_persons_names(imported, objects):
    imported("in")
    [report] = objects("history", "report", "--player", "ANN", "--player", "zoë ann")
    reviews = [review_match(read(text), QUICK) for text in MATCHES.values()]
    players = [review["players"][0] for review in reviews]
    mine = [
        (one["kind"] == "play", 500 * one["loss"] * (1.5 if review["length"] == 1 else 1))
        for review in reviews
        for one in review["decisions"]
        if one["seat"] == 0 and one["is_counted"]
    ]
    expected = {
        "matches": 3,
        "won": 1,
        "pr": statistics.mean(loss for _, loss in mine),
        "checker_pr": statistics.mean(loss for is_play, loss in mine if is_play),
        "cube_pr": statistics.mean(loss for is_play, loss in mine if not is_play),
        "luck": statistics.mean(one["luck"] for one in players),
        "luck_error": statistics.stdev(one["luck"] for one in players) / 3**0.5,
    }
    assert {key: report[key] for key in expected} == pytest.approx(expected, abs=0.002)
    assert sum(row["cost"] for row in report["by_position"]) == pytest.approx(report["pr"], abs=0.01)
    assert [row["cube_error"] for row in report["by_cube_error"]] == ["missed double", "wrong double", "wrong pass"]
    assert [(row["period"], row["pr"]) for row in report["by_period"][:2]] == [
        ("2024-01", players[0]["pr"]),
        ("2024-03", players[1]["pr"]),
    ]
    assert [(row["opponent"], row["matches"]) for row in report["by_opponent"]] == [("bob", 2), ("=1+1", 1)]
    assert [row["length"] for row in report["by_length"]] == [0, 1, 5]
    assert (report["worst"][0]["played"], read_xgid(report["worst"][0]["xgid"]).stakes.my_score) == ("pass", 2)


def test_a_report_can_be_narrowed(imported, objects):
    def matches(*words):
        return objects("history", "report", "--player", "ann", *words)[0]["matches"]

    imported("in")
    assert [matches("--since", since) for since in ("7d", "2024-03-01", "2024-03-02", "100y")] == [1, 2, 1, 2]
    assert (matches("--opponent", "BOB"), matches("--server", "imported")) == (1, 2)


def test_a_report_as_text_and_as_csv_in_which_names_stay_text(imported, rollgammon):
    imported("in")
    text = rollgammon("history", "report", "--player", "ann", "--by", "year")[1]
    assert "\n2024 " in text and " ± " in text and "XGID=" in text and "1 of these matches gave no date" in text
    for words, column in [((), "name"), (("--player", "ann"), "opponent")]:
        rows = list(csv.DictReader(io.StringIO(rollgammon("history", "report", "--csv", *words)[1])))
        assert {"'=1+1", "bob"} <= {row[column] for row in rows}
        assert all(abs(float(row["luck"] or 0)) < 9 for row in rows)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("history report --player anne", "did you mean 'ann'"),
        ("history report --since 01/02/2024", "--since takes"),
        ("history report --player ann --by fortnight", "--by must be"),
        ("history report --json --csv", "not both"),
        ("history --player ann", "only for report"),
        ("import in --state-dir in/a.txt", "cannot make the folder"),
        ("export in/a.txt -o a.pdf", "must end in"),
        ("export in/a.txt -o in/b.mat", "exists already"),
        ("export gone.txt -o a.html", "cannot read gone.txt"),
        ("export nonsense -o a.svg", "nonsense"),
    ],
)
def test_a_mistake_gets_one_line(imported, rollgammon, words, cause):
    imported("in/b.mat")
    status, _, err = rollgammon(*words.split())
    assert (status, cause in err, err.count("\n")) == (2, True, 1)


def test_a_record_is_exported_with_the_review_that_was_kept(imported, objects, rollgammon, folder):
    imported("in/a.txt")
    [row] = objects("history")
    for suffix in ("html", "sgf", "mat"):
        assert rollgammon("export", "in/a.txt", "--time", 0, "-o", f"file.{suffix}")[0] == 0
        assert rollgammon("history", "export", row["id"][:8], "-o", f"record.{suffix}")[0] == 0
        assert (folder / f"file.{suffix}").read_text() == (folder / f"record.{suffix}").read_text()
    assert "Game 2 at 0-2" in rollgammon("history", "show")[1]


def test_an_xgp_file_can_be_analysed_and_drawn(objects, rollgammon, folder):
    (folder / "a.xgp").write_bytes(xgp_file(read_xgid(XGID), 1))
    (from_file,), (from_id,) = (objects("analyze", position, "--time", 0) for position in ("a.xgp", XGID))
    assert from_file | {"seconds": 0} == from_id | {"seconds": 0}
    assert [rollgammon("export", *words)[0] for words in (["a.xgp", "-o", "a.svg"], [XGID, "-o", "b.svg"])] == [0, 0]
    assert (folder / "a.svg").read_text() == (folder / "b.svg").read_text()


def test_the_benchmark_imports_on_a_worker_and_times_the_report(objects, monkeypatch):
    monkeypatch.setattr("bot.lab.bench.history.REPORT_REPEATS", 1)
    [figures] = objects(
        "bench", "history", "--matches", 3, "--length", 1, "--workers", 1, "--time", 0, "--reported", 20
    )
    assert (figures["matches"], figures["reported"], len(figures["report_seconds"])) == (3, 20, 1)
    assert 0 < figures["workers_busy"] < 1 and figures["workers_cpu"] > 0 and min(figures["megabytes"]) > 50
