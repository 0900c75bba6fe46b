"""The topic `play`: one person's match, for every browser that holds its key."""

import secrets
import time
import uuid

from bot.config.time_control import TimeControl
from bot.web.grader import Grader
from bot.web.outbox import Noticeboard
from bot.web.play.coach import Coach
from bot.web.play.match import BOT, PERSON, PageMatch
from bot.web.play.terms import Terms
from bot.web.views import Json, clock_view
from engine.rules.dice import DiceSource
from engine.rules.referee import Phase

_WAITS = {Phase.ROLL: "roll", Phase.MOVE: "move", Phase.DOUBLED: "take"}


class Reservation:
    def __init__(
        self,
        terms: Terms,
        control: TimeControl | None,
        dice: DiceSource,
        grader: Grader,
        pause_seconds: float,
        now: float,
    ) -> None:
        self.key = secrets.token_urlsafe(12)
        self.terms = terms
        self.control = control
        self.noticeboard = Noticeboard()
        self.match = PageMatch(terms, control, dice, pause_seconds, self._post)
        self.coach = Coach(self.match, grader, self._post)
        self.match_id = uuid.uuid4().hex
        """In the records."""
        self.seen_at = now
        """When a browser last had it open."""

    @property
    def has_begun(self) -> bool:
        return bool(self.match.referee.log)

    @property
    def is_over(self) -> bool:
        return self.match.scoresheet.is_over

    def _post(self) -> None:
        self.noticeboard.post("play", self._view)

    def _view(self) -> Json:
        match = self.match
        view = match.scoresheet.view(bot_is_near=False) | {
            **self.coach.view(),
            "key": self.key,
            "id": self.match_id,
            "strength": self.terms.level.name,
            "control": self.control and str(self.control),
            "clocks": self._clocks(),
            "waits_for": self._waits_for(),
            "is_blocked": bool(match.referee.dice) and not match.referee.steps_needed,
        }
        if match.draft:
            draft = match.draft.view()
            view |= draft | {"board": view["board"] | draft["board"]}
        return view

    def _waits_for(self) -> str | None:
        match = self.match
        if match.referee.phase is Phase.BETWEEN_GAMES and not match.scoresheet.is_over:
            return "next_game"
        return _WAITS[match.referee.phase] if match.waits_for_person else None

    def _clocks(self) -> Json:
        if not (clock := self.match.clock):
            return {}
        since = time.time() - clock.used_seconds
        return {
            side: clock_view(clock.clocks[seat], since if clock.running == seat else None)
            for side, seat in (("near", PERSON), ("far", BOT))
        }
