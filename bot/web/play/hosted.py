"""Publishes one person's match as the topic `play`, to every browser that holds its key."""

import time
from collections.abc import Callable

from bot.config.time_control import Clock
from bot.services.records.review_thread import ReviewThread
from bot.web.outbox import Broadcaster
from bot.web.play.coach import Coach
from bot.web.play.match import BOT, PERSON, PageMatch
from bot.web.play.saved import SavedPageMatch
from bot.web.views import Json, clock_view
from engine.rules.match_log import ResignationOffered, ResignationRejected
from engine.rules.notation import LOSSES
from engine.rules.referee import Phase

_WAITS = {Phase.ROLL: "roll", Phase.MOVE: "move", Phase.DOUBLED: "take"}


class HostedMatch:
    """A match on the page, together with its saved state, its coach and the browsers that follow it."""

    def __init__(
        self,
        saved: SavedPageMatch,
        broadcaster: Broadcaster,
        thread: ReviewThread,
        pause_seconds: float,
        now: Callable[[], float],
        save: Callable[[SavedPageMatch], str | None],
    ) -> None:
        """`save` stores the match after each change. It returns the reason why the disk cannot be written, or None."""
        self.saved = saved
        self.key, self.match_id = saved.key, saved.id
        self.broadcaster = broadcaster
        self.match = PageMatch(saved, pause_seconds, self._note_change)
        self.coach = Coach(self.match, thread, self._note_change)
        self.has_begun = False
        self.seen_at = self.changed_at = now()
        """When a browser last had the match open, and when the match last changed."""
        self._now, self._save = now, save
        self._disk_problem: str | None = None

    @property
    def is_over(self) -> bool:
        """Whether the match is finished or suspended."""
        return self.match.scoresheet.is_over

    @property
    def is_suspended(self) -> bool:
        return self.is_over and not self.match.is_finished

    def begin(self) -> None:
        self.has_begun = True
        self.match.begin()

    def _note_change(self) -> None:
        if self.has_begun:
            self.saved, self.changed_at = self.match.as_saved(), self._now()
            self._disk_problem = self._save(self.saved)
        self.broadcaster.post("play", self._view)

    def _view(self) -> Json:
        match = self.match
        view = match.scoresheet.view(bot_is_near=False) | {
            **self.coach.view(),
            "key": self.key,
            "id": self.match_id,
            "strength": self.saved.terms.level.name,
            "control": self.saved.control and str(self.saved.control),
            "clocks": self._clocks(),
            "waits_for": self._waits_for(),
            "is_blocked": bool(match.referee.dice) and not match.referee.steps_needed,
            "may_resume": self.is_suspended and self.has_begun,
            "resignations": self._resignations(),
            "notice": self._notice(),
        }
        return match.draft.shown_in(view) if match.draft else view

    def _waits_for(self) -> str | None:
        match = self.match
        if match.referee.phase is Phase.BETWEEN_GAMES and not match.scoresheet.is_over:
            return "next_game"
        return _WAITS[match.referee.phase] if match.waits_for_person else None

    def _resignations(self) -> list[Json]:
        """Returns what it would cost the person to resign a single game, a gammon and a backgammon."""
        referee = self.match.referee
        prices = [multiple * referee.cube for multiple in LOSSES]
        return [{"points": one, "ends_match": 0 < referee.length <= referee.score[BOT] + one} for one in prices]

    def _notice(self) -> str | None:
        match self.match.referee.log[-2:]:
            case [ResignationOffered(multiple=multiple), ResignationRejected()]:
                return f"The bot refuses your resignation, because it expects to win more than {LOSSES[multiple]}."
        return self._disk_problem and f"This match cannot be saved ({self._disk_problem}), so a restart would lose it."

    def _clocks(self) -> Json:
        if not (clock := self.match.clock):
            return {}
        since = time.time() - clock.used_seconds
        return {
            side: clock_view(
                Clock(0) if seat == self.match.flagged else clock.clocks[seat], since if clock.running == seat else None
            )
            for side, seat in (("near", PERSON), ("far", BOT))
        }
