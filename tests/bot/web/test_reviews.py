"""Imports and reviews over the socket, and the thread that grades them."""

import asyncio
import base64
import io
import json
import threading
import uuid
import zipfile
from dataclasses import replace

import pytest

from bot.services.records.matches import list_matches
from bot.services.records.review_thread import Urgency, review_thread
from bot.web import reviews
from bot.web.imports import MAX_FILE_BYTES, Upload
from engine.errors import InputError
from tests.bot.fakes import FakeThinker, until
from tests.bot.web.support import TERMS, serving, visiting
from tests.engine.matchfiles.samples import SHORT, game_of


async def send_file(visitor, data, name="a.txt", offset=0):
    piece = {"name": name, "offset": offset, "data": base64.b64encode(data).decode(), "is_last": True}
    piece["drop"] = uuid.uuid4().hex
    visitor.topics.clear()
    await visitor.connection.send(json.dumps({"do": "import_file", **piece}))


async def outcome_of(visitor, data, name="a.txt"):
    await send_file(visitor, data, name)
    imports = await visitor.view("imports", lambda view: view["done"] == view["total"] > 0)
    return imports["latest"][-1]


def test_an_upload_is_limited_in_size():
    upload = Upload()
    upload.add(0, bytes(MAX_FILE_BYTES))
    with pytest.raises(InputError, match="up to 4 MiB"):
        upload.add(MAX_FILE_BYTES, b"x")


async def test_what_cannot_be_reviewed_is_explained(tmp_path, monkeypatch):
    monkeypatch.setattr(reviews, "MAX_ACTIONS", 3)
    async with serving(tmp_path) as (_, site), visiting(site) as visitor:
        for file, cause in (
            ((b"",), "a.txt, line 1: the file is empty"),
            ((b"RGMH\0", "a.xg"), "eXtreme Gammon file is damaged"),
            ((b"PK", "a.zip"), "cannot read a.zip"),
        ):
            assert cause in (await outcome_of(visitor, *file))["error"]
        await send_file(visitor, b"x", "a.txt", 7)
        assert "piece of the file was lost" in (await visitor.view("problem"))["text"]
        key = (await outcome_of(visitor, SHORT.encode()))["id"]
        assert "up to 3 turns" in (await visitor.ask("problem", "review", key=key))["text"]
        assert "no recorded matches" in (await visitor.ask("problem", "review", key="abc"))["text"]


async def test_a_match_is_not_reviewed_while_it_is_played_here(tmp_path):
    async with serving(tmp_path) as (_, site), visiting(site) as person:
        match = (await person.ask("play", "new_match", **TERMS))["id"]
        await person.ask("play", "move", source=13, target=6)
        await person.ask("play", "confirm")
        await until(lambda: list_matches(tmp_path))
        assert "being played here" in (await person.ask("problem", "review", key=match))["text"]
        outcome = await outcome_of(person, game_of(("52: 13/6", "31: 8/5 6/5")).encode())
        assert "being played here" in outcome["error"]


async def test_an_archive_is_imported_after_its_browser_has_left_and_each_match_once(tmp_path):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, text in (
            ("a.mat", SHORT),
            ("b.mat", SHORT.replace("bob", "tom")),
            ("c.mat", game_of(("52: 13/6", ""))),
        ):
            archive.writestr(name, text)
    thinker, idle = FakeThinker(), FakeThinker().status()
    thinker.status = lambda: replace(idle, has_spare_time=False)
    async with serving(tmp_path, thinker) as (_, site):
        async with visiting(site) as visitor:
            await send_file(visitor, packed.getvalue(), "all.zip")
            assert (await visitor.view("imports", lambda view: view["current"]))["total"] == 3
        thinker.status = lambda: idle
        async with visiting(site) as visitor:
            imports = await visitor.view("imports", lambda view: view["done"] == 3)
            assert imports["counts"] == {"imported": 2, "already kept": 1}
            rows = (await visitor.ask("matches", "list_matches"))["rows"]
            assert {row["file"] for row in rows} == {"all.zip/a.mat", "all.zip/c.mat"}


async def test_a_file_is_reviewed_although_the_records_cannot_be_written(tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("bot.web.imports.store_import", fail)
    async with serving(tmp_path) as (_, site), visiting(site) as visitor:
        outcome = await outcome_of(visitor, SHORT.encode())
        assert (outcome["status"], "No space left" in outcome["error"]) == ("not kept", True)
        assert (await visitor.ask("review", "review", key=outcome["id"]))["players"][0]["blunders"] == 3


async def test_a_hint_interrupts_a_review_on_the_same_thread_and_unwanted_work_stops(tmp_path):
    threads, has_stopped = [], threading.Event()

    def endless(appraiser):
        threads.append(threading.current_thread())
        while not appraiser.is_cancelled():
            has_stopped.wait(0.001)
        has_stopped.set()

    async with serving(tmp_path) as (daemon, _):
        with review_thread(daemon) as thread, review_thread(daemon) as same:
            review = asyncio.create_task(thread.run(endless, Urgency.REVIEW))
            await until(lambda: threads)
            later = asyncio.create_task(same.run(lambda _: has_stopped.is_set(), Urgency.RECORDS))
            assert [await same.run(lambda _: threading.current_thread(), Urgency.HINT)] == threads
            assert not has_stopped.is_set()
            review.cancel()
            assert await later
