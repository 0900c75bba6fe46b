"""A person's match as it is kept on the disk after every change, so that it can go on after a restart."""

import itertools
import secrets
import time
import uuid
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from bot.config.time_control import Clock, Share, TimeControl
from bot.web.play.terms import Terms
from engine.rules.position import Step
from engine.rules.referee import DiceSource, fair_dice


class SavedPageMatch(BaseModel):
    model_config = ConfigDict(frozen=True)

    version: Literal[1] = 1
    id: str = Field(default_factory=lambda: uuid.uuid4().hex, pattern="^[0-9a-f]{32}$")
    """The match's id in the records, which also names its file."""
    key: str = Field(default_factory=lambda: secrets.token_urlsafe(12))
    """The secret that a browser must know in order to move for the person."""
    terms: Terms
    control: TimeControl | None
    thinking_share: Share = 1.0
    """The control's `thinking_share`, which is stored here because the control's own JSON leaves it out."""
    seed: int | None
    secret: str = Field(default_factory=lambda: secrets.token_hex(16))
    """The source of the dice if there is no seed. It is saved so that a restart cannot bring different rolls."""
    rolls: int = Field(0, ge=0, lt=1 << 20)
    """How many rolls have been made."""
    referee: dict[str, Any] | None = None
    """The referee's saved state. It is None until the match has begun."""
    moves: list[Step] = []
    """The moves of a turn that has not been confirmed yet."""
    clocks: tuple[Clock, Clock] | None = None
    flagged: Literal[0, 1] | None = None
    """The player (0 or 1) who ran out of time in the latest game, if any."""
    had_help: bool = False
    score: tuple[int, int] = (0, 0)
    """The bot's score, and then the person's."""
    is_finished: bool = False
    played_at: float = Field(default_factory=time.time)

    def dice(self) -> DiceSource:
        """Returns the source of the rolls that are still to come."""
        if self.seed is None:
            # Each roll has a generator of its own, so the rolls that were seen tell nothing about the next.
            numbers = itertools.count(self.rolls)
            return lambda: fair_dice(f"{self.secret} {next(numbers)}")()
        source = fair_dice(self.seed)
        for _ in range(self.rolls):
            source()
        return source
