"""The other side of a soak's matches."""

from collections.abc import Callable
from typing import Literal

from bot.thinker.interface import Budget, Thinker, ThinkerStatus, Thought
from engine.rules.stakes import Situation
from engine.search.verdicts import CubeVerdict, PlayVerdict

_NO_TIME = Budget(0, 0)


class Hasty:
    """A thinker that answers by the net alone, however much time the server's clock gives it."""

    def __init__(self, thinker: Thinker) -> None:
        self._thinker = thinker

    async def choose_play(
        self, situation: Situation, budget: Budget, progress: Callable[[PlayVerdict], None] | None = None
    ) -> Thought[PlayVerdict]:
        return await self._thinker.choose_play(situation, _NO_TIME)

    async def judge_cube(
        self,
        situation: Situation,
        budget: Budget,
        progress: Callable[[CubeVerdict], None] | None = None,
        question: Literal["double", "take", "both"] = "both",
    ) -> Thought[CubeVerdict]:
        return await self._thinker.judge_cube(situation, _NO_TIME, question=question)

    async def accepts_resignation(self, situation: Situation, on_roll: bool, multiple: int) -> bool:
        return await self._thinker.accepts_resignation(situation, on_roll, multiple)

    async def resignation(self, situation: Situation) -> int | None:
        return await self._thinker.resignation(situation)

    def status(self) -> ThinkerStatus:
        return self._thinker.status()
