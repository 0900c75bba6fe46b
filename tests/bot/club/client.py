"""A bare client that knows only the wire, so that these tests do not lean on the bot's own."""

import re

from engine.rules.fibs_board import WhoseTurn, read_board
from tests.engine.rules.support import random_steps

BOARD = re.compile(r"board:You(?::[^:\r]*){50}:\d")
# Unknown commands are echoed, which marks the end of the replies. A misbehaving club may lose some of them.
MARKS = 6


class Client:
    def __init__(self, reader, writer):
        self.reader, self.writer = reader, writer
        self.unread = ""
        self.transcript = ""
        self.marks = 0

    def close(self):
        self.writer.close()

    def send(self, *lines):
        self.writer.write("".join(f"{line}\r\n" for line in lines).encode("latin-1"))

    async def until(self, text):
        while text not in self.unread:
            data = (await self.reader.read(1 << 16)).decode("latin-1")
            assert data, f"the club hung up after {self.unread[-300:]!r}"
            self.unread += data
            self.transcript += data
        before, _, self.unread = self.unread.partition(text)
        return before

    async def rest(self):
        return self.unread + (await self.reader.read()).decode("latin-1")

    async def ask(self, *commands):
        """Everything unread up to the end of the replies, less who lines."""
        self.marks += 1
        self.send(*commands, *[f"xx{self.marks}x"] * MARKS)
        lines = (await self.until(f"x{self.marks}x'\r\n")).split("\r\n")
        return [line for line in lines if not re.match(r"$|[5678]( |$)|\*\* Unknown command: '(x|$)", line)]

    async def login(self, name):
        self.name = name
        await self.until("login: ")
        self.greeting = await self.ask(f"login test 1008 {name} secret")
        while "ready           YES" not in (settings := await self.ask("toggle")):
            if "ready           NO" in settings:
                await self.ask("toggle ready")

    async def sit_down_with(self, other, length=""):
        while not any("You invited" in line for line in await self.ask(f"invite {other.name} {length}")):
            pass
        while "now playing" not in str(lines := await other.ask(f"join {self.name}")):
            pass
        other.start, self.start = lines, await self.ask()

    async def tell_director(self, text):
        return [
            line.removeprefix("12 TourneyBot ")
            for line in await self.ask(f"tell TourneyBot {text}")
            if line[:2] == "12"
        ]

    async def news(self):
        return [line.split(" ", 2)[2] for line in await self.ask() if re.match("1[23] TourneyBot ", line)]

    async def board(self):
        """None when not playing."""
        while True:
            await self.ask()
            text = "\n".join(await self.ask("board"))
            if boards := BOARD.findall(text):
                return read_board(boards[-1])
            if "not playing" in text:
                return None

    async def concede(self, winner):
        """Lose a match of up to three points."""
        await self.ask("resign b")
        await winner.ask()
        winner.send("accept")
        await self.until("wins the")

    async def act(self, chance):
        """Do what the board asks for. False when the match is over."""
        board = await self.board()
        if board is None:
            return False
        if board.turn is WhoseTurn.NOBODY:
            await self.ask("join")
        elif board.was_doubled:
            await self.ask(chance.choice(["accept", "reject"]))
        elif board.turn is WhoseTurn.PLAYER and board.player_dice:
            names = {25: "bar", 0: "off"}
            steps = random_steps(board.position, board.player_dice, chance)
            await self.ask(
                "move " + " ".join("-".join(str(names.get(p, board.renumbered(p))) for p in s) for s in steps)
            )
        elif board.turn is WhoseTurn.PLAYER:
            await self.ask("double" if chance.random() < 0.03 else "roll")
        return True


async def play_out(first, second, chance):
    while await first.act(chance) and await second.act(chance):
        pass
