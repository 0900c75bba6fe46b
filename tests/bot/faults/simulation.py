"""The daemon's sessions against models of both servers, on simulated time, over lines that lose and spoil things."""

import asyncio
import json
import random
import selectors
from contextlib import asynccontextmanager, suppress

from bot.club.accounts import Account, Accounts
from bot.club.commands import Commands
from bot.club.director import Director
from bot.club.lobby import ClubLobby, Member
from bot.club.manners import Manners
from bot.club.matches import Matches
from bot.club.records import Records
from bot.club.settings import ClubSettings
from bot.config.settings import Config
from bot.daemon.login import Resources
from bot.daemon.session import ServerSession
from bot.daemon.stream import Stream
from engine.rules.match_log import Moved
from protocols.bgammon import client as bgammon
from protocols.bgammon.options import Options as BgammonOptions
from protocols.fibs import client as fibs
from protocols.fibs.options import Options as FibsOptions
from protocols.link import LinkError
from protocols.transport import running
from tests.protocols.bgammon.server import PERSON_NAME, Server, frame


class SkippingLoop(asyncio.SelectorEventLoop):
    """Jumps to its next timer instead of sleeping."""

    def __init__(self):
        self._now = 1000.0
        selector = selectors.DefaultSelector()
        wait = selector.select

        def skip(seconds):
            self._now += seconds or 0
            return wait(seconds and 0)

        selector.select = skip
        super().__init__(selector)

    def time(self):
        return self._now


class Line:
    """One direction of a connection. It keeps the order, so a delay holds up what follows."""

    def __init__(self, chance, fault_rate, garble):
        self._chance, self._fault_rate, self._garble = chance, fault_rate, garble
        self._queue = asyncio.Queue()

    def put(self, text):
        fault = self._chance.choice(["drop", "garble", "delay"]) if self._chance.random() < self._fault_rate else None
        seconds = self._chance.choice([0.5, 3, 10, 25]) if fault == "delay" else 0.05
        if fault != "drop":
            text = self._garble(self._chance, text) if fault == "garble" else text
            self._queue.put_nowait((asyncio.get_running_loop().time() + seconds, text))

    def cut(self):
        self._queue.put_nowait((0, None))

    async def get(self):
        due_at, text = await self._queue.get()
        if text is None:
            raise LinkError("the line was cut")
        if (seconds := due_at - asyncio.get_running_loop().time()) > 0:
            await asyncio.sleep(seconds)
        return text


def garbled(chance, text):
    at = chance.randrange(len(text) or 1)
    return chance.choice([text[:at], text[at:], text[:at] + text[at + 1 :], f"{text[:at]}#{text[at + 1 :]}"])


def beheaded(_, command):
    return command[1:]


class Model:
    """A server, and the lines to it. `losses` lists the matches that a client's doing has ended early."""

    def __init__(self, seed, fault_rate):
        self.chance, self.losses, self.transcript = random.Random(seed), [], []
        self._fault_rate = fault_rate

    def happens(self, times_the_fault_rate):
        return self.chance.random() < times_the_fault_rate * self._fault_rate

    def session(self, folder, thinker, name, **keys):
        server = {"name": name, "username": name, "resign_lost_games": True, **self.KEYS, **keys}
        config = Config(state_dir=folder, servers=[server])
        resources = Resources(config, thinker, Stream(), asyncio.get_running_loop().time)
        return ServerSession(resources, config.servers[0], self._connect, lambda: None)

    @asynccontextmanager
    async def _connect(self, server, saved_state):
        name, loop = server.username, asyncio.get_running_loop()
        up, down = Line(self.chance, self._fault_rate, beheaded), Line(self.chance, self._fault_rate, garbled)

        async def read():
            text = await down.get()
            self.transcript.append(f"{loop.time():.1f} {name} < {text}")
            return self.encode(text)

        async def write(command):
            text = command.decode().strip() if isinstance(command, bytes) else command
            self.transcript.append(f"{loop.time():.1f} {name} > {text}")
            up.put(text)

        serving = asyncio.create_task(self.serve(name, up, down))
        try:
            async with running(self.client(name, saved_state, loop.time()), read, write) as link:
                yield link
        finally:
            serving.cancel()
            with suppress(asyncio.CancelledError):
                await serving


class _Connection:
    host, manners = "-", Manners()

    def __init__(self, put):
        self.notify = put

    def send(self, line, may_run_on=False):
        self.notify(line)


class FibsModel(Model):
    """The club's own lobby and tables. As `terse`, it leaves out what the clones are known to."""

    KEYS = {"protocol": "fibs", "address": "model:1", "password_env": "UNUSED"}  # noqa: RUF012

    def __init__(self, seed, fault_rate, terse):
        super().__init__(seed, fault_rate)
        records = Records(None)
        self._terse, self._lobby = terse, ClubLobby(Accounts(records, 2))
        self.matches = Matches(ClubSettings(seed=seed), self._lobby, records)
        self.matches.organiser = Director(self._lobby, self.matches, records)
        self._commands = Commands(self._lobby, self.matches, None)

    @property
    def finished(self):
        return len(self.matches.results)

    def client(self, name, saved_state, now):
        return fibs.Client(name, "sesame", FibsOptions(), saved_state, now)

    def encode(self, text):
        return f"{text}\r\n".encode()

    async def serve(self, name, up, down):
        down.put("login: ")
        while not (await up.get()).startswith("login "):
            pass
        account = self._lobby.accounts.by_name.setdefault(name, Account(name=name, password_hash=""))
        member = Member(account, _Connection(lambda line: self._say(down, line)), "model")
        self._lobby.enter(member, is_again=False)
        try:
            while not self.happens(0.2):
                await self._obey(member, await up.get())
            down.cut()
        finally:
            self.matches.interrupt(member, f"{name} drops connection.")
            self._lobby.leave(member, f"{name} drops connection.")

    async def _obey(self, member, command):
        was_seated, saved = member.opponent, self.matches.saved_of(member.name)
        host = self._lobby.members.get(command.removeprefix("join "))
        is_new = host and host.invitation and host.invitation.length is not None
        if self._terse and command == "board":
            member.send("** Unknown command: 'board'" if was_seated else "You are not playing.")
        else:
            await self._commands.run(member, command)
        if saved and is_new and member.opponent and not was_seated:
            self.losses.append(f"{member.name} replaced a saved match")

    def _say(self, down, line):
        if self._terse and (line.startswith("WARNING") or line.endswith("drops connection. The game was saved.")):
            return
        is_row = self._terse and line.startswith("**") and line[2].isalpha()
        down.put(f" *{line[2:]}" if is_row else line)


class BgammonModel(Model, Server):
    """The stand-in for bgammon.org, whose person now and then drops out for a while."""

    KEYS = {"protocol": "bgammon", "address": "wss://model:1"}  # noqa: RUF012

    def __init__(self, seed, fault_rate):
        Model.__init__(self, seed, fault_rate)
        Server.__init__(self, seed, matches=1000)
        self._is_away, self._down = False, None

    @property
    def finished(self):
        return sum(table.referee.winner is not None for table in self.tables)

    @property
    def is_under_way(self):
        referee = self._table and self._table.referee
        return bool(referee) and referee.winner is None and sum(isinstance(one, Moved) for one in referee.log) > 2

    def client(self, name, saved_state, now):
        return bgammon.Client(name, None, BgammonOptions(match_length=3), now)

    def encode(self, text):
        return text

    async def serve(self, name, up, down):
        self._down, pinging = down, asyncio.create_task(self._ping(down))
        try:
            while not (command := await up.get()).startswith("loginjson "):
                pass
            while self._is_away or not self.happens(0.1):
                self._answer(command)
                self._flush()
                command = await up.get()
            down.cut()
        finally:
            pinging.cancel()
            self._down = None
            if self._is_away:
                self.losses.append("the bot hung up while the person was away")

    async def _ping(self, down):
        while True:
            await asyncio.sleep(30)
            down.put(frame("ping", Message="1"))

    def _answer(self, command):
        word, send = command.split()[0], self._frames.append
        if word not in ("loginjson", "create", "leave", "board", "roll", "double", "ok", "resign", "move", "reset"):
            return
        if word == "create" and self._table:
            send(frame("failedcreate", Reason="Please leave the match you are in before creating another."))
        elif not self._table and word not in ("loginjson", "create"):
            send(frame("notice", Message="You are not currently in a match."))
        elif self._is_away and word not in ("board", "leave"):
            send(frame("notice", Message="You may not play until your opponent rejoins the match."))
        else:
            if word == "leave" and self.is_under_way:
                self.losses.append("the bot left a match")
            self._obey(*command.split())
            if self.is_under_way and not self._is_away and self.happens(0.3):
                self.drop_person(self.chance.uniform(1, 150))

    def drop_person(self, seconds):
        self._frames.append(frame("left", PERSON_NAME))
        self._flush()
        self._is_away = True
        asyncio.get_running_loop().call_later(seconds, self._come_back)

    def _come_back(self):
        self._is_away = False
        if self._table:
            self._frames.append(frame("joined", PERSON_NAME, GameID=1, PlayerNumber=2))
            self._table.show()
            self._flush()

    def _flush(self):
        for text in self._frames:
            if self._is_away and (fields := json.loads(text))["Type"] == "board":
                fields["Player2"]["Name"] = ""
                text = json.dumps(fields)
            if self._down:
                self._down.put(text)
        self._frames.clear()
