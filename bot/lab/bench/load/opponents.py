"""The daemon's opponents in a load test. They play by the net alone, which gives realistic games for little CPU."""

import asyncio
import random
from contextlib import suppress

from bot.thinker.player import LoadedPlayer
from protocols import events as wire
from protocols.actions import Action, AnswerResignation, Double, Invite, Move, Pass, Roll, Take
from protocols.link import Link

REINVITE_SECONDS = 1.0
LEAST_SPREAD_SECONDS = 0.5
PACE_SHAPE = 4
"""A person's times are drawn from a gamma distribution of this shape, whose standard deviation is half its mean."""


class Opponent:
    """Plays one match after another against one of the daemon's accounts at the club."""

    def __init__(self, link: Link, player: LoadedPlayer, bot: str, length: int, pace_seconds: float, seed: int) -> None:
        self.is_logged_in = asyncio.Event()
        self.is_resting = asyncio.Event()
        """Set while the opponent is held back (before `start` or after `stop`) and is not waiting for the daemon."""
        self.interruptions = 0
        self._link = link
        self._player = player
        self._invitation = Invite(bot, length)
        self._pace_seconds = pace_seconds
        self._chance = random.Random(f"{seed} {bot}")
        self._is_playing = self._is_started = self._is_stopped = False
        self._held: wire.Request | None = None
        self._next: asyncio.TimerHandle | None = None
        """The timer of the answer or the invitation that is to be sent next."""

    def start(self) -> None:
        """Sends the first answer, which was held back, after a random delay so that the matches do not run in step."""
        assert self._held
        self._is_started = True
        self.is_resting.clear()
        self._answer_after(self._chance.uniform(0, max(self._pace_seconds, LEAST_SPREAD_SECONDS)), self._held)

    def stop(self) -> None:
        """Stops answering. The match stays open."""
        self._is_stopped = True
        if self._next and self._is_playing:
            self._next.cancel()
            self.is_resting.set()

    async def listen(self) -> None:
        """Runs until it is cancelled. Raises LinkError if the club hangs up."""
        try:
            async for event in self._link:
                self._handle(event)
        finally:
            self._cancel_next()

    def _handle(self, event: wire.Event) -> None:
        match event:
            case wire.LoggedIn():
                self.is_logged_in.set()
            case wire.MatchStarted():
                self._is_playing = True
                self._cancel_next()
                self.is_resting.clear()
            case wire.MatchEnded() | wire.MatchInterrupted():
                self._is_playing = False
                self.interruptions += isinstance(event, wire.MatchInterrupted)
                self.invite_after(0)
            case _ if isinstance(event, wire.Request):
                self._cancel_next()
                if self._is_started and not self._is_stopped:
                    self._answer_after(self._pause(event), event)
                else:
                    self._held = event
                    self.is_resting.set()

    def _pause(self, request: wire.Request) -> float:
        """Returns the wait before an answer. Like a person, the opponent rolls at once and thinks about moves."""
        if not self._pace_seconds or isinstance(request, wire.RollWanted):
            return 0.0
        return self._chance.gammavariate(PACE_SHAPE, self._pace_seconds / PACE_SHAPE)

    def _answer_after(self, seconds: float, request: wire.Request) -> None:
        self._next = asyncio.get_running_loop().call_later(seconds, self._answer, request)

    def _answer(self, request: wire.Request) -> None:
        self._next = None
        self._link.send(self._choice(request))

    def _choice(self, request: wire.Request) -> Action:
        situation = request.situation
        match request:
            case wire.MoveWanted():
                return Move(self._player.play_search(situation, 0).verdict().best.play)
            case wire.TakeWanted():
                return Take() if self._player.cube_search(situation, 0, "take").verdict().take else Pass()
            case wire.RollWanted() if situation.stakes.may_double:
                return Double() if self._player.cube_search(situation, 0, "double").verdict().double else Roll()
            case wire.RollWanted():
                return Roll()
        return AnswerResignation(accept=True)

    def invite_after(self, seconds: float) -> None:
        self._cancel_next()
        self._next = asyncio.get_running_loop().call_later(seconds, self._invite)

    def _invite(self) -> None:
        if self._is_stopped:
            self.is_resting.set()
        else:
            self._link.send(self._invitation)
            self.invite_after(REINVITE_SECONDS)

    def _cancel_next(self) -> None:
        if self._next:
            self._next.cancel()
        self._next = None


async def await_rest(opponents: list[Opponent], seconds: float) -> int:
    """Waits until all the opponents are resting, and returns how many still wait for the daemon when the time is up."""
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            while waiting := [opponent for opponent in opponents if not opponent.is_resting.is_set()]:
                await waiting[0].is_resting.wait()
    return sum(not opponent.is_resting.is_set() for opponent in opponents)
