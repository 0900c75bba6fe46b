"""The writer under kill -9, and on a disk that stays unusable."""

import asyncio
import pickle
import random
import sqlite3
import sys
from contextlib import closing

from bot.daemon.stream import Stream
from bot.lab.loopback import ChildProcess
from bot.services.records.database import FILE_NAME
from bot.services.records.matches import list_matches, read_match
from bot.services.records.recorder import MatchRecorder
from tests.bot.fakes import until
from tests.bot.services.records.support import record

ENDLESS_WRITER = """
import asyncio, dataclasses, pathlib, pickle, sys, uuid
from bot.daemon.stream import Stream
from bot.services.records.recorder import MatchRecorder

async def main(folder):
    events, stream = pickle.loads((folder / "events").read_bytes()), Stream()
    with stream.subscribe() as subscription:
        recording = asyncio.create_task(MatchRecorder(folder).record(subscription))
        while not recording.done():
            match = dataclasses.replace(events[0].match, id=uuid.uuid4().hex)
            for number, event in enumerate(events):
                stream.publish(dataclasses.replace(event, match=match))
                if number % 50 == 0:
                    await asyncio.sleep(0.001)

asyncio.run(main(pathlib.Path(sys.argv[1])))
"""


async def test_after_kill_9_the_file_is_sound_and_every_finished_match_is_whole(match_events, tmp_path):
    def finished():
        return [match for match in list_matches(tmp_path) if match.won is not None]

    (tmp_path / "events").write_bytes(pickle.dumps([event for event in match_events if hasattr(event, "match")]))
    await record(tmp_path, match_events)
    whole, chance = read_match(tmp_path, finished()[0].id).games, random.Random(1)
    for _ in range(4):
        before = len(finished())
        async with ChildProcess([sys.executable, "-c", ENDLESS_WRITER, str(tmp_path)], tmp_path / "writer.log"):
            await until(lambda: len(finished()) > before)  # noqa: B023
            await asyncio.sleep(chance.uniform(0, 0.05))
        with closing(sqlite3.connect(tmp_path / FILE_NAME)) as database:
            assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]

    for match in list_matches(tmp_path):
        games = read_match(tmp_path, match.id).games
        assert games == whole if match.won is not None else games[:-1] == whole[: max(0, len(games) - 1)]


async def test_the_backlog_for_a_failing_disk_is_bounded_and_what_is_left_of_it_is_written(match_events, tmp_path):
    (folder := tmp_path / "state").write_text("a file is in the way")
    recorder, stream = MatchRecorder(folder, capacity=20), Stream()
    with stream.subscribe() as subscription:
        recording = asyncio.create_task(recorder.record(subscription))
        await until(lambda: recorder.problem)
        for event in match_events:
            stream.publish(event)
        await until(lambda: recorder.lost > 50)
        folder.unlink()
        stream.close()
        await recording

    [match] = list_matches(folder)
    assert (recorder.problem, max(match.my_score, match.their_score) >= 7) == (None, True)
    assert 0 < sum(len(game.actions) for game in read_match(folder, match.id).games) <= 20
