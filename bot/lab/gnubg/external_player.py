"""The bot as an external player: it listens, and GNU Backgammon connects and asks."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass

from bot.thinker.interface import Budget, Thinker
from engine.errors import InputError, RulesError
from engine.rules.notation import write_play
from engine.rules.stakes import Situation
from engine.rules.steps import after_play
from protocols.gnubg.external import MAX_REQUEST_BYTES, Request, double_reply, play_reply, read_request, take_reply

log = logging.getLogger(__name__)


@dataclass(slots=True)
class Conduct:
    """Counts the bot's decisions in a match, their time, and how many were illegal or late."""

    decisions: int = 0
    plays: int = 0
    """The number of plays sent that moved at least one checker."""
    illegal: int = 0
    late: int = 0
    seconds: float = 0.0
    longest_seconds: float = 0.0


class ExternalPlayer:
    def __init__(self, thinker: Thinker, seconds: float) -> None:
        """If `seconds` is 0, the net alone answers and nothing counts as late."""
        self.conduct = Conduct()
        self._thinker = thinker
        self._seconds = seconds
        self._connections: set[asyncio.Task[None]] = set()

    @asynccontextmanager
    async def listening(self, host: str, port: int) -> AsyncIterator[str]:
        """Listens while the block runs, and yields the address for gnubg's `set player N external`."""
        try:
            server = await asyncio.start_server(self._accept, host, port, limit=MAX_REQUEST_BYTES)
        except OSError as error:
            raise InputError(f"cannot listen on {host}:{port}: {error.strerror}") from None
        try:
            yield f"{host}:{server.sockets[0].getsockname()[1]}"
        finally:
            server.close()
            for connection in self._connections:
                connection.cancel()
            await asyncio.gather(*self._connections, return_exceptions=True)

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        connection = asyncio.create_task(self._serve(reader, writer))
        self._connections.add(connection)
        connection.add_done_callback(self._connections.discard)

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        """Answers the requests of one connection.

        Hanging up is the only way to refuse a request, because gnubg waits for ever and takes any reply for a play.
        """
        try:
            while (line := await reader.readline()).endswith(b"\n"):
                began = time.monotonic()
                reply = await self._answer(read_request(line), Budget(began + self._seconds, began + self._seconds))
                writer.write(reply)
                self._count(time.monotonic() - began)
                await writer.drain()
        except (ValueError, ConnectionError) as error:
            log.warning("closing the connection: %s", error)
        except Exception:
            log.exception("closing the connection")
        finally:
            writer.close()

    async def _answer(self, request: Request, budget: Budget) -> bytes:
        situation = request.situation
        if request.question == "play":
            return await self._play(situation, budget)
        if request.question == "beaver":
            return await self._answer_beaver(situation, budget)
        verdict = (await self._thinker.judge_cube(situation, budget, question=request.question)).verdict
        if request.question == "take":
            reply = take_reply(verdict.take)
        else:
            reply = double_reply(verdict.double and situation.stakes.may_double)
        log.info("%s (equity %+.3f for the doubler, %d trials)", reply.decode().strip(), verdict.equity, verdict.trials)
        return reply

    async def _answer_beaver(self, situation: Situation, budget: Budget) -> bytes:
        """Decides whether to play on after the opponent has beavered our double.

        They keep the cube. So, in units of what a pass now costs, playing on is worth the same as their take was.
        """
        verdict = (await self._thinker.judge_cube(situation, budget, question="take")).verdict
        reply = take_reply(verdict.double_take >= -1)
        log.info("%s the beaver (equity %+.3f, %d trials)", reply.decode().strip(), verdict.double_take, verdict.trials)
        return reply

    async def _play(self, situation: Situation, budget: Budget) -> bytes:
        assert situation.dice is not None
        verdict = (await self._thinker.choose_play(situation, budget)).verdict
        steps = verdict.best.play.steps
        play = f"{situation.dice[0]}{situation.dice[1]}: {write_play(situation.position, steps) or 'no move'}"
        try:
            after_play(situation.position, situation.dice, steps)
        except RulesError as error:
            log.error("%s is illegal, so the turn is lost: %s", play, error)
            self.conduct.illegal += 1
            return play_reply(())
        log.info("%s (equity %+.3f, %d trials)", play, verdict.best.equity, verdict.trials)
        self.conduct.plays += bool(steps)
        return play_reply(steps)

    def _count(self, seconds: float) -> None:
        self.conduct.decisions += 1
        self.conduct.seconds += seconds
        self.conduct.longest_seconds = max(self.conduct.longest_seconds, seconds)
        self.conduct.late += 0 < self._seconds < seconds
