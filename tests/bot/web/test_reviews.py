"""Reviews over the socket."""

import asyncio
import base64
import json
import threading

import pytest

from bot.config.thinking import EngineSettings
from bot.services.records.matches import list_matches
from bot.web import reviews
from bot.web.grader import Grader
from bot.web.reviews import MAX_FILE_BYTES, Upload
from engine.errors import InputError
from tests.bot.fakes import until
from tests.bot.web.support import TERMS, serving, visiting
from tests.engine.matchfiles.samples import SHORT, game_of


async def send_file(visitor, data, name="a.txt", offset=0):
    piece = {"name": name, "offset": offset, "data": base64.b64encode(data).decode(), "is_last": True}
    visitor.topics.clear()
    await visitor.connection.send(json.dumps({"do": "review_file", **piece}))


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
            ((b"x", "a.txt", 7), "piece of the file was lost"),
            ((SHORT.encode(),), "up to 3 turns"),
        ):
            await send_file(visitor, *file)
            assert cause in (await visitor.view("problem"))["text"]
        assert "no longer has that file" in (await visitor.ask("problem", "review", key="file-0"))["text"]
        assert "no recorded matches" in (await visitor.ask("problem", "review", key="abc"))["text"]


async def test_a_match_is_not_reviewed_while_it_is_played_here(tmp_path):
    async with serving(tmp_path) as (_, site), visiting(site) as person:
        match = (await person.ask("play", "new_match", **TERMS))["id"]
        await person.ask("play", "move", source=13, target=6)
        await person.ask("play", "confirm")
        await until(lambda: list_matches(tmp_path))
        assert "being played here" in (await person.ask("problem", "review", key=match))["text"]
        await send_file(person, game_of(("52: 13/6", "31: 8/5 6/5")).encode())
        assert "being played here" in (await person.view("problem"))["text"]


async def test_work_that_nobody_waits_for_is_told_to_stop():
    began, released, seen = threading.Event(), threading.Event(), []

    def work(appraiser):
        seen.append(appraiser.is_cancelled())
        began.set()
        released.wait()
        seen.append(appraiser.is_cancelled())

    grader = Grader(EngineSettings())
    waiting = asyncio.create_task(grader.run(work))
    await until(began.is_set)
    waiting.cancel()
    await asyncio.wait([waiting])
    released.set()
    assert await grader.run(lambda appraiser: appraiser.is_cancelled()) is False
    assert seen == [False, True]
    grader.close()
