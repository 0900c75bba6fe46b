import asyncio
from contextlib import AsyncExitStack

import pytest

from bot.club.server import Club
from bot.club.settings import ClubSettings
from tests.bot.club.client import Client


@pytest.fixture(autouse=True)
def cheap_hashes(monkeypatch):
    monkeypatch.setattr("bot.club.accounts._SCRYPT_COST", 4)


@pytest.fixture(autouse=True)
def no_logged_errors(caplog):
    yield
    assert [record.getMessage() for record in caplog.get_records("call") if record.exc_info] == []


@pytest.fixture
def dice(monkeypatch):
    """Rolls to come; when they run out, 3-1. An opening roll is (inviter, joiner)."""
    rolls = []
    monkeypatch.setattr("bot.club.matches.fair_dice", lambda seed: lambda: rolls.pop(0) if rolls else (3, 1))
    return rolls


class Time:
    """The event loop's clock stands still, however loaded the machine is, until a test moves it."""

    def __init__(self):
        self.now = asyncio.get_running_loop().time()

    async def passes(self, seconds):
        self.now += seconds
        for _ in range(5):
            await asyncio.sleep(0)


@pytest.fixture
async def time(monkeypatch):
    time = Time()
    monkeypatch.setattr(asyncio.get_running_loop(), "time", lambda: time.now)
    monkeypatch.setattr("bot.clock.loop_lag.STALL_SECONDS", float("inf"))
    return time


class Venue:
    def __init__(self):
        self.stack = AsyncExitStack()

    async def open(self, **settings):
        await self.stack.aclose()
        self.club = await self.stack.enter_async_context(Club(ClubSettings(**{"port": 0, "seed": 1, **settings})))
        return self.club

    async def connect(self):
        client = Client(*await asyncio.open_connection("127.0.0.1", self.club.port))
        self.stack.callback(client.close)
        return client

    async def login(self, name):
        client = await self.connect()
        await client.login(name)
        return client

    async def match(self, length, **settings):
        """alice (O) has invited bob (X), who has joined."""
        await self.open(**settings)
        alice, bob = await self.login("alice"), await self.login("bob")
        await alice.sit_down_with(bob, length)
        return alice, bob


@pytest.fixture
async def venue():
    venue = Venue()
    async with venue.stack:
        yield venue
