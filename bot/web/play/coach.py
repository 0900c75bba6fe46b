"""Hints, and the tutor that holds back a blunder. Both grade as a review does."""

from collections.abc import Callable
from functools import partial

from bot.web.grader import Grader
from bot.web.play.match import PageMatch, Verb
from bot.web.views import Json
from engine.errors import RulesError
from engine.review.appraiser import Appraiser
from engine.review.cube import Answer, Offer, grade_cube
from engine.review.plays import grade_play
from engine.review.rating import severity
from engine.rules.notation import write_play
from engine.rules.position import Position
from engine.rules.referee import Phase
from engine.rules.stakes import Situation

_OFFERS: dict[Verb | None, Offer] = {"roll": "no double", "double": "double"}
_ANSWERS: dict[Verb | None, Answer] = {"take": "take", "pass": "pass"}
_DECIDING = {Phase.MOVE: {"confirm"}, Phase.ROLL: _OFFERS.keys(), Phase.DOUBLED: _ANSWERS.keys()}


class Coach:
    def __init__(self, match: PageMatch, grader: Grader, on_change: Callable[[], None]) -> None:
        self._match = match
        self._grader = grader
        self._on_change = on_change
        self._hint: tuple[object, list[Json]] | None = None
        self._warning: tuple[object, Json] | None = None

    def view(self) -> Json:
        """A hint holds for the decision, and a warning until a checker is moved."""
        return {
            "hint": self._hint[1] if self._hint and self._hint[0] == self._decision else None,
            "warning": self._warning[1] if self._warning and self._warning[0] == self._attempt else None,
        }

    async def hint(self) -> None:
        """Any moves of this turn are taken back, so that the hint's arrows fit the board."""
        self._match.require_turn()
        decision, referee = self._decision, self._match.referee
        choices, _ = await self._grader.run(partial(_graded, referee.situation(), referee.phase, None, None))
        if decision == self._decision:
            self._hint = decision, choices
            self._match.note_help()
            self.rethink()

    def rethink(self) -> None:
        self._warning = None
        if self._match.draft:
            self._match.draft.clear()
        self._on_change()

    async def act(self, verb: Verb, is_tutored: bool) -> None:
        """With the tutor, a blunder is not made but warned of. Its silence is help too."""
        match, referee = self._match, self._match.referee
        self._warning = None
        is_whole = match.draft is None or match.draft.is_whole
        if is_tutored and match.waits_for_person and is_whole and verb in _DECIDING[referee.phase]:
            attempt, result = self._attempt, match.draft.position if match.draft else None
            _, loss = await self._grader.run(partial(_graded, referee.situation(), referee.phase, verb, result))
            if attempt != self._attempt:
                raise RulesError("the game moved on while the tutor was looking")
            match.note_help()
            if severity(loss) == "blunder":
                self._warning = attempt, {"verb": verb, "loss": loss}
                self._on_change()
                return
        match.act(verb)

    @property
    def _decision(self) -> object:
        return len(self._match.referee.log), self._match.waits_for_person

    @property
    def _attempt(self) -> object:
        return self._decision, self._match.draft and self._match.draft.steps


def _graded(
    situation: Situation, phase: Phase, verb: Verb | None, result: Position | None, appraiser: Appraiser
) -> tuple[list[Json], float]:
    """The person's choices, the best first, and what the one that was made loses."""
    if phase is Phase.MOVE:
        grade = grade_play(appraiser, situation, result)
        plays = [(write_play(situation.position, one.play.steps), one.play.steps, one.equity) for one in grade.plays]
        return [{"notation": words, "steps": steps, "equity": equity} for words, steps, equity in plays], grade.loss
    equities: dict[str, float] = {}
    if phase is Phase.DOUBLED:
        made: str | None = _ANSWERS.get(verb)
        equities.update(
            grade_cube(appraiser, situation, "double" if verb else None, _ANSWERS.get(verb)).answers.items()
        )
    else:
        made = _OFFERS.get(verb)
        equities.update(grade_cube(appraiser, situation, _OFFERS.get(verb)).offers.items())
    ranked = sorted(equities, key=lambda words: -equities[words])
    choices = [{"notation": words, "steps": (), "equity": equities[words]} for words in ranked]
    return choices, equities[ranked[0]] - equities[made] if made else 0.0
