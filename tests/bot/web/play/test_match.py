"""People's matches through the daemon's own table, without sockets."""

import asyncio
import itertools
import json
import math
import random
import shutil
from contextlib import asynccontextmanager
from types import SimpleNamespace

import pytest

from bot.clock.match_clock import MatchClock
from bot.config.time_control import Clock
from bot.services.records.display import match_summary
from bot.services.records.matches import list_matches, mat_text, read_match
from bot.services.records.review_thread import review_thread
from bot.web.outbox import BrowserOutbox
from bot.web.play.lobby import ABSENT_SECONDS, CROWDED_ABSENT_SECONDS, DRAINING_ABSENT_SECONDS, MAX_MATCHES, PageLobby
from bot.web.play.match import BOT, PERSON
from bot.web.play.terms import Terms
from bot.web.scoresheet import game_ending
from engine.errors import InputError, RulesError
from engine.matchfiles.reading import read_match_text
from engine.rules.match_log import Moved
from engine.rules.transcript import fingerprint
from tests.bot.fakes import FakeThinker, until
from tests.bot.web.support import PERSON_OPENS_WITH_52, serving


@asynccontextmanager
async def open_lobby(folder, thinker=None, seed=PERSON_OPENS_WITH_52, **options):
    async with serving(folder, thinker) as (daemon, _), asyncio.TaskGroup() as tasks:
        with review_thread(daemon) as thread:
            lobby = PageLobby(daemon, tasks, thread, seed, pause_seconds=0, **options)
            try:
                yield daemon, lobby
            finally:
                lobby.close()
                await lobby.store.written(60)


def sit(lobby, length=3, clock="none"):
    return lobby.sit_down(lobby.reserve(Terms("Ann", length, "strong", clock)).key)


def view(hosted):
    outbox = BrowserOutbox()
    with hosted.broadcaster.reading(outbox):
        return json.loads(outbox.take())["topics"]["play"]


def endings(folder, hosted):
    record = read_match(folder, hosted.match_id)
    return [game_ending(record.transcript, number, record.match) for number in range(len(record.games))]


async def open_with_13_6(hosted, then):
    hosted.match.move(13, 6)
    hosted.match.act("confirm")
    await until(lambda: view(hosted)["waits_for"] == then)


@pytest.mark.parametrize(("seed", "clock"), [(1, "none"), (2, "casual")])
async def test_a_match_of_random_clicks_ends_and_is_recorded_turn_for_turn(tmp_path, seed, clock):
    chance = random.Random(seed)
    async with open_lobby(tmp_path, FakeThinker(), seed) as (daemon, lobby):
        hosted = sit(lobby, 4, clock)
        while not (shown := view(hosted))["is_over"]:
            if shown["waits_for"] == "move" and shown["may_undo"] and chance.random() < 0.1:
                hosted.match.act("undo")
            elif shown.get("moves"):
                hosted.match.move(**chance.choice(shown["moves"]))
            elif shown["waits_for"] == "roll" and chance.random() < 0.05:
                hosted.match.act("double")
            elif shown["waits_for"]:
                hosted.match.act({"move": "confirm"}.get(shown["waits_for"], shown["waits_for"]))
            await asyncio.sleep(0)
        await until(lambda: not daemon.status().tables)
    referee, (row,) = hosted.match.referee, list_matches(tmp_path)
    assert (row.server, row.opponent, row.won) == ("web page", "Ann", referee.winner == BOT)
    assert (row.my_score, row.their_score) == referee.score
    turns = [turn for game in read_match(tmp_path, row.id).games for turn in game.actions if turn.kind == "move"]
    assert row.time_control == ("no clock" if clock == "none" else f"15 s delay + {3 * row.length} min")
    moved = [(entry.seat == BOT, entry.steps) for entry in referee.log if isinstance(entry, Moved)]
    assert [(turn.seat == 0, turn.steps) for turn in turns] == moved


@pytest.mark.parametrize(
    ("answer", "cube", "bots_score"), [("take", {"value": 2, "owner": "near"}, 0), ("pass", None, 1)]
)
async def test_the_bots_double_waits_for_the_persons_answer(tmp_path, answer, cube, bots_score):
    async with open_lobby(tmp_path, FakeThinker(doubles=True)) as (_, lobby):
        hosted = sit(lobby)
        await open_with_13_6(hosted, then="take")
        assert view(hosted)["board"]["cube"] == {"value": 2, "offered_to": "near"}
        with pytest.raises(RulesError):
            hosted.match.act("roll")
        hosted.match.act(answer)
        assert view(hosted)["players"]["far"]["score"] == bots_score
        assert cube in (None, view(hosted)["board"]["cube"])


async def test_a_refused_resignation_gives_the_turn_back_and_an_accepted_one_scores(tmp_path):
    async with open_lobby(tmp_path) as (_, lobby):
        hosted = sit(lobby, clock="standard")
        await until(lambda: hosted.match.clock.used_seconds > 0.1)
        hosted.match.resign(1)
        await until(lambda: hosted.match.waits_for_person)
        assert hosted.match.clock.used_seconds > 0.1  # resigning buys no time
        assert view(hosted)["lines"][-1] == {"side": "far", "text": "refuses the resignation"}
        assert "expects to win more than a single game" in view(hosted)["notice"]
        assert (view(hosted)["waits_for"], hosted.match.clock.running) == ("move", PERSON)
        hosted.match.resign(2)
        await until(lambda: view(hosted)["waits_for"] == "next_game")
        assert (view(hosted)["result"], hosted.match.clock.running) == (
            "Rollgammon wins 2 points by resignation of a gammon",
            None,
        )
        hosted.match.act("next_game")
        assert view(hosted)["board"]["crawford"]


async def test_money_play_goes_on_with_fresh_clocks_until_the_person_ends_it(tmp_path):
    async with open_lobby(tmp_path) as (daemon, lobby):
        level, hosted = sit(lobby, 0), sit(lobby, 0, "reserve_seconds=600")
        level.match.act("concede")
        assert view(level)["result"] == "The session ends level"
        await open_with_13_6(hosted, then="roll")
        hosted.match.resign(3)
        await until(lambda: view(hosted)["waits_for"] == "next_game")
        assert hosted.match.clock.clocks[PERSON].reserve_seconds < 600
        hosted.match.act("next_game")
        assert hosted.match.clock.clocks[PERSON].reserve_seconds == 600
        hosted.match.act("concede")
        assert view(hosted)["result"] == "Rollgammon wins the session 3–0"
        await until(lambda: not daemon.status().tables)
    record = read_match(tmp_path, hosted.match_id)
    assert (record.match.length, record.match.won, record.match.my_score) == (0, True, 3)
    assert read_match_text(mat_text(record), "export").games[0].points == 3
    assert endings(tmp_path, level) == ["The session ends, and this game does not count"]


async def test_the_tutor_holds_back_cube_blunders_and_only_help_marks_a_match(tmp_path):
    async with open_lobby(tmp_path, FakeThinker(doubles=True)) as (daemon, lobby):
        alone, helped = sit(lobby, 7), sit(lobby, 7)
        for hosted in (alone, helped):
            await open_with_13_6(hosted, then="take")
        await alone.coach.act("pass", is_tutored=False)
        await helped.coach.act("pass", is_tutored=True)
        assert view(alone)["waits_for"] == "next_game"
        assert (view(helped)["waits_for"], view(helped)["hint"]) == ("take", None)
        loss = view(helped)["warning"]["loss"]
        await helped.coach.hint()
        take, passed = view(helped)["hint"]["choices"]
        assert (take["notation"], passed["notation"]) == ("take", "pass")
        assert take["equity"] - passed["equity"] == loss > 0.5
        assert 0.4 < view(helped)["hint"]["window"]["wins"] < view(helped)["hint"]["window"]["dead_cash_point"]
        await helped.coach.act("take", is_tutored=True)
        assert (view(helped)["board"]["cube"]["value"], view(helped)["hint"]) == (2, None)
        with pytest.raises(RulesError, match="not your turn"):
            await alone.coach.hint()
        lobby.close()
        await until(lambda: not daemon.status().tables)
    records = [read_match(tmp_path, one.match_id) for one in (alone, helped)]
    assert [match_summary(record.match)["opponent"] for record in records] == ["Ann", "Ann (with help)"]
    assert ["hints or a tutor" in mat_text(record) for record in records] == [False, True]


async def test_nothing_can_be_done_out_of_turn_or_by_halves(tmp_path):
    thinker = FakeThinker()
    thinker.gate.clear()
    async with open_lobby(tmp_path, thinker) as (_, lobby):
        match = sit(lobby).match
        match.move(13, 8)
        for verb in ("confirm", "roll", "double", "take", "pass", "next_game"):
            with pytest.raises(RulesError):
                match.act(verb)
        match.move(13, 11)
        match.act("confirm")
        for verb in ("confirm", "undo", "roll", "double", "take"):
            with pytest.raises(RulesError, match="not your turn"):
                match.act(verb)
        assert match.referee.log[-1] == Moved(PERSON, (5, 2), ((13, 8), (13, 11)))


async def test_a_person_whose_flag_falls_loses_the_match(tmp_path):
    async with open_lobby(tmp_path) as (daemon, lobby):
        hosted = sit(lobby, clock="reserve_seconds=0.05")
        await until(lambda: hosted.match.scoresheet.is_over and not daemon.status().tables)
        assert view(hosted)["result"] == "Rollgammon wins the match on time"
        assert view(hosted)["clocks"]["near"] == {"reserve": 0, "delay": 0, "since": None}
    assert [(row.won, row.on_time) for row in list_matches(tmp_path)] == [(True, True)]
    assert endings(tmp_path, hosted) == ["Rollgammon wins the match on time"]


async def test_in_money_play_a_flag_fall_loses_one_game_and_the_total_decides(tmp_path):
    async with open_lobby(tmp_path, FakeThinker(takes=False)) as (daemon, lobby):
        hosted = sit(lobby, 0, "standard")
        match = hosted.match
        while match.referee.score[PERSON] < 2:
            if moves := view(hosted).get("moves"):
                match.move(**moves[0])
            elif waits_for := view(hosted)["waits_for"]:
                match.act({"move": "confirm", "roll": "double"}.get(waits_for, waits_for))
            await asyncio.sleep(0)
        match.act("next_game")
        await until(lambda: match.waits_for_person)
        match.clock.pause()
        match.clock = MatchClock(match.referee, (Clock(0.01),) * 2, match._flag_falls)
        match.clock.start_period()
        await until(lambda: view(hosted)["waits_for"] == "next_game")
        assert view(hosted)["result"] == "Rollgammon wins 1 point on time"
        match.act("concede")
        assert view(hosted)["result"] == "Ann wins the session 2–1"
        await until(lambda: not daemon.status().tables)
    (row,) = list_matches(tmp_path)
    assert (row.won, row.my_score, row.their_score, row.on_time) == (False, 1, 2, False)
    assert endings(tmp_path, hosted) == [
        *["Ann wins 1 point with the cube"] * 2,
        "Rollgammon wins 1 point on time",
    ]


@pytest.mark.parametrize("is_between_games", [False, True])
async def test_a_concession_is_named_and_makes_up_no_game(tmp_path, is_between_games):
    async with open_lobby(tmp_path) as (daemon, lobby):
        hosted = sit(lobby, 99)
        await open_with_13_6(hosted, then="roll")
        hosted.match.resign(2)
        await until(lambda: view(hosted)["waits_for"] == "next_game")
        if not is_between_games:
            hosted.match.act("next_game")
        hosted.match.act("concede")
        conceded = "Ann concedes, and Rollgammon wins the match"
        assert (view(hosted)["result"], view(hosted)["players"]["far"]["score"]) == (conceded, 2)
        await until(lambda: not daemon.status().tables)
    first = "Rollgammon wins 2 points by resignation of a gammon"
    assert endings(tmp_path, hosted) == ([f"{first}. {conceded}"] if is_between_games else [first, conceded])
    assert read_match(tmp_path, hosted.match_id).transcript.notes == ()


@pytest.mark.parametrize("seed", [None, 5])
async def test_a_match_that_is_stopped_again_and_again_goes_on_as_if_it_never_was(tmp_path, monkeypatch, seed):
    """A copy of the saved match is played in one go. The bot doubles, so some stops come while a double waits."""

    async def play_on(lobby, key, actions):
        hosted = lobby.sit_down(key)
        while (shown := view(hosted)) and not shown["is_over"]:
            if shown["waits_for"] and (actions := actions - 1) < 0:
                break
            if shown.get("moves"):
                hosted.match.move(**shown["moves"][0])
            elif shown["waits_for"]:
                hosted.match.act({"move": "confirm"}.get(shown["waits_for"], shown["waits_for"]))
            await asyncio.sleep(0)
        return hosted, {key: shown.get(key) for key in ("board", "players", "waits_for", "moves", "result")}

    fixed = SimpleNamespace(token_hex=lambda _: "secret", token_urlsafe=lambda _: "key")
    monkeypatch.setattr("bot.web.play.saved.secrets", fixed)
    stopped, whole = tmp_path / "stopped", tmp_path / "whole"
    async with open_lobby(stopped, FakeThinker(doubles=True), seed) as (_, lobby):
        hosted, before = await play_on(lobby, sit(lobby, 4, "standard").key, 0)
    shutil.copytree(stopped / "page", whole / "page")
    for actions in itertools.chain([1] * 6, itertools.repeat(45)):
        async with open_lobby(stopped, FakeThinker(doubles=True), seed=1) as (daemon, lobby):
            assert (await play_on(lobby, hosted.key, 0))[1] == before
            hosted, before = await play_on(lobby, hosted.key, actions)
            if hosted.match.is_finished:
                await until(lambda daemon=daemon: not daemon.status().tables)
                break
    async with open_lobby(whole, FakeThinker(doubles=True)) as (_, lobby):
        other, _ = await play_on(lobby, hosted.key, math.inf)
    assert hosted.match.referee.log == other.match.referee.log
    (row,) = list_matches(stopped)
    played, recorded = hosted.match.referee.transcript(("", "")), read_match(stopped, row.id).transcript
    assert (fingerprint(recorded), recorded.score, recorded.notes) == (fingerprint(played), played.score, ())
    assert list((stopped / "page" / "matches").iterdir()) == []


async def test_a_saved_match_has_one_referee_and_a_damaged_one_harms_no_other(tmp_path, caplog):
    folder = tmp_path / "page" / "matches"
    async with open_lobby(tmp_path) as (_, first):
        sound, cut, wrong = (sit(first, clock="reserve_seconds=600") for _ in range(3))
        await first.store.written(60)
        async with open_lobby(tmp_path) as (_, second):
            with pytest.raises(InputError, match="another process"):
                second.sit_down(sound.key)
    (folder / f"{cut.match_id}.json").write_text('{"version": 1, "te')
    file = folder / f"{wrong.match_id}.json"
    file.write_text(file.read_text().replace('"start"', '"stop"'))
    async with open_lobby(tmp_path) as (_, lobby):
        assert lobby.sit_down(cut.key) is None
        with pytest.raises(InputError, match="saved match cannot be read"):
            lobby.sit_down(wrong.key)
        assert [one["id"] for one in lobby.unfinished_view()] == [sound.match_id]
        assert 500 < lobby.sit_down(sound.key).match.clock.clocks[PERSON].reserve_seconds < 600
    assert f"{cut.match_id}.json is damaged" in caplog.text


async def test_a_result_that_a_crash_kept_from_the_records_is_told_at_the_next_start(tmp_path):
    async with open_lobby(tmp_path / "crashed") as (_, lobby):
        hosted = sit(lobby)
        hosted.match.act("concede")
        await lobby.store.written(60)
        shutil.copytree(tmp_path / "crashed" / "page", tmp_path / "page")
    async with serving(tmp_path):
        await until(lambda: [row.is_conceded for row in list_matches(tmp_path)] == [True])


async def test_matches_that_nobody_has_open_are_cleared_when_they_are_in_the_way(tmp_path):
    now = 0
    async with open_lobby(tmp_path, now=lambda: now) as (daemon, lobby):
        watched, *empty = (sit(lobby) for _ in range(MAX_MATCHES))
        with watched.broadcaster.reading(BrowserOutbox()):
            with pytest.raises(InputError, match="playing already"):
                sit(lobby)
            now += CROWDED_ABSENT_SECONDS + 1
            late = sit(lobby)
            assert {view(hosted)["result"] for hosted in empty} == {"Interrupted: the player left"}
            assert view(lobby.sit_down(empty[0].key))["waits_for"] == "move"
            now += ABSENT_SECONDS + 1
            lobby.tidy()
            assert (late.match.scoresheet.is_over, watched.match.scoresheet.is_over) == (True, False)
        daemon.drain()
        with pytest.raises(InputError, match="draining"):
            sit(lobby)
        now += DRAINING_ABSENT_SECONDS + 1
        lobby.tidy()
        await until(lambda: daemon.mode == "stopped")
