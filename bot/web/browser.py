"""Serves one open page: it answers the page's requests, and sends it whatever is in its outbox."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial

from websockets.asyncio.server import ServerConnection
from websockets.exceptions import ConnectionClosed

from bot.daemon.daemon import Daemon
from bot.services.records.review_thread import ReviewThread, Urgency
from bot.thinker.analysis.questions import read_question
from bot.web import requests
from bot.web.analysis import Studies, Study
from bot.web.history import History
from bot.web.imports import Imports, Upload
from bot.web.outbox import Broadcaster, BrowserOutbox
from bot.web.play.hosted import HostedMatch
from bot.web.play.lobby import PageLobby
from bot.web.play.terms import Terms
from bot.web.progress import Drill, mistake_view, mistakes_view, progress_view
from bot.web.reviews import Reviews
from bot.web.views import Json
from engine.errors import InputError
from engine.review.appraiser import Appraiser
from engine.rules.position import Position

FRAME_SECONDS = 0.04
"""Messages to one browser are at least this far apart."""
REQUEST_SECONDS = 0.01
"""A browser's requests are read at least this far apart, so that a flood leaves the event loop to the matches."""
STALL_SECONDS = 30
SAVING_SECONDS = 0.25
"""The longest that a player's next view waits for the match to be saved, so that a crash undoes nothing they saw."""

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class SiteParts:
    """The parts of the page's server that all browsers share."""

    daemon: Daemon
    broadcaster: Broadcaster
    lobby: PageLobby
    history: History
    reviews: Reviews
    imports: Imports
    studies: Studies
    thread: ReviewThread
    may_play: bool


class Browser:
    def __init__(self, connection: ServerConnection, parts: SiteParts) -> None:
        self._connection = connection
        self._parts = parts
        self._outbox = BrowserOutbox()
        self._key = ""
        self._study: Study | None = None
        self._following_match, self._following_study = ExitStack(), ExitStack()
        self._tasks: dict[str, asyncio.Task[None]] = {}
        self._drill = Drill(parts.daemon.config.state_dir, parts.thread, self._outbox)
        self._upload = Upload()

    async def attend(self) -> None:
        """Serves the browser until its connection ends."""
        with self._parts.broadcaster.reading(self._outbox), self._following_match, self._following_study:
            writing = asyncio.create_task(self._write())
            try:
                with suppress(ConnectionClosed):
                    async for message in self._connection:
                        await self._answer(message)
                        await asyncio.sleep(REQUEST_SECONDS)
            finally:
                writing.cancel()
                for about in list(self._tasks):
                    await self._stop(about)

    async def _write(self) -> None:
        try:
            while True:
                await self._outbox.wait()
                if self._key:
                    await self._parts.lobby.store.written(SAVING_SECONDS)
                async with asyncio.timeout(STALL_SECONDS):
                    await self._connection.send(self._outbox.take())
                await asyncio.sleep(FRAME_SECONDS)
        except Exception as error:
            if not isinstance(error, ConnectionClosed | TimeoutError):
                log.exception("Cannot write to a browser")
            self._connection.transport.abort()

    async def _answer(self, message: str | bytes) -> None:
        about = None
        try:
            request = requests.read_request(message)
            about = request.do
            await self._do(request)
        except InputError as error:
            self._complain(about, str(error))
        except Exception:
            log.exception("A request from the page failed")
            self._complain(about, "the bot could not do that; its log says why")

    def _complain(self, about: str | None, text: str) -> None:
        self._outbox.put("problem", lambda: {"about": about, "text": text})

    async def _do(self, request: requests.Request) -> None:
        if isinstance(request, requests.PlayRequest):
            await self._play(request)
        elif isinstance(request, requests.StudyRequest):
            await self._analyse(request)
        elif isinstance(request, requests.RecordsRequest):
            await self._use_records(request)
        elif isinstance(request, requests.ProgressRequest):
            await self._show_progress(request)

    async def _play(self, request: requests.PlayRequest) -> None:
        lobby = self._parts.lobby
        if not self._parts.may_play:
            if not isinstance(request, requests.Sit):
                raise InputError("this bot does not play on its page")
            self._outbox.put("play", lambda: None)
            return
        match request:
            case requests.NewMatch():
                if (seat := lobby.hosted(self._key)) and not seat.is_over:
                    raise InputError("finish or concede your match first")
                terms = Terms(request.name.strip(), request.length, request.strength, request.clock)
                self._sit(lobby.reserve(terms).key)
            case requests.Sit():
                self._sit(request.key)
            case requests.ResumeMatch():
                self._sit(lobby.key_of(request.match, [self._key, request.key]))
            case requests.Act():
                await self._seat.coach.act(request.do, request.tutor)
            case requests.Hint():
                await self._seat.coach.hint()
            case requests.Rethink():
                self._seat.coach.rethink()
            case requests.MoveChecker():
                self._seat.match.move(request.source, request.target)
            case requests.ResignGame():
                self._seat.match.resign(request.multiple)

    async def _analyse(self, request: requests.StudyRequest) -> None:
        match request:
            case requests.Analyse(do="analyse"):
                self._follow_study(request).analyse(request.seconds)
            case requests.Analyse():
                self._follow_study(request).open(request.seconds)
            case requests.RollOut():
                self._parts.studies.roll_out(self._follow_study(request), request.trials, request.plays)
            case requests.StopAnalysis() if self._study:
                self._study.stop()
            case requests.Explain() if self._study:
                self._refuse_if_in_play(self._study.situation.position)
                await self._work_out(request.do, "reasons", partial(self._study.reasons, request.plays))

    async def _use_records(self, request: requests.RecordsRequest) -> None:
        history, imports = self._parts.history, self._parts.imports
        match request:
            case requests.ListMatches():
                matches = await history.matches(request.page)
                self._outbox.put("matches", lambda: matches)
            case requests.ShowGame():
                game = await history.game(request.match, request.game)
                self._outbox.put("game", lambda: game)
            case requests.Download():
                file = await history.mat_file(request.match)
                self._outbox.put("download", lambda: file)
            case requests.ShowReview():
                await self._begin("review", partial(self._parts.reviews.show, request.key, self._outbox))
            case requests.StopReview():
                await self._stop("review")
            case requests.ImportFile():
                self._upload.add(request.offset, request.data)
                if request.is_last:
                    modified_at = request.modified_at or time.time()
                    imports.add(request.name, self._upload.take(), modified_at, request.drop, request.is_awaited)
            case requests.StopImport():
                imports.stop(request.drop)

    async def _show_progress(self, request: requests.ProgressRequest) -> None:
        folder = self._parts.daemon.config.state_dir
        match request:
            case requests.ShowProgress() if request.known is None or request.do not in self._tasks:
                who = request.player, request.usual_player, request.period, request.known
                await self._work_out(request.do, "progress", partial(progress_view, folder, *who))
            case requests.ChooseMistakes(do="list_mistakes"):
                which = request.player, request.topic, request.period
                await self._work_out(request.do, "mistakes", lambda _: mistakes_view(folder, *which))
            case requests.ChooseMistakes():
                next_one = partial(self._drill.ask, request.player, request.topic, request.period, request.is_early)
                await self._begin("drill", next_one)
            case requests.ShowMistake():
                await self._work_out(
                    request.do, "mistake", partial(mistake_view, folder, request.match, request.decision)
                )
            case requests.DrillMove():
                self._drill.move(request.source, request.target)
            case requests.DrillUndo():
                self._drill.undo()
            case requests.DrillAnswer():
                await self._begin("drill", partial(self._drill.grade, self._drill.made(request.action)))

    @property
    def _seat(self) -> HostedMatch:
        if (hosted := self._parts.lobby.hosted(self._key)) is None:
            raise InputError("you have no match; start one first")
        return hosted

    def _sit(self, key: str) -> None:
        hosted = self._parts.lobby.sit_down(key)
        self._key = key if hosted else ""
        self._following_match.close()
        if hosted:
            self._following_match.enter_context(hosted.broadcaster.reading(self._outbox))
        else:
            self._outbox.put("play", lambda: None)

    def _follow_study(self, question: requests.PositionRequest) -> Study:
        if not question.position.strip():
            raise InputError("paste an XGID or a GNU Backgammon id first")
        situation = read_question(question.position, None)
        if question.dice.strip() and not (question.are_dice_older and situation.dice):
            situation = read_question(question.position, question.dice)
        self._refuse_if_in_play(situation.position)
        study = self._parts.studies.find(situation, question.played)
        if study is not self._study:
            self._following_study.close()
            self._following_study.enter_context(study.followed_by(self._outbox))
            self._study = study
        return study

    def _refuse_if_in_play(self, position: Position) -> None:
        if self._parts.lobby.is_in_play(position):
            raise InputError("this position is from a match that is being played here; analyse it afterwards")

    async def _work_out(self, about: str, topic: str, work: Callable[[Appraiser], Json | None]) -> None:
        """Builds a view on the review thread, and sends it under `topic` unless it is None."""

        async def build_and_send() -> None:
            if view := await self._parts.thread.run(work, Urgency.QUESTION):
                self._outbox.put(topic, lambda: view)

        await self._begin(about, build_and_send)

    async def _begin(self, about: str, work: Callable[[], Awaitable[None]]) -> None:
        """Starts work that may take long as a task, so that later requests need not wait.

        It cancels any earlier task with the same `about`.
        """
        await self._stop(about)
        self._tasks[about] = asyncio.create_task(self._run_and_report(about, work))

    async def _run_and_report(self, about: str, work: Callable[[], Awaitable[None]]) -> None:
        try:
            await work()
        except InputError as error:
            self._complain(about, str(error))
        except Exception:
            log.exception("The page's request to %s failed", about)
            self._complain(about, "the bot could not do that; its log says why")
        self._tasks.pop(about, None)

    async def _stop(self, about: str) -> None:
        if task := self._tasks.pop(about, None):
            task.cancel()
            await asyncio.wait([task])
