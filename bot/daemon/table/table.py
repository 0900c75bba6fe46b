"""Plays one match over a connection to a server, by answering the server's requests and publishing what happens."""

import asyncio
import time
from dataclasses import dataclass, replace

from bot.clock.loop_lag import loop_lag
from bot.clock.policy import Question
from bot.config.time_control import TimeControl
from bot.daemon.events import Answer, ClockChanged, Decided, Happened, MatchInfo, News, ResignationAnswered, Thinking
from bot.daemon.stream import Stream
from bot.daemon.table.choosing import (
    ChosenAnswer,
    Verdict,
    accepts_resignation,
    after_refusals,
    choose,
    resignation_due,
)
from bot.daemon.table.timekeeper import Timekeeper
from bot.thinker.interface import Thinker
from protocols import events as wire
from protocols.actions import AnswerResignation, Leave, Resign, Roll, Say
from protocols.link import Link

MAX_REFUSALS = 12
"""How often the server may refuse the answers to one request. Beyond that, the bot and the server disagree about the
board, so the bot leaves the match saved.
"""
REFUSAL_PAUSE_SECONDS = 0.05
SENDING_TURNS = 2
"""How many turns of the event loop a budget allows for between the end of thinking and the writing of the answer."""

_Turn = wire.RollWanted | wire.MoveWanted | wire.TakeWanted
_QUESTIONS: dict[type, Question] = {wire.RollWanted: "double", wire.MoveWanted: "move", wire.TakeWanted: "take"}


@dataclass(frozen=True, slots=True)
class TableView:
    match: MatchInfo
    my_score: int
    their_score: int
    board: wire.BoardSeen | None
    clock: ClockChanged


@dataclass(slots=True)
class _Asked:
    """The server's newest request, and how far the table has got with answering it."""

    request: _Turn
    waited_seconds: float
    choice: ChosenAnswer | None = None
    is_refused: bool = False
    refusals: int = 0


class Table:
    def __init__(
        self,
        match: MatchInfo,
        link: Link,
        thinker: Thinker,
        timekeeper: Timekeeper,
        stream: Stream,
        tasks: asyncio.TaskGroup,
        resigns: bool = False,
    ) -> None:
        self.match = match
        self.timekeeper = timekeeper
        self.is_over = False
        self._link = link
        self._thinker = thinker
        self._stream = stream
        self._tasks = tasks
        self._loop_lag = loop_lag()
        self._resigns = resigns
        self._may_resign = resigns
        self._asked: _Asked | None = None
        self._answering: asyncio.Task[None] | None = None
        self._score = (0, 0)
        self._board: wire.BoardSeen | None = None

    def handle(self, event: wire.Event, read_seconds_ago: float = 0.0) -> None:
        """Handles one of the server's events, and ignores those that are not about a match.

        Thinking is done in a task, so this returns at once and the connection is still read.
        """
        if self.is_over:
            return
        match event:
            case wire.RollWanted() | wire.MoveWanted() | wire.TakeWanted():
                self._ask(event, self._waited(read_seconds_ago))
            case wire.ResignationOffered():
                self._forget_request()
                self._answering = self._tasks.create_task(self._answer_resignation(event))
            case wire.ClockSeen():
                self._read_clock(event, self._waited(read_seconds_ago))
            case _ if isinstance(event, News):
                self._note(event)
                self._stream.publish(Happened(self.match, event))
                if isinstance(event, wire.GameStarted):
                    self._show_clock()

    def set_control(self, control: TimeControl) -> None:
        """Changes the time control from now on. A decision that is under way starts again with the new one."""
        self.timekeeper.set_control(control)
        self._show_clock()
        self._think_again()

    def view(self) -> TableView:
        return TableView(self.match, *self._score, self._board, self.timekeeper.reading(self.match))

    def _waited(self, read_seconds_ago: float) -> float:
        """Returns how long a line may have waited on this machine, first in its socket and then behind other lines."""
        now = time.monotonic()
        return now - self._loop_lag.earliest_arrival(now - read_seconds_ago)

    def _note(self, news: News) -> None:
        match news:
            case wire.MatchStarted():
                self.timekeeper.is_resumed = news.resumed
            case wire.GameStarted():
                self._score, self._may_resign = (news.my_score, news.their_score), self._resigns
                self.timekeeper.begin_game(sum(self._score))
            case wire.BoardSeen():
                self._board = news
            case wire.Refused() if self._asked:
                self._asked.is_refused = True
            case wire.Moved():
                if news.by_us and not news.steps:
                    self.timekeeper.end_turn()
                if self._asked and self._asked.choice:
                    self._asked = None  # if neither side can move, the same question can really come again
            case wire.GameEnded() | wire.MatchEnded() | wire.MatchInterrupted():
                self._forget_request()
                self.timekeeper.end_turn()
                self.is_over = not isinstance(news, wire.GameEnded)

    def _read_clock(self, seen: wire.ClockSeen, waited_seconds: float) -> None:
        was_ours = not self.timekeeper.kept_by_server
        self.timekeeper.read(seen, waited_seconds)
        self._show_clock()
        if was_ours:
            self._think_again()

    def _ask(self, request: _Turn, waited_seconds: float) -> None:
        asked = self._asked
        if asked is None or asked.request != request:
            self._think(request, waited_seconds)
        elif asked.is_refused:
            asked.is_refused = False
            if asked.choice:
                self._forget_request()
                self._asked = asked
                asked.refusals += 1
                self._answering = self._tasks.create_task(self._answer_again(asked))

    def _think(self, request: _Turn, waited_seconds: float = 0.0) -> None:
        self._forget_request()
        self._asked = _Asked(request, waited_seconds)
        self.timekeeper.begin_turn(waited_seconds)
        self._show_clock()
        self._answering = self._tasks.create_task(self._decide(self._asked))

    def _think_again(self) -> None:
        if self._asked and not self._asked.choice:
            self._think(self._asked.request)

    def _forget_request(self) -> None:
        if self._answering:
            self._answering.cancel()
        self._asked = self._answering = None

    async def _decide(self, asked: _Asked) -> None:
        began = time.monotonic()
        question, situation = _QUESTIONS[type(asked.request)], asked.request.situation
        if question == "double" and not situation.stakes.may_double:
            asked.choice = ChosenAnswer(Roll())
            self._send(Roll())
            return

        def progress(verdict: Verdict) -> None:
            self._stream.publish(Thinking(self.match, question, situation, verdict))

        sending_seconds = SENDING_TURNS * self._loop_lag.recent_seconds
        budget = self.timekeeper.budget(question, situation, self._link.lag_seconds, sending_seconds)
        budget = replace(budget, lost_seconds=asked.waited_seconds + sending_seconds)
        if self._may_resign and question != "take" and (multiple := await resignation_due(self._thinker, situation)):
            # The bot offers only once a game. If that is rejected the request comes again, and must not be taken for a
            # repeat.
            self._may_resign, self._asked = False, None
            choice = ChosenAnswer(Resign(multiple))
        else:
            choice = await choose(self._thinker, question, situation, budget, progress)
        asked.choice = choice
        margin = self.timekeeper.margin_seconds - self._loop_lag.recent_seconds  # the answer is written a turn later
        self._send(choice.answer)
        times = time.monotonic() - began, max(0.0, budget.hard_limit - began), margin
        search = choice.fallback, choice.searched, choice.starved
        decision = question, situation, choice.answer, choice.verdict
        self._stream.publish(Decided(self.match, *decision, *times, *search, waited_seconds=asked.waited_seconds))

    async def _answer_again(self, asked: _Asked) -> None:
        assert asked.choice
        if asked.refusals > MAX_REFUSALS:
            self._link.send(Say("Sorry, the server refuses all that I try. I am saving the match."))
            self._link.send(Leave())
            return
        await asyncio.sleep(REFUSAL_PAUSE_SECONDS * max(0, asked.refusals - 2))
        self._send(after_refusals(asked.choice, asked.request.situation, asked.refusals))

    async def _answer_resignation(self, offer: wire.ResignationOffered) -> None:
        accept = await accepts_resignation(self._thinker, offer.situation, offer.our_turn, offer.multiple)
        self._link.send(AnswerResignation(accept))
        self._stream.publish(ResignationAnswered(self.match, offer.multiple, accept))

    def _send(self, answer: Answer) -> None:
        self._link.send(answer)
        if isinstance(answer, Roll):
            self.timekeeper.await_dice()
        else:
            self.timekeeper.end_turn(self._link.lag_seconds)
            self._show_clock()

    def _show_clock(self) -> None:
        self._stream.publish(self.timekeeper.reading(self.match))
