"""Grades single decisions: a checker play, a cube action, and the luck of a roll.

The search is told to keep the play that was made, so that play is valued as deeply as the best. The luck of a roll is
the equity after its best play, less the mean of that over all rolls. The net alone judges every roll alike, with the
cube and the score, so luck averages exactly zero.
"""

from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from engine.evaluate.payoffs import chances_at_stake
from engine.review.appraiser import Appraiser
from engine.rules.boards import results_of
from engine.rules.position import ROLLS, Dice, Play, Position
from engine.rules.stakes import Situation
from engine.rules.transcript import Transcript
from engine.search.cube import CubeSearch
from engine.search.lookahead import play_nodes
from engine.search.plays import PlaySearch
from engine.search.verdicts import Chances

_MOST_SHOWN = 5
_SAME = 1e-5
"""Plays that are closer than this differ only by rounding."""


@dataclass(frozen=True, slots=True)
class ValuedPlay:
    play: Play
    equity: float
    """The mover's normalised equity after the play."""
    chances: Chances
    """The mover's cubeless chances after the play."""

    @property
    def wins(self) -> float:
        return sum(self.chances[:3])


@dataclass(frozen=True, slots=True)
class PlayGrade:
    plays: tuple[ValuedPlay, ...]
    """The leading plays, the best first, and the play that was made."""
    played: ValuedPlay | None
    """The play that was made, which is one of `plays`, or None if no legal play was made."""
    spread: float
    """The difference in equity between the best and the worst of all legal plays."""
    rolls: int
    """How many rolls ahead the best play and the play that was made were valued."""

    @property
    def loss(self) -> float:
        return self.plays[0].equity - self.played.equity if self.played else 0.0


def grade_play(appraiser: Appraiser, situation: Situation, result: Position | None) -> PlayGrade:
    """Value the plays of a roll, and among them the play that was made.

    `result` is the position after that play, still from the mover's side. With None, this only finds the best plays.
    """
    new_search = partial(PlaySearch, keep=[result] if result else [])
    search = appraiser.search(new_search, situation, lambda search: not search.is_led_by_kept)
    plays = [ValuedPlay(one.play, one.equity, one.chances) for one in search.verdict().candidates]
    # The search prefers a natural play to one whose equity is a hair higher, so no equity is shown above that of its
    # choice.
    best, *others = (replace(one, equity=min(one.equity, plays[0].equity)) for one in plays)
    plays = [best, *sorted(others, key=lambda one: -one.equity)]
    played = next((one for one in plays if one.play.result == result), None)
    if played and best.equity - played.equity < _SAME:
        plays.remove(played)
        plays.insert(0, played := replace(played, equity=best.equity))
    shown = tuple(one for place, one in enumerate(plays) if place < _MOST_SHOWN or one is played)
    return PlayGrade(shown, played, max(search.spread, best.equity - shown[-1].equity), search.rolls)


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


_THROWS = np.array([1 if high == low else 2 for high, low in ROLLS])
_IS_OPENING_ROLL = _THROWS == 2


def luck_of_roll(appraiser: Appraiser, situation: Situation, dice: Dice, is_opening: bool = False) -> float:
    """Return the luck of a roll for the roller, in normalised equity. Winning the opening roll is part of its luck."""
    equities = _equities(appraiser, situation)
    if is_opening:
        mean = (equities - _equities(appraiser, situation.flipped()))[_IS_OPENING_ROLL].mean() / 2
    else:
        mean = equities @ _THROWS / 36
    return float(equities[ROLLS.index((max(dice), min(dice)))] - mean)


def luck_of_match(appraiser: Appraiser, match: Transcript) -> float:
    """Return what the luck of all rolls added to the left player's chance to win the match. It is not for
    money play.
    """
    total = 0.0
    for action in (action for game in match.games for action in game.actions):
        if (dice := action.situation.dice) and not action.are_dice_inferred:
            won, lost = chances_at_stake(action.situation.stakes, appraiser.met)
            luck = luck_of_roll(appraiser, action.situation, dice, action.is_opening) * (won - lost) / 2
            total += -luck if action.seat else luck
    return total


def _equities(appraiser: Appraiser, situation: Situation) -> NDArray[np.float64]:
    results = [results_of(situation.position, roll)[0] for roll in ROLLS]
    nodes = play_nodes(np.concatenate(results), situation.stakes)
    appraiser.judge(situation, nodes)
    starts = np.cumsum([0, *map(len, results[:-1])])
    return np.asarray(np.maximum.reduceat(nodes["value"], starts), np.float64)
