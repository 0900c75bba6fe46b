"""Records of every released schema open whole. Never change a `version_N.sql`; add one."""

import json
import sqlite3
from contextlib import closing

import pytest

from bot.daemon.events import Decided, SavedMatchesReported
from bot.services.records.database import FILE_NAME, VERSION
from bot.services.records.matches import list_matches, read_match
from engine.rules.ids import gnubg_id
from engine.rules.position import Position
from engine.rules.stakes import Situation, Stakes
from tests.bot.operated import command_line
from tests.bot.services.records.support import execute, frozen_records, record


def tables(folder):
    with closing(sqlite3.connect(folder / FILE_NAME)) as database:
        database.row_factory = sqlite3.Row
        names = ("matches", "games", "turns", "decisions", "ratings")
        rows = {name: [dict(row) for row in database.execute(f"SELECT * FROM {name}")] for name in names}
        return rows, database.execute("PRAGMA user_version").fetchone()[0]


def records(folder):
    return [read_match(folder, match.id) for match in reversed(list_matches(folder))]


@pytest.mark.parametrize("version", range(1, VERSION + 1))
async def test_reading_changes_nothing_and_writing_keeps_everything(tmp_path, version):
    frozen_records(tmp_path, version)
    (stored, stored_version), file = tables(tmp_path), (tmp_path / FILE_NAME).read_bytes()
    read = records(tmp_path)
    assert (stored_version, (tmp_path / FILE_NAME).read_bytes()) == (version, file)
    turns = [turn for one in read for game in one.games for turn in game.actions if not turn.is_inferred]
    assert [(gnubg_id(turn.situation), json.dumps(turn.steps)) for turn in turns if turn.steps and turn.seat == 1] == [
        (row["position"], row["steps"])
        for row in stored["turns"]
        if row["steps"] not in (None, "[]") and not row["by_us"]
    ]
    assert (read[0].match.won is None, {game.gaps for game in read[0].games}) == (False, {()})

    await record(tmp_path, [])
    migrated, new_version = tables(tmp_path)
    assert (new_version, records(tmp_path)) == (VERSION, read)
    for name, rows in stored.items():
        assert all(old.items() <= new.items() for old, new in zip(rows, migrated[name], strict=True))


def test_history_keeps_the_fields_of_its_json(tmp_path, capsys):
    def fields(view):
        printed = command_line(capsys, "history", view, "--json", "--state-dir", tmp_path)[1]
        return " ".join(json.loads(printed.splitlines()[0]))

    frozen_records(tmp_path)
    assert fields("matches").startswith(
        "id server player opponent length tournament started_at ended_at my_score their_score won on_time time_control"
    )
    assert fields("show").startswith("game by_us action position dice play inferred equity trials seconds fallback")


@pytest.mark.parametrize("version", [1, 2])
async def test_only_new_decisions_say_how_far_they_were_searched(tmp_path, capsys, match_events, version):
    def shown(match):
        printed = command_line(capsys, "history", "show", match.id, "--json", "--state-dir", tmp_path)[1]
        rows = map(json.loads, printed.splitlines())
        return {(row["searched"], row["starved"]) for row in rows if row["seconds"] is not None}

    frozen_records(tmp_path, version)
    await record(tmp_path, match_events)
    old, *_, new = (one.match for one in records(tmp_path))
    assert shown(old) == {(None, None)}
    assert shown(new) >= {("net", True), ("look-ahead", True), ("trials", False)}
    assert "look-ahead (starved)" in command_line(capsys, "history", "show", new.id, "--state-dir", tmp_path)[1]
    clock = command_line(capsys, "history", "clock", "--json", "--state-dir", tmp_path)[1].splitlines()
    starved = sum(isinstance(event, Decided) and event.starved for event in match_events)
    assert [json.loads(line)["starved"] for line in (clock[0], clock[-1])] == [starved, None]


def test_an_old_match_on_the_page_had_no_clock(tmp_path):
    frozen_records(tmp_path)
    execute(tmp_path, "UPDATE matches SET time_control = '10 s a move', server = iif(won, 'web page', server)")
    assert [one.match.time_control for one in records(tmp_path)] == ["no clock", "10 s a move"]


@pytest.mark.parametrize("version", [1, 2])
def test_an_old_match_on_the_page_was_conceded_if_its_games_do_not_reach_its_score(tmp_path, version):
    frozen_records(tmp_path, version)
    execute(tmp_path, "UPDATE matches SET server = 'web page'")
    played = records(tmp_path)[0]
    execute(tmp_path, "UPDATE matches SET my_score = 99, won = 1 WHERE number = 1")
    conceded = read_match(tmp_path, played.match.id)
    assert (played.match.is_conceded, conceded.match.is_conceded, conceded.transcript.by_forfeit) == (False, True, True)


async def test_an_old_match_whose_winning_move_was_seen_is_finished_once_it_is_known_to_be_gone(tmp_path):
    frozen_records(tmp_path)
    last = gnubg_id(Situation(Position.of({1: 2}, {6: 2}), Stakes(5, 4, 0), (5, 3)))
    execute(
        tmp_path,
        f"""UPDATE matches SET my_score = 4 WHERE number = 2;
        INSERT INTO games (match, my_score, their_score, is_crawford) VALUES (2, 4, 0, 0);
        INSERT INTO turns (game, action, by_us, position, steps) VALUES (last_insert_rowid(), 'move', 1, '{last}',
            '[[1, 0], [1, 0]]')""",
    )
    match = records(tmp_path)[1].match
    await record(tmp_path, [SavedMatchesReported(match.server, match.player, frozenset())])
    match = records(tmp_path)[1].match
    assert (match.won, match.my_score, match.is_inferred) == (True, 5, True)


def test_old_records_say_unknown_of_tournaments_and_clocks(tmp_path, capsys):
    def history(*words):
        return command_line(capsys, "history", *words, "--state-dir", tmp_path)[1]

    frozen_records(tmp_path, 2)
    execute(tmp_path, "UPDATE matches SET tournament = 7, time_control = 'the server''s clock' WHERE number = 1")
    row = json.loads(history("tournaments", "--json"))
    assert [row[key] for key in ("tournament", "title", "place", "players")] == [7, None, None, None]
    assert len(row["rounds"]) == 1
    assert history("tournaments").count("unknown") == 5
    assert history("clock").splitlines()[-1].count("unknown") == 2
