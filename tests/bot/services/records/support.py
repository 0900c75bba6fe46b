"""Real matches at the club as lists of events, and ways to record and judge them."""

import re
import sqlite3
from contextlib import closing
from pathlib import Path

from bot.club.server import Club
from bot.club.settings import ClubSettings
from bot.daemon.events import Happened
from bot.daemon.stream import Subscription
from bot.lab.club_daemons import club_daemon
from bot.services.records.database import FILE_NAME
from bot.services.records.matches import mat_text
from bot.services.records.recorder import MatchRecorder
from protocols import events as wire
from tests.bot.fakes import FakeThinker
from tests.engine.rules.support import gnubg

_CUBE_ACTION = re.compile("Doubles|Takes|Drops|Beavers")


class Gambler(FakeThinker):
    """Doubles, passes and resigns now and then, by the position alone."""

    async def judge_cube(self, situation, budget, progress=None, question="both"):
        pips = sum(situation.position.pips)
        self.doubles, self.takes = pips % 13 == 0, situation.stakes.cube == 1
        self.searched, self.starved = [("net", True), ("look-ahead", True), ("trials", False)][pips % 3]
        return await super().judge_cube(situation, budget, progress, question)

    async def resignation(self, situation):
        return 2 if sum(situation.position.pips) % 97 == 0 else None


async def played(seed, length):
    """Everything that alice's daemon published in one match against bob."""
    events = []

    async def listen(daemon):
        with daemon.stream.subscribe() as subscription:
            async for event in subscription:
                events.append(event)
                if isinstance(event, Happened) and isinstance(event.what, wire.MatchEnded):
                    daemon.drain()

    async with (
        Club(ClubSettings(port=0, seed=seed)) as club,
        club_daemon(club, Gambler(), {"bob": {}}) as bob,
        club_daemon(club, Gambler(), {"alice": {}}, listeners=[listen]) as alice,
    ):
        with alice.stream.subscribe() as until_stopped:
            bob.invite(None, "alice", length)
            async for _ in until_stopped:
                pass
    return events


async def record(folder, events):
    subscription = Subscription(len(events) + 1, progress=False)
    for event in events:
        subscription.put(event)
    subscription.close()
    await MatchRecorder(folder).record(subscription)


def execute(folder, script):
    with closing(sqlite3.connect(folder / FILE_NAME)) as database:
        database.executescript(script)


def frozen_records(folder, version=1):
    execute(folder, Path(__file__).with_name(f"version_{version}.sql").read_text())


def scores_by_gnubg(folder, records):
    """The bot's score first. An import that draws any complaint, or finds other cube actions, fails the test."""
    commands = []
    for number, one in enumerate(records):
        (folder / f"{number}.mat").write_text(mat_text(one))
        commands += [f"import mat {folder}/{number}.mat", "show score", f"export match mat {folder}/{number}.back"]
    output = gnubg(folder, *commands).replace("Warning: this game was edited during play", "")  # of its own export
    assert not re.search("invalid|illegal|unrecogni[sz]ed|warning", output, re.IGNORECASE), output
    for number in range(len(records)):
        written, read = ((folder / f"{number}.{kind}").read_text() for kind in ("mat", "back"))
        assert _CUBE_ACTION.findall(read) == _CUBE_ACTION.findall(written), (written, read)
    scores = re.findall(r"The score \(after \d+ games?\) is: \w+ (\d+), \w+ (\d+)", output)
    return [(int(ours), int(theirs)) for ours, theirs in scores]
