"""`rollgammon run` as a real process, with real signals."""

import asyncio
import itertools
import json
import os
import signal
import subprocess
import sys
from contextlib import asynccontextmanager, suppress
from pathlib import Path

import psutil
import pytest

from bot.club.server import Club
from bot.club.settings import ClubSettings
from bot.lab.club_daemons import club_daemon
from bot.lab.loopback import free_port
from bot.thinker.opening import COMPILING
from tests.bot.fakes import FakeThinker, until
from tests.bot.operated import typed

ROOT = Path(__file__).parents[3]
CONFIG = """
[log]
format = "json"
level = "debug"
[cluster]
workers = {workers}
[time_controls.default]
move_seconds = 0.001
[[servers]]
name = "club"
protocol = "fibs"
address = "{address}"
username = "RollBot"
password_env = "TEST_PASSWORD"
"""


class Running:
    def __init__(self, process):
        self.process, self.lines = process, []

    async def logs(self, text):
        while line := (await self.process.stderr.readline()).decode():
            self.lines.append(line)
            if text in line:
                return line
        raise AssertionError(f"no {text!r} in {self.lines}")

    async def exit_status(self):
        self.lines += (await self.process.stderr.read()).decode().splitlines()
        return await self.process.wait()


@asynccontextmanager
async def run(path, password="sesame"):
    environment = {**os.environ, "TEST_PASSWORD": password, "PYTHONPATH": str(ROOT)}
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", "bot", "run", "--config", str(path)),
        stderr=asyncio.subprocess.PIPE,
        env=environment,
        start_new_session=True,
    )
    try:
        yield Running(process)
    finally:
        if process.returncode is None:
            process.kill()
            await process.wait()


@pytest.fixture
async def club():
    async with Club(ClubSettings(port=0, seed=1)) as club:
        yield club


def write_config(tmp_path, club, workers=0):
    path = tmp_path / "bot.toml"
    path.write_text(CONFIG.format(address=club.address, workers=workers))
    return path


async def test_a_signal_to_the_group_lets_the_match_end_and_leaves_no_process(tmp_path, club, capsys):
    path, slow = write_config(tmp_path, club, workers=1), FakeThinker()
    slow.gate.clear()
    async with run(path) as bot, club_daemon(club, slow, {"bob": {}}) as bob:
        await bot.logs("online")
        children = psutil.Process(bot.process.pid).children(recursive=True)

        async with run(path) as twin:
            assert await twin.exit_status() == 2
            assert "another daemon" in twin.lines[0]
        assert (await typed(capsys, "ctl", "status", "-c", path))[0] == 0  # the twin has left our socket alone

        good = path.read_text()
        for text, message in ((good + "colour = 1", "Keeping the old config"), (good, "Reloaded")):
            path.write_text(text)
            bot.process.send_signal(signal.SIGHUP)
            await bot.logs(message)

        bob.invite(None, "RollBot", 1, "delay_seconds=15,reserve_seconds=180")
        await bot.logs("match_started")
        os.killpg(bot.process.pid, signal.SIGINT)
        await bot.logs("draining")
        slow.gate.set()
        assert await bot.exit_status() == 0

    records = [json.loads(line) for line in bot.lines]
    events = [record.get("event") for record in records]
    assert "match_ended" in events
    assert events.count("decision") > 5
    assert [record for record in records if record.get("event") == "cluster" and record["workers"] != 1] == []
    assert "sesame" not in "".join(bot.lines)
    assert children
    await until(lambda: not any(one.is_running() and one.status() != psutil.STATUS_ZOMBIE for one in children), 10)


async def test_a_second_signal_leaves_with_the_match_saved_and_a_wrong_password_stops_it(tmp_path, club):
    path, stalling = write_config(tmp_path, club), FakeThinker()
    stalling.gate.clear()
    async with run(path) as bot, club_daemon(club, stalling, {"bob": {}}) as bob:
        await bot.logs("online")
        bob.invite(None, "RollBot", 5, "move_seconds=3600")
        await bot.logs("match_started")
        bot.process.terminate()
        await bot.logs("draining")
        await asyncio.sleep(0.1)  # past the moment in which two signals count as one
        bot.process.terminate()
        assert await bot.exit_status() == 0
    assert list(json.loads((tmp_path / "state/servers/club.json").read_text())["matches"]) == ["bob"]

    async with run(path, password="wrong") as bot:
        assert await bot.exit_status() == 2
    assert "cannot log in to club" in bot.lines[-1]


async def test_ctl_finds_no_daemon_after_a_kill_and_reaches_the_next_one(tmp_path, club, capsys):
    path = write_config(tmp_path, club)
    async with run(path) as bot:
        await bot.logs("online")
    assert (tmp_path / "state/ctl.sock").is_socket()
    status, printed = await typed(capsys, "ctl", "status", "-c", path)
    assert (status, "no daemon at" in printed) == (1, True)
    async with run(path) as bot:
        await bot.logs("online")
        status, printed = await typed(capsys, "ctl", "drain", "-c", path)
        assert (status, printed.startswith("draining"), await bot.exit_status()) == (0, True, 0)
    assert not (tmp_path / "state/ctl.sock").exists()


async def test_the_running_daemon_imports_nothing_of_the_laboratory(tmp_path, club, monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    async with run(write_config(tmp_path, club)) as bot:
        await bot.logs("online")
        bot.process.terminate()
        assert await bot.exit_status() == 0
    loaded = {line.rpartition("|")[2].strip() for line in bot.lines if line.startswith("import time:")}
    assert {"bot.daemon.daemon", "bot.thinker.player", "bot.web.site"} <= loaded
    assert not [name for name in loaded if name.startswith(("bot.lab", "engine.train"))]


async def test_signals_that_come_while_it_leaves_do_not_change_its_exit_status(tmp_path, club):
    async with run(write_config(tmp_path, club)) as bot:
        await bot.logs("online")
        bot.process.terminate()
        await bot.logs("The daemon is stopped")
        for number in itertools.cycle((signal.SIGTERM, signal.SIGHUP, signal.SIGINT)):
            if bot.process.returncode is not None:
                break
            with suppress(ProcessLookupError):
                os.kill(bot.process.pid, number)
            await asyncio.sleep(0.002)
        assert await bot.exit_status() == 0


@pytest.mark.parametrize(
    ("limit", "command"),
    [
        ("ulimit -v 500000", "analyze 4HPwATDgc/ABMA"),
        ("ulimit -v 700000", "run -c bot.toml"),
        ("ulimit -v 1200000", "run -c bot.toml"),
        ("ulimit -d 200000", "review match.txt"),
        ("ulimit -n 40", "run -c bot.toml"),
        ("ulimit -n 40", "analyze 4HPwATDgc/ABMA --workers 2"),
    ],
)
def test_a_limit_that_is_too_low_is_named_in_one_line(tmp_path, limit, command):
    (tmp_path / "bot.toml").write_text(CONFIG.format(address=f"127.0.0.1:{free_port()}", workers=2))
    environment = {**os.environ, "TEST_PASSWORD": "sesame", "PYTHONPATH": str(ROOT)}
    line = f"{limit}; exec {sys.executable} -m bot {command}"
    done = subprocess.run(line, shell=True, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=120)
    [said] = [line for line in done.stderr.splitlines() if line != COMPILING]
    assert (done.returncode, limit.rpartition(" ")[0] in said) == (2, True)


def test_a_low_soft_limit_on_files_is_raised():
    line = f"ulimit -Sn 40; exec {sys.executable} -c 'from bot.process.limits import *; check_limits(workers=2)'"
    assert subprocess.run(line, shell=True, cwd=ROOT).returncode == 0
