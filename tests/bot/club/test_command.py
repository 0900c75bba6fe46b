import asyncio
import signal
import sys
from contextlib import asynccontextmanager, suppress
from pathlib import Path

import pytest

from bot.club.serve import serve
from bot.club.settings import ClubSettings
from bot.config.load import load_toml
from engine.errors import InputError
from tests.bot.club.client import Client

ROOT = Path(__file__).parents[3]
EVENT = '[[tournaments]]\nid = 1\ntitle = "Open"\n'


@asynccontextmanager
async def club_process(config):
    command = [sys.executable, "-m", "bot", "club", "--port", "0", "--config", str(config)]
    process = await asyncio.create_subprocess_exec(*command, cwd=ROOT, stdout=asyncio.subprocess.PIPE)
    clients = []
    try:
        port = int((await process.stdout.readline()).rpartition(b":")[2])
        for name in ("alice", "bob"):
            clients.append(Client(*await asyncio.open_connection("127.0.0.1", port)))
            await clients[-1].login(name)
        yield process, *clients
    finally:
        with suppress(ProcessLookupError):
            process.kill()
        await process.wait()
        for client in clients:
            client.close()


async def test_the_command_survives_a_kill_rereads_on_sighup_and_stops_on_sigterm(tmp_path):
    config = tmp_path / "club.toml"
    config.write_text('state_dir = "state"\n')
    async with club_process(config) as (_, alice, bob):
        await alice.sit_down_with(bob, 5)
        before = await alice.board()
    async with club_process(config) as (process, alice, bob):
        await bob.sit_down_with(alice)
        assert await alice.board() == before
        config.write_text(EVENT)
        process.send_signal(signal.SIGHUP)
        await alice.until("13 TourneyBot Registration is open for Open (Tourney #1).")
        process.terminate()
        assert "shut down" in await alice.rest()
        assert await process.wait() == 0


def test_the_sample_config_loads():
    knockout, league = load_toml(ROOT / "config" / "club.toml", ClubSettings).tournaments
    assert (knockout.length(9), knockout.time_control(3).delay_seconds, league.format) == (5, 4, "round_robin")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("port = 70000", "port"),
        ('time_control = "quick"', "time_control: there is no time control"),
        ("time_control = { delay_seconds = 2 }", "needs reserve_seconds"),
        (EVENT * 2, "two tournaments have the id 1"),
        (EVENT + "lengths = []", r"tournaments\[1\].lengths"),
        (EVENT + "players = 1", "players"),
        (EVENT + "starts_at = 2000", "date and time"),
        (EVENT + "min_rating = 1600\nmax_rating = 1500", "min_rating"),
        (EVENT.replace("Open", r"Open\r\nbye"), "title"),
        ('[[accounts]]\nname = "alice"\npassword_env = "NOT_SET_ANYWHERE"', "account alice: .* not set"),
    ],
)
async def test_a_bad_config_is_refused_with_its_key(tmp_path, text, words):
    (tmp_path / "club.toml").write_text(text)
    with pytest.raises(InputError, match=words):
        await serve(tmp_path / "club.toml", {})
