"""Playing below full strength: thinking for less time, or making the mistakes that a person would make.

The net values the choices. One that is worse than the best by `loss` is then chosen with the relative weight
`exp(-(loss / scale) ** 0.6)`, so small mistakes are common and large ones rare. The scale is the product of the
player's inaccuracy and the position's difficulty. Difficulty is the standard error that the net expects of its own
comparison, since people go wrong where the net does: they lose ten times as much in the hardest eighth of
positions as in the easiest.

The constants below were fitted by maximum likelihood to 67 matches between people of PR 1 to 30, with 9,200 plays and
6,300 cube decisions. They set the shape of the mistakes. Their size comes from `rollgammon calibrate`, which measures
the inaccuracy that gives each PR with the shipped nets.
"""

import json
import math
import random
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Literal, Self

import numpy as np

import engine
from bot.config.strength import Strength
from bot.thinker.interface import TARGET_SHARE, Budget, Thinker, ThinkerStatus, Thought
from engine.errors import UnreadableError
from engine.rules.position import OFF, Position
from engine.rules.stakes import Situation
from engine.search.verdicts import CubeVerdict, PlayVerdict

CALIBRATION_FILE = Path(engine.__file__).parent / "data" / "calibration.json"
CALIBRATION_VERSION = 1

_LARGEST_LOSS = 0.4
"""No choice is made that the net finds to lose more equity than this. Fewer than 1 in 300 of people's decisions do."""
_LARGEST_LOSS_IN_ERRORS = 12
"""No play is chosen that is more than this many standard errors behind the best, so an obvious play is always found.
97% of people's errors are within this limit.
"""
_WEAK_INACCURACY = 0.035
"""The inaccuracy of about PR 15. Above it, the limits `_LARGEST_LOSS` and `_LARGEST_LOSS_IN_ERRORS` widen with the
square root of the inaccuracy.
"""
_TAIL = 0.6
"""The power of the loss in a choice's weight. Below 1, blunders are commoner than an exponential would make them."""
_USUAL_PLAY_ERROR, _USUAL_CUBE_ERROR = 0.02, 0.06
"""The net's standard error in a decision of average difficulty."""
_MISSED_DOUBLE, _WRONG_DOUBLE, _WRONG_TAKE, _WRONG_PASS = 30, 2, 20, 6
"""The scale of each kind of cube mistake, relative to that of a play. People double late and take too much."""
_CUBE_WINDOW = (0.55, 0.95)
"""The range of the doubler's winning chances within which people make nine in ten of their cube mistakes."""
_ONE_POINT_RATIO = 1.35
"""The PR that an inaccuracy gives in 1-point matches, divided by the PR that it gives in longer ones.

It would be the 1.5 by which a review multiplies the losses of 1-point matches, but those have no cube mistakes.
`rollgammon calibrate --check --length 1` tests it.
"""
_HOME_POINTS = 6


@dataclass(frozen=True, slots=True)
class Mistakes:
    """Makes the mistakes of a player of one inaccuracy. It must be given the net's verdicts, without a search."""

    inaccuracy: float
    """The scale of the mistakes, in equity, in a checker play of average difficulty."""

    def misjudge_play(self, situation: Situation, verdict: PlayVerdict, chance: random.Random) -> PlayVerdict:
        """Draws this player's choice of play, and returns the verdict with that play in first place."""
        [chosen] = chance.choices(verdict.candidates, self.play_chances(situation, verdict))
        ranked = (chosen, *(one for one in verdict.candidates if one is not chosen))
        return replace(verdict, candidates=ranked, chances=chosen.chances)

    def misjudge_cube(self, situation: Situation, verdict: CubeVerdict, chance: random.Random) -> CubeVerdict:
        """Draws this player's cube actions, both as the doubler and as the one who is doubled, into the verdict."""
        chosen = verdict
        if chance.random() < self.wrong_offer_chance(situation, verdict):
            equity = verdict.no_double if verdict.double else min(verdict.double_take, verdict.double_pass)
            chosen = replace(chosen, double=not verdict.double, too_good=False, equity=equity)
        if chance.random() < self.wrong_answer_chance(situation, verdict):
            chosen = replace(chosen, take=not verdict.take, beaver=False)
        return chosen

    def play_chances(self, situation: Situation, verdict: PlayVerdict) -> list[float]:
        """Returns the probability that this player chooses each of the verdict's candidates."""
        best = verdict.best
        scale = self.inaccuracy * best.error / _USUAL_PLAY_ERROR
        largest = self._widening * min(_LARGEST_LOSS, _LARGEST_LOSS_IN_ERRORS * best.error)
        weights = [1.0]
        is_race = not situation.position.has_contact
        for other in verdict.candidates[1:]:
            loss = best.equity - other.equity
            dawdles = is_race and _work_left(other.play.result) > _work_left(best.play.result)
            weights.append(0.0 if dawdles or loss > largest else _weight(loss, scale))
        total = sum(weights)
        return [weight / total for weight in weights]

    def wrong_offer_chance(self, situation: Situation, verdict: CubeVerdict) -> float:
        """Returns the probability of doubling where the verdict does not, or of not doubling where it does."""
        if not situation.stakes.may_double:
            return 0.0
        factor = _MISSED_DOUBLE if verdict.double else _WRONG_DOUBLE
        return self._cube_chance(situation, verdict, offer_margin(verdict), factor)

    def wrong_answer_chance(self, situation: Situation, verdict: CubeVerdict) -> float:
        """Returns the probability of passing where the verdict takes, or of taking where it passes."""
        factor = _WRONG_PASS if verdict.take else _WRONG_TAKE
        return self._cube_chance(situation, verdict, answer_margin(verdict), factor)

    @property
    def _widening(self) -> float:
        return math.sqrt(max(1.0, self.inaccuracy / _WEAK_INACCURACY))

    def _cube_chance(self, situation: Situation, verdict: CubeVerdict, loss: float, factor: float) -> float:
        stakes, (least, most) = situation.stakes, _CUBE_WINDOW
        # Where this game already ends the match for one side, the cube is a matter of rule and not of judgement.
        is_by_rule = stakes.length > 0 and min(stakes.away) <= stakes.cube
        if is_by_rule or loss > self._widening * _LARGEST_LOSS or not least < sum(verdict.chances[:3]) < most:
            return 0.0
        weight = _weight(loss, factor * self.inaccuracy * math.sqrt(verdict.error / _USUAL_CUBE_ERROR))
        return weight / (1 + weight)


def offer_margin(verdict: CubeVerdict) -> float:
    """Returns the equity that is lost by choosing wrongly between doubling and not doubling."""
    return abs(min(verdict.double_take, verdict.double_pass) - verdict.no_double)


def answer_margin(verdict: CubeVerdict) -> float:
    """Returns the equity that is lost by choosing wrongly between taking and passing."""
    return abs(verdict.double_take - verdict.double_pass)


def _weight(loss: float, scale: float) -> float:
    """Returns the weight of a mistake, where the best choice has weight 1.

    The scale is 0 where the game is decided or the net is exact, and then no mistake is made.
    """
    return math.exp(-math.pow(max(loss, 0.0) / scale, _TAIL)) if scale > 0 else 0.0


def _work_left(position: Position) -> tuple[int, int]:
    """Measures what is left of a race: the pips to bring all checkers home, and then the checkers to bear off.

    Even a weak player keeps these low.
    """
    outside = enumerate(position.mine[_HOME_POINTS + 1 :], 1)
    return sum(pips * checkers for pips, checkers in outside), -position.mine[OFF]


@dataclass(frozen=True, slots=True)
class Calibration:
    points: tuple[tuple[float, float], ...]
    """Pairs of an inaccuracy and the PR that reviews found for it. Both rise from each pair to the next."""

    @classmethod
    def from_json(cls, text: str) -> Self:
        stored = json.loads(text)
        if stored["version"] != CALIBRATION_VERSION:
            raise UnreadableError(f"the calibration has version {stored['version']}; run `rollgammon calibrate`")
        return cls(tuple((point["inaccuracy"], point["pr"]) for point in stored["points"]))

    def to_json(self) -> str:
        points = [{"inaccuracy": inaccuracy, "pr": round(pr, 2)} for inaccuracy, pr in self.points]
        return json.dumps({"version": CALIBRATION_VERSION, "points": points}, indent=1) + "\n"

    def mistakes_at(self, pr: float, length: int = 0) -> Mistakes:
        """Returns the mistakes that give this PR in a match of this length, by interpolating between the calibration's
        measured pairs of an inaccuracy and a PR.
        """
        inaccuracies, ratings = zip(*self.points, strict=True)
        return Mistakes(float(np.interp(pr / _ONE_POINT_RATIO if length == 1 else pr, ratings, inaccuracies)))


@cache
def shipped_calibration() -> Calibration:
    return Calibration.from_json(CALIBRATION_FILE.read_text())


def at_strength(thinker: Thinker, strength: Strength | None, seed: int | None = None) -> Thinker:
    """Wraps the thinker to play at this strength, or returns it as it is for None. A seed makes mistakes repeatable."""
    return Handicapped(thinker, strength, random.Random(seed)) if strength else thinker


class Handicapped:
    """A `Thinker` below full strength. Its verdicts keep their true equities, so the record shows what a
    mistake cost.
    """

    def __init__(self, thinker: Thinker, strength: Strength, chance: random.Random) -> None:
        self._thinker = thinker
        self._seconds = strength.seconds
        self._chance = chance
        self._pr = strength.pr
        self._calibration = shipped_calibration()

    async def choose_play(
        self, situation: Situation, budget: Budget, progress: Callable[[PlayVerdict], None] | None = None
    ) -> Thought[PlayVerdict]:
        if self._pr is None:
            return await self._thinker.choose_play(situation, self._shortened(budget), progress)
        thought = await self._thinker.choose_play(situation, self._shortened(budget))
        mistakes = self._calibration.mistakes_at(self._pr, situation.stakes.length)
        return replace(thought, verdict=mistakes.misjudge_play(situation, thought.verdict, self._chance))

    async def judge_cube(
        self,
        situation: Situation,
        budget: Budget,
        progress: Callable[[CubeVerdict], None] | None = None,
        question: Literal["double", "take", "both"] = "both",
    ) -> Thought[CubeVerdict]:
        if self._pr is None:
            return await self._thinker.judge_cube(situation, self._shortened(budget), progress, question)
        thought = await self._thinker.judge_cube(situation, self._shortened(budget), None, question)
        mistakes = self._calibration.mistakes_at(self._pr, situation.stakes.length)
        return replace(thought, verdict=mistakes.misjudge_cube(situation, thought.verdict, self._chance))

    async def accepts_resignation(self, situation: Situation, on_roll: bool, multiple: int) -> bool:
        return await self._thinker.accepts_resignation(situation, on_roll, multiple)

    async def resignation(self, situation: Situation) -> int | None:
        return await self._thinker.resignation(situation)

    def status(self) -> ThinkerStatus:
        return self._thinker.status()

    def _shortened(self, budget: Budget) -> Budget:
        now = time.monotonic()
        target, hard_limit = now + TARGET_SHARE * self._seconds, now + self._seconds
        shortened = replace(budget, target=min(budget.target, target), hard_limit=min(budget.hard_limit, hard_limit))
        return shortened if self._seconds else replace(shortened, lost_seconds=0.0)  # the net alone needs no time
