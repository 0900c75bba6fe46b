"""Gives hints, and runs the tutor that warns of a blunder. Both use one grading of a decision, so they agree."""

from collections.abc import Callable
from dataclasses import replace

from bot.services.records.review_thread import ReviewThread, Urgency
from bot.web.advice import Advice, Kind, Made
from bot.web.play.match import PageMatch, Verb
from bot.web.views import Json
from engine.errors import RulesError
from engine.review.rating import severity
from engine.rules.referee import Phase

_KINDS: dict[Phase, Kind] = {Phase.MOVE: "play", Phase.ROLL: "double", Phase.DOUBLED: "answer"}
_CUBE_ACTIONS = {
    (Phase.ROLL, "roll"): "no double",
    (Phase.ROLL, "double"): "double",
    (Phase.DOUBLED, "take"): "take",
    (Phase.DOUBLED, "pass"): "pass",
}


class Coach:
    """The hints and the tutor of one match."""

    def __init__(self, match: PageMatch, thread: ReviewThread, on_change: Callable[[], None]) -> None:
        self._match = match
        self._thread = thread
        self._on_change = on_change
        self._advice: tuple[object, Advice] | None = None
        self._hinted: object = None
        self._warning: tuple[object, Json] | None = None

    def view(self) -> Json:
        """Returns the hint and the warning to show.

        A hint lasts for the whole decision, a warning until a checker moves.
        """
        return {
            "hint": self._advice[1].view() if self._advice and self._hinted == self._decision else None,
            "warning": self._warning[1] if self._warning and self._warning[0] == self._attempt else None,
        }

    async def hint(self) -> None:
        """Shows the graded choices. Any moves of this turn are taken back, so that the hint's arrows fit the board."""
        self._match.require_turn()
        decision = self._decision
        await self._advice_on(None)
        if decision == self._decision:
            self._hinted = decision
            self._match.note_help()
            self.rethink()

    def rethink(self) -> None:
        self._warning = None
        if self._match.draft:
            self._match.draft.clear()
        self._on_change()

    async def act(self, verb: Verb, is_tutored: bool) -> None:
        """Carries out the person's action. With the tutor on, a blunder brings a warning instead.

        The match counts as played with help even if the tutor finds nothing.
        """
        match = self._match
        self._warning = None
        if is_tutored and match.waits_for_person and (made := self._made(verb)):
            attempt = self._attempt
            advice = await self._advice_on(made)
            if attempt != self._attempt or not (choice := advice.find(made)):
                raise RulesError("the game moved on while the tutor was looking")
            match.note_help()
            if severity(loss := advice.loss(choice)) == "blunder":
                self._warning = attempt, {"verb": verb, "loss": loss}
                self._on_change()
                return
        match.act(verb)

    def _made(self, verb: Verb) -> Made | None:
        if draft := self._match.draft:
            return draft.position if verb == "confirm" and draft.is_whole else None
        return _CUBE_ACTIONS.get((self._match.referee.phase, verb))

    async def _advice_on(self, made: Made | None) -> Advice:
        """Grades the present decision. The last grading is reused, unless `made` is not among its choices."""
        decision, referee = self._decision, self._match.referee
        if self._advice and self._advice[0] == decision and (made is None or self._advice[1].find(made)):
            return self._advice[1]
        kind, situation = _KINDS[referee.phase], referee.situation()
        # The time that the config gives to reviews could be too long for a running clock.
        advice = await self._thread.run(
            lambda appraiser: Advice.graded(kind, situation, made, replace(appraiser, seconds=None)), Urgency.HINT
        )
        if decision == self._decision:
            self._advice = decision, advice
        return advice

    @property
    def _decision(self) -> object:
        return len(self._match.referee.log), self._match.waits_for_person

    @property
    def _attempt(self) -> object:
        return self._decision, self._match.draft and self._match.draft.steps
