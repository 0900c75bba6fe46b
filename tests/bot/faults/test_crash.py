"""The daemon's process is killed in a match."""

import json
import signal
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

from bot.club.server import Club
from bot.club.settings import ClubSettings
from bot.config.time_control import PRESETS
from bot.lab.club_daemons import club_daemon
from bot.lab.loopback import ChildProcess, rollgammon
from bot.services.records.database import FILE_NAME
from bot.services.records.matches import list_matches, read_match
from engine.rules.plays import after_steps
from engine.rules.reading import read_situation
from tests.bot.fakes import until
from tests.bot.faults.scripted_daemon import Scripted

CONFIG = """
state_dir = "."
web.enabled = false
cluster = {{ workers = 0 }}
engine = {{ max_trials = 1, look_ahead = false }}
time_controls.default = {{ reserve_seconds = 600 }}
[[servers]]
name = "club"
protocol = "fibs"
address = "{address}"
username = "alice"
password_env = "TEST_PASSWORD"
"""


class Stalling(Scripted):
    """Stops for thought a few moves into the Crawford game."""

    turns = 0
    stalled_at = None

    async def choose_play(self, situation, budget, progress=None):
        self.turns += situation.stakes.is_crawford
        if self.turns == 4:
            self.stalled_at = situation.position
            self.gate.clear()
        return await super().choose_play(situation, budget, progress)


def decisions(folder):
    with closing(sqlite3.connect(folder / FILE_NAME)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        return database.execute("SELECT position, margin_seconds FROM decisions ORDER BY number").fetchall()


def recorded_position(folder):
    """After the last turn on disk, as the side then on roll sees it."""
    games = [game for match in list_matches(folder) for game in read_match(folder, match.id).games]
    turns = [turn for game in games for turn in game.actions]
    return after_steps(turns[-1].situation.position, turns[-1].steps).flipped() if turns else None


async def test_killed_in_the_crawford_game_it_resumes_with_its_clock_and_one_whole_record(tmp_path, monkeypatch):
    monkeypatch.setenv("TEST_PASSWORD", "sesame")
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[3]))
    config, log, memory = tmp_path / "bot.toml", tmp_path / "daemon.log", tmp_path / "servers/club.json"
    async with (
        Club(ClubSettings(port=0, seed=1)) as club,
        club_daemon(club, stalling := Stalling((0, 0)), {"bob": {}}, PRESETS["casual"].with_share(1)) as bob,
    ):
        config.write_text(CONFIG.format(address=club.address))
        async with ChildProcess([sys.executable, "-m", "tests.bot.faults.scripted_daemon", str(config)], log):
            await until(lambda: "online" in log.read_text())
            bob.invite(None, "alice", 3)
            await until(lambda: not stalling.gate.is_set())
            # A kill loses what is not yet written, and these two play several turns within one write.
            await until(lambda: recorded_position(tmp_path) == stalling.stalled_at)
            await until(lambda: json.loads(memory.read_text())["matches"]["bob"]["reserve_seconds"] < 600)
        before, [saved] = decisions(tmp_path), list_matches(tmp_path)
        reserve_seconds = json.loads(memory.read_text())["matches"]["bob"]["reserve_seconds"]

        await until(lambda: not bob.status().tables)
        stalling.gate.set()
        async with ChildProcess(rollgammon("run", "--config", str(config)), log) as again:
            [result] = await club.wait_for_results(1)
            again.send(signal.SIGTERM)
            await until(lambda: not again.is_running)
            assert again.process.returncode == 0

    # At 2-1 in a match to 3 the score alone does not tell whether this is the Crawford game.
    assert (saved.my_score, saved.their_score, saved.won) == (2, 1, None)
    position, margin_seconds = decisions(tmp_path)[len(before)]
    assert read_situation(position).stakes.is_crawford
    assert reserve_seconds - 30 < margin_seconds < reserve_seconds

    [match] = list_matches(tmp_path)
    assert (match.id, match.won) == (saved.id, result.winner == "alice")
    assert {game.gap for game in read_match(tmp_path, match.id).games} == {None}
    assert (club.counts.illegal_moves, "refused" in log.read_text()) == (0, False)
