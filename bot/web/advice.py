"""The graded choices of one decision, in the form that hints, the tutor, mistakes and the drill all show."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Literal, Self

from bot.web.views import Json
from engine.evaluate.met import MatchEquityTable
from engine.review.appraiser import Appraiser
from engine.review.grades import grade_cube, grade_play
from engine.review.reasons import doubling_window
from engine.review.report import GradedDecision, ValuedChoice
from engine.rules.notation import write_play
from engine.rules.plays import after_steps
from engine.rules.position import Position
from engine.rules.stakes import Situation, Stakes
from engine.rules.xgid import read_xgid

Kind = Literal["play", "double", "answer"]
Made = Position | str
"""What a player chose: the position after a play, or a cube action in a review's words."""


@dataclass(frozen=True, slots=True)
class Advice:
    """The choices of one decision, graded and ranked."""

    kind: Kind
    situation: Situation
    """The position and stakes, seen by the player on roll. For an answer to a double, that is the doubler."""
    choices: list[ValuedChoice]
    """The choices with their equities, the best first."""
    window: Json | None = None

    @classmethod
    def graded(cls, kind: Kind, situation: Situation, made: Made | None, appraiser: Appraiser) -> Self:
        """Grades the decision as a review does. A play that was made is always among the choices."""
        if kind == "play":
            choices = [
                ValuedChoice(
                    notation=write_play(situation.position, one.play.steps),
                    steps=[*map(list, one.play.steps)],
                    equity=one.equity,
                    chances=list(one.chances),
                )
                for one in grade_play(appraiser, situation, made if isinstance(made, Position) else None).plays
            ]
            return cls(kind, situation, choices)
        grade = grade_cube(appraiser, situation)
        options = grade.answers.items() if kind == "answer" else grade.offers.items()
        ranked = sorted(options, key=lambda option: -option[1])
        choices = [ValuedChoice(notation=words, steps=[], equity=equity) for words, equity in ranked]
        return cls(kind, situation, choices, window_view(situation.stakes, grade.chances, appraiser.met))

    @classmethod
    def stored(cls, decision: GradedDecision, met: MatchEquityTable) -> Self:
        situation, cube = read_xgid(decision["xgid"]), decision.get("cube_values")
        window = window_view(situation.stakes, cube["chances"], met) if cube else None
        return cls(decision["kind"], situation, decision["choices"], window)

    def find(self, made: Made) -> ValuedChoice | None:
        def result(choice: ValuedChoice) -> Position:
            return after_steps(self.situation.position, [(source, target) for source, target in choice["steps"]])

        return next((one for one in self.choices if made in (one["notation"], result(one))), None)

    def loss(self, choice: ValuedChoice) -> float:
        return (self.choices[0]["equity"] or 0.0) - (choice["equity"] or 0.0)

    def view(self) -> Json:
        return {"kind": self.kind, "choices": self.choices, "window": self.window}


def window_view(stakes: Stakes, chances: Sequence[float], met: MatchEquityTable) -> Json | None:
    """Returns the doubler's chance to win together with their doubling window, or None if they have no window."""
    window = doubling_window(stakes, chances, met)
    return {"wins": sum(chances[:3]), **asdict(window)} if window else None
