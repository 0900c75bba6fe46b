"""One client's socket. It reads lines, and queues what is written so that a slow client never makes the club wait."""

import asyncio
import re
from collections import deque
from contextlib import suppress

from bot.club.manners import LINE_END, Manners

_MAX_UNSENT_BYTES = 1 << 20
_PAUSE_BETWEEN_PIECES_SECONDS = 0.001
_FAREWELL_SECONDS = 2.0
_TELNET_COMMAND = re.compile(rb"\xff[\xfb-\xfe].", re.DOTALL)


class ClientConnection:
    def __init__(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, host: str, lag_seconds: float
    ) -> None:
        self.host = host
        self.manners = Manners()
        self.is_person = False
        """Whether the client logged in by typing a name, and not as a program does. Its lines are put into plain words.
        """
        self._reader, self._writer = reader, writer
        self._lag_seconds = lag_seconds
        self._loop = asyncio.get_running_loop()
        self._outbox: deque[tuple[float, bytes]] = deque()
        self._outbox_bytes = 0
        self._has_news = asyncio.Event()
        self._is_closing = False
        self._delivery = asyncio.create_task(self._deliver())

    async def read_line(self) -> str:
        """Returns the next line as printable ASCII, or raises EOFError. A line over the limit is refused
        and skipped.
        """
        await asyncio.sleep(0)  # a client that sends lines in bulk must not hold up the others
        is_too_long = False
        while True:
            try:
                data = await self._reader.readuntil(b"\n")
            except asyncio.LimitOverrunError as error:
                await self._reader.readexactly(error.consumed)
                is_too_long = True
                continue
            except OSError:
                raise EOFError from None
            if self._is_closing:
                raise EOFError
            if not is_too_long:
                text = _TELNET_COMMAND.sub(b"", data).decode("latin-1")
                return re.sub(r"[^ -~]", "?", re.sub(r"[\0-\x1f]", " ", text)).strip()
            self.send("** That line is too long.")
            is_too_long = False

    def send(self, line: str, may_run_on: bool = False) -> None:
        """Sends a reply or a line about the member's own game. A misbehaving club may withhold the line's end."""
        if self.is_person:
            self.notify(line)
        else:
            self.write(self.manners.game_line(line, may_run_on))

    def notify(self, line: str) -> None:
        """Sends a line about what somebody else has done."""
        if (text := in_plain_words(line) if self.is_person else line) is not None:
            self.write(text + LINE_END)

    def write(self, text: str) -> None:
        if self._is_closing:
            return
        self._outbox.append((self._loop.time() + self._lag_seconds, text.encode("latin-1")))
        self._outbox_bytes += len(text)
        self._has_news.set()
        if self._outbox_bytes + self._writer.transport.get_write_buffer_size() > _MAX_UNSENT_BYTES:
            self.close()
            self._writer.transport.abort()

    def close(self) -> None:
        """Closes the connection once all that has been written so far has been sent."""
        self._is_closing = True
        self._has_news.set()

    async def wait_closed(self) -> None:
        """Waits until the socket is closed. Call `close` first. A client that does not read its last lines
        is cut off.
        """
        await asyncio.wait([self._delivery], timeout=self._lag_seconds + _FAREWELL_SECONDS)
        if not self._delivery.done():
            self._outbox.clear()
            self._writer.transport.abort()
            await asyncio.wait([self._delivery])

    async def _deliver(self) -> None:
        while self._outbox or not self._is_closing:
            if not self._outbox:
                self._has_news.clear()
                await self._has_news.wait()
            elif (wait_seconds := self._outbox[0][0] - self._loop.time()) > 0:
                await asyncio.sleep(wait_seconds)
            else:
                await self._write_due()
        self._writer.close()
        with suppress(OSError):
            await self._writer.wait_closed()

    async def _write_due(self) -> None:
        data = bytearray()
        while self._outbox and self._outbox[0][0] <= self._loop.time():
            data += self._outbox.popleft()[1]
        self._outbox_bytes -= len(data)
        for index, piece in enumerate(self.manners.pieces(bytes(data))):
            if index:
                await asyncio.sleep(_PAUSE_BETWEEN_PIECES_SECONDS)
            if not self._writer.is_closing():
                self._writer.write(piece)


_SENTENCES = {
    "7": "{text}",
    "8": "{text}",
    "9": "Message from {name}: {text}",
    "10": "Your message for {name} has been delivered.",
    "11": "Your message for {name} has been saved.",
    "12": "{name} tells you: {text}",
    "13": "{name} shouts: {text}",
    "15": "{name} kibitzes: {text}",
    "16": "** You tell {name}: {text}",
    "17": "You shout: {rest}",
    "19": "You kibitz: {rest}",
}
_CLOCK = re.compile(r"clock: delay=(\S+) increment=(\S+) you=(\S+) opponent=(\S+) running=(\S+) used=(\S+)")


def in_plain_words(line: str) -> str | None:
    """Rewrites a numbered line of FIBS's client protocol, or the clock line, as a sentence for a person on telnet.

    Returns None for a line that only a program needs, such as a change of status.
    """
    if clock := _CLOCK.fullmatch(line):
        delay, increment, mine, theirs, running, used = clock.groups()
        return _clock(*map(float, (delay, increment, mine, theirs, used))) if running == "you" else None
    number, _, rest = line.partition(" ")
    if not number.isdigit():
        return line
    name, _, text = rest.partition(" ")
    if number == "9":
        text = text.partition(" ")[2]  # skips the timestamp
    return _SENTENCES[number].format(name=name, text=text, rest=rest) if number in _SENTENCES else None


def _clock(delay: float, increment: float, mine: float, theirs: float, used: float) -> str:
    words = f"Your clock is running: {delay + mine - used:.0f} s are left for this turn"
    if delay > used:
        words += f", of which the first {round(delay - used, 1):g} s are free"
    if increment:
        words += f", and you gain {increment:g} s after it"
    return f"{words}. Your opponent's reserve is {theirs:.0f} s."
