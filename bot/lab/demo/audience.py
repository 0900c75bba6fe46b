"""The demo's page. With --watch, the demo waits for its visitor and plays at a pace that the eye can follow."""

import asyncio
import random
import time
from collections.abc import Callable
from dataclasses import replace

from rich.console import Console

from bot.config.operations import WebSettings
from bot.config.strength import LEVELS
from bot.config.time_control import TimeControl
from bot.daemon.daemon import Daemon, Listener
from bot.lab.club_daemons import NET_ALONE
from bot.services.records.recorder import MatchRecorder
from bot.thinker.interface import Budget, Thinker, Thought
from bot.thinker.strength import Handicapped
from bot.web.site import Site, open_in_browser
from engine.rules.stakes import Situation
from engine.search.verdicts import PlayVerdict

PAUSE_SECONDS = 1.5


class Audience:
    """Serves the demo's page and, with --watch, waits for a visitor and slows the play for them."""

    def __init__(self, console: Console, is_expected: bool, web: WebSettings) -> None:
        self.site = Site(web)
        self.listeners: list[Listener] = [_record, self.site.serve]
        self._console = console
        self._is_expected = is_expected
        self.is_lingering = False
        """Whether the demo is over, and only its page is still being served."""

    def sparring(self, thinker: Thinker) -> tuple[Thinker, TimeControl]:
        if not self._is_expected:
            return thinker, NET_ALONE
        return _Unhurried(thinker, LEVELS["strong"], random.Random()), TimeControl(move_seconds=4 * PAUSE_SECONDS)

    def paced(self, thinker: Thinker, seconds: float) -> tuple[Thinker, float]:
        """Returns the thinker and the clock's delay for a tournament. With --watch, each play is slowed down."""
        if not self._is_expected:
            return thinker, seconds
        return _Paced(thinker, replace(LEVELS["best"], seconds=seconds), random.Random()), seconds + 2 * PAUSE_SECONDS

    async def arrival(self) -> None:
        if self._is_expected and self.site.address:
            open_in_browser(self.site.address)
            with self._console.status("Waiting for the page to be opened"):
                await self.site.visited.wait()

    async def departure(self) -> None:
        """With --watch, keeps the page up until the task is cancelled."""
        if self._is_expected and self.site.address:
            self.is_lingering = True
            self._console.print(f"\n {self.site.address} stays up until Ctrl-C.")
            await asyncio.Event().wait()


async def _record(daemon: Daemon) -> None:
    await MatchRecorder(daemon.config.state_dir).listen(daemon)


class _Unhurried(Handicapped):
    async def choose_play(
        self, situation: Situation, budget: Budget, progress: Callable[[PlayVerdict], None] | None = None
    ) -> Thought[PlayVerdict]:
        await asyncio.sleep(PAUSE_SECONDS)
        return await super().choose_play(situation, budget, progress)


class _Paced(Handicapped):
    async def choose_play(
        self, situation: Situation, budget: Budget, progress: Callable[[PlayVerdict], None] | None = None
    ) -> Thought[PlayVerdict]:
        until = min(time.monotonic() + PAUSE_SECONDS, budget.target)
        thought = await super().choose_play(situation, budget, progress)
        await asyncio.sleep(until - time.monotonic())
        return thought
