"""Grading a cube decision: the doubler's, and the answer if there was a double."""

from dataclasses import dataclass
from functools import partial
from typing import Literal

from engine.review.appraiser import Appraiser
from engine.rules.stakes import Situation
from engine.search.cube import CubeSearch
from engine.search.verdicts import Chances

Offer = Literal["no double", "double"]
Answer = Literal["take", "pass", "beaver"]


@dataclass(frozen=True, slots=True)
class CubeGrade:
    """The values of a cube decision. Equities are the doubler's, normalised to the cube before the double."""

    no_double: float
    double_take: float
    double_pass: float
    may_beaver: bool
    chances: Chances
    """The doubler's cubeless chances."""
    rolls: int

    @property
    def wins(self) -> float:
        return sum(self.chances[:3])

    @property
    def answers(self) -> dict[Answer, float]:
        """Each possible answer to a double, with its equity for the player who answers."""
        answers: dict[Answer, float] = {"take": -self.double_take, "pass": -self.double_pass}
        return {**answers, "beaver": -2 * self.double_take} if self.may_beaver else answers

    @property
    def offers(self) -> dict[Offer, float]:
        return {"no double": self.no_double, "double": -max(self.answers.values())}


def grade_cube(
    appraiser: Appraiser, situation: Situation, offer: Offer | None = None, answer: Answer | None = None
) -> CubeGrade:
    """Value a cube decision. The situation is seen from the doubler's side, and has no dice.

    `offer` and `answer` are what the players did, if anything. They decide only how deeply this searches.
    """
    may_beaver = (situation.stakes.beavers and not situation.stakes.length) or answer == "beaver"

    def graded(search: CubeSearch) -> CubeGrade:
        found = search.verdict()
        return CubeGrade(found.no_double, found.double_take, found.double_pass, may_beaver, found.chances, search.rolls)

    def is_suspected(search: CubeSearch) -> bool:
        offers, answers = graded(search).offers, graded(search).answers
        is_wrong_offer = offer is None or offers[offer] < max(offers.values())
        return is_wrong_offer or (answer is not None and answers[answer] < max(answers.values()))

    doubled, took = offer and offer == "double", answer and answer != "pass"
    return graded(appraiser.search(partial(CubeSearch, doubled=doubled, took=took), situation, is_suspected))
