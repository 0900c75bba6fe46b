"""A link and a thinker that tests steer by hand."""

import asyncio

from bot.thinker.interface import ThinkerStatus, Thought
from engine.rules.plays import legal_plays
from engine.rules.position import Play
from engine.search.verdicts import Candidate, CubeVerdict, PlayVerdict

EVEN = (0.5, 0.0, 0.0, 0.5, 0.0, 0.0)


async def until(condition, seconds=60):
    async with asyncio.timeout(seconds):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.005)


class FakeLink:
    lag_seconds = waited_seconds = 0.0

    def __init__(self, *events):
        self.sent = []
        self._events = asyncio.Queue()
        self.push(*events)

    def push(self, *events):
        """An exception is raised in its turn."""
        for event in events:
            self._events.put_nowait(event)

    async def deliver(self, *events):
        """Returns when they have been read, and whatever needs no waiting has been done about them."""
        self.push(*events)
        await until(self._events.empty)
        for _ in range(10):
            await asyncio.sleep(0)

    def send(self, action):
        self.sent.append(action)

    async def __aiter__(self):
        while True:
            event = await self._events.get()
            if isinstance(event, Exception):
                raise event
            yield event


class FakeThinker:
    """Runs for home, so that games are short. With `gate` cleared, it thinks until that is set."""

    def __init__(self, doubles=False, takes=True):
        self.doubles, self.takes = doubles, takes
        self.budgets = []
        self.gate = asyncio.Event()
        self.gate.set()
        self.failure = None
        self.resigns = None
        self.searched, self.starved = "net", False

    async def choose_play(self, situation, budget, progress=None):
        plays = sorted(legal_plays(situation.position, situation.dice), key=_haste, reverse=True)
        choices = plays or [Play((), situation.position)]
        candidates = tuple(Candidate(play, -rank / 100, 0.0, 1, None) for rank, play in enumerate(choices))
        return await self._give(PlayVerdict(candidates, len(plays), len(plays), EVEN), budget, progress)

    async def judge_cube(self, situation, budget, progress=None, question="both"):
        verdict = CubeVerdict(self.doubles, self.takes, False, False, 0.5, 0.4, 0.5, 1.0, 0.0, 1, EVEN)
        return await self._give(verdict, budget, progress)

    async def accepts_resignation(self, situation, on_roll, multiple):
        return multiple >= 2

    async def resignation(self, situation):
        return self.resigns

    def status(self):
        return ThinkerStatus(workers=0, threads=0, trials=0, trials_per_second=0.0, problem=None)

    async def _give(self, verdict, budget, progress):
        self.budgets.append(budget)
        if self.failure:
            raise self.failure
        if progress:
            progress(verdict)
        await self.gate.wait()
        return Thought(verdict, 0.0, searched=self.searched, starved=self.starved)


def _haste(play):
    after = play.result
    return -after.theirs[25], after.mine[0], -sum(point**2 * count for point, count in enumerate(after.mine))
