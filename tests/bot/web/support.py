"""A daemon with its page, and a visitor who speaks to the socket as the page does."""

import asyncio
import json
from contextlib import asynccontextmanager, suppress

from websockets.asyncio.client import connect
from websockets.exceptions import ConnectionClosed

from bot.config.operations import WebSettings
from bot.config.settings import Config
from bot.daemon.daemon import Daemon
from bot.lab.club_daemons import running
from bot.services.records.recorder import MatchRecorder
from bot.web.site import Site
from engine.rules.plays import legal_plays
from engine.rules.position import OPENING
from tests.bot.fakes import FakeThinker, until

PERSON_OPENS_WITH_52 = 3
"""A seed for the dice."""
TERMS = {"name": "Ann", "length": 3, "strength": "strong", "clock": "none"}


@asynccontextmanager
async def serving(folder, thinker=None, listeners=lambda _: [], **settings):
    legal_plays(OPENING, (3, 1))  # loading it in a match would run into the table's patience
    site = Site(WebSettings(**{"port": 0, **settings}), seed=PERSON_OPENS_WITH_52, pause_seconds=0)
    daemon = Daemon(Config(state_dir=folder), thinker or FakeThinker())
    async with running(daemon, [MatchRecorder(folder).listen, *listeners(daemon.config), site.serve]):
        yield daemon, site


def socket_address(site):
    return f"{site.address.replace('http', 'ws')}socket"


class Visitor:
    def __init__(self, connection):
        self.connection = connection
        self.topics = {}
        self.heard = []

    async def listen(self):
        with suppress(ConnectionClosed):
            async for message in self.connection:
                self.heard.append(message)
                self.topics |= json.loads(message)["topics"]

    async def ask(self, topic, do, **details):
        """The topic's next view."""
        self.topics.pop(topic, None)
        await self.connection.send(json.dumps({"do": do, **details}))
        return await self.view(topic)

    async def view(self, topic, is_wanted=lambda view: True):
        await until(lambda: topic in self.topics and is_wanted(self.topics[topic]))
        return self.topics[topic]


@asynccontextmanager
async def visiting(site, token="", **options):
    async with connect(socket_address(site), proxy=None, **options) as connection:
        await connection.send(json.dumps({"do": "hello", "token": token}))
        visitor = Visitor(connection)
        listening = asyncio.create_task(visitor.listen())
        yield visitor
    await listening
