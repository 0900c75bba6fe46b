"""Measures the PR of a bot that makes mistakes on purpose: it plays itself, and the review grades both sides."""

import random
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import cycle, islice, pairwise

import numpy as np

from bot.lab.estimate import Estimate, ratio_of
from bot.thinker.player import LoadedPlayer
from bot.thinker.strength import Calibration, Mistakes, answer_margin, offer_margin
from engine.errors import InputError
from engine.review.appraiser import Appraiser
from engine.review.match import review_match
from engine.review.rating import performance_rating
from engine.review.report import Review
from engine.rules.referee import Phase, Referee, fair_dice
from engine.rules.transcript import Transcript

INACCURACIES = (0.0, 0.006, 0.013, 0.023, 0.04, 0.07, 0.15)
"""The sizes of mistake at which the PR is measured. They span the PRs that a config may ask for."""
FIT_LENGTHS = (3, 5, 7)
CHECKED_PRS = (3, 6, 10, 20)
TOLERANCE = 0.15
"""The share by which a measured PR may differ from the one asked for."""


@dataclass(frozen=True, slots=True)
class ReviewedMatch:
    """One reviewed match."""

    review: Review
    excess_loss: float
    """What the deliberate mistakes cost according to the net, minus their expected cost. Its mean is zero."""

    @property
    def loss(self) -> float:
        return sum(player["checker_loss"] + player["cube_loss"] for player in self.review["players"])

    @property
    def decisions(self) -> int:
        return sum(player["decisions"] for player in self.review["players"])


@dataclass(frozen=True, slots=True)
class Finding:
    """What the reviews found of a bot that was asked to play at a given PR.

    The rates of errors and blunders are shares of the decisions that count towards a PR.
    """

    asked: float
    pr: Estimate
    matches: int
    decisions: int
    cube_share: float
    """The share of the loss that came from the cube."""
    error_rate: float
    blunder_rate: float
    worst_loss: float
    worst_position: str

    @property
    def is_within_tolerance(self) -> bool:
        return abs(self.pr.mean - self.asked) <= TOLERANCE * self.asked


def play_itself(
    player: LoadedPlayer, mistakes: Mistakes, length: int, seed: str, appraiser: Appraiser
) -> ReviewedMatch:
    match, excess_loss = self_play(player, mistakes, length, seed)
    return ReviewedMatch(review_match(match, appraiser), excess_loss)


def self_play(player: LoadedPlayer, mistakes: Mistakes, length: int, seed: str) -> tuple[Transcript, float]:
    """Plays a match between two players of one strength.

    It returns the match, and what the deliberate mistakes in it cost minus their expected cost.
    """
    referee, chance = Referee(length, fair_dice(seed)), random.Random(f"mistakes {seed}")
    excess_loss = 0.0
    while referee.phase is not Phase.OVER:
        if referee.phase is Phase.BETWEEN_GAMES:
            referee.start_game()
        elif referee.phase is Phase.MOVE:
            excess_loss += _move(referee, player, mistakes, chance)
        elif referee.may_double:
            excess_loss += _double_or_roll(referee, player, mistakes, chance)
        else:
            referee.roll(referee.turn)
    return referee.transcript(("left", "right")), excess_loss


def _move(referee: Referee, player: LoadedPlayer, mistakes: Mistakes, chance: random.Random) -> float:
    """Makes a play, perhaps with a deliberate mistake, and returns the equity lost minus the loss that was expected."""
    situation = referee.situation()
    true = player.play_search(situation, 0).verdict()
    chosen = mistakes.misjudge_play(situation, true, chance).best
    referee.move(referee.turn, chosen.play.steps)
    shares = zip(mistakes.play_chances(situation, true), true.candidates, strict=True)
    return sum(share * candidate.equity for share, candidate in shares) - chosen.equity


def _double_or_roll(referee: Referee, player: LoadedPlayer, mistakes: Mistakes, chance: random.Random) -> float:
    """Makes the cube decision and any answer to it, and returns the equity lost minus the loss that was expected."""
    situation, seat = referee.situation(), referee.turn
    true = player.cube_search(situation, 0).verdict()
    chosen = mistakes.misjudge_cube(situation, true, chance)
    excess = ((chosen.double != true.double) - mistakes.wrong_offer_chance(situation, true)) * offer_margin(true)
    if not chosen.double:
        referee.roll(seat)
        return excess
    referee.double(seat)
    (referee.accept if chosen.take else referee.reject)(1 - seat)
    return excess + ((chosen.take != true.take) - mistakes.wrong_answer_chance(situation, true)) * answer_margin(true)


def fit(player: LoadedPlayer, appraiser: Appraiser, matches: int, seed: int, say: Callable[[str], None]) -> Calibration:
    """Measures the PR that each size of deliberate mistake gives, over `matches` matches each, and fits a calibration.

    What the mistakes cost beyond their expected cost is subtracted from each match's loss. That amount averages zero
    (it is a control variate), so this only removes noise, and few matches are enough.
    """
    ratings = []
    for inaccuracy in INACCURACIES:
        samples = [
            play_itself(player, Mistakes(inaccuracy), length, f"fit {seed} {inaccuracy} {number}", appraiser)
            for number, length in enumerate(islice(cycle(FIT_LENGTHS), matches))
        ]
        pr = _rating(samples, (sample.loss - sample.excess_loss for sample in samples))
        say(f"An inaccuracy of {inaccuracy:.3f} plays at PR {pr:.2f}.")
        ratings.append(pr.mean)
    points = list(zip(INACCURACIES, [ratings[0], *smoothed(INACCURACIES[1:], ratings[1:])], strict=True))
    if any(lower >= higher for (_, lower), (_, higher) in pairwise(points)):
        raise InputError(f"the PR does not rise with the inaccuracy over {matches} matches each; raise --matches")
    return Calibration(tuple(points))


def smoothed(inaccuracies: Sequence[float], ratings: Sequence[float]) -> list[float]:
    """Smooths the ratings by fitting a parabola on logarithmic scales, which averages out the noise of each."""
    scale = np.log(inaccuracies)
    parabola = np.polynomial.Polynomial.fit(scale, np.log(ratings), min(2, len(ratings) - 1))
    return [float(rating) for rating in np.exp(parabola(scale))]


def check(
    player: LoadedPlayer,
    appraiser: Appraiser,
    calibration: Calibration,
    pr: float,
    matches: int,
    length: int,
    seed: int,
) -> Finding:
    """Measures the PR that the bot really plays at when it is asked for `pr`.

    It uses the reviews' losses with no correction for chance, and dice that were not used to fit the calibration.
    """
    mistakes = calibration.mistakes_at(pr, length)
    samples = [play_itself(player, mistakes, length, f"check {seed} {pr:g} {one}", appraiser) for one in range(matches)]
    counted = [decision for sample in samples for decision in sample.review["decisions"] if decision["is_counted"]]
    worst = max(counted, key=lambda decision: decision["loss"])
    loss = sum(decision["loss"] for decision in counted)
    return Finding(
        asked=pr,
        pr=_rating(samples, (sample.loss for sample in samples)),
        matches=matches,
        decisions=len(counted),
        cube_share=sum(decision["loss"] for decision in counted if decision["kind"] != "play") / loss if loss else 0.0,
        error_rate=sum(decision["severity"] == "error" for decision in counted) / len(counted),
        blunder_rate=sum(decision["severity"] == "blunder" for decision in counted) / len(counted),
        worst_loss=worst["loss"],
        worst_position=worst["xgid"],
    )


def finding_text(finding: Finding) -> str:
    verdict = "within" if finding.is_within_tolerance else "NOT within"
    return (
        f"Asked for PR {finding.asked:g}, the reviews found {finding.pr:.2f}, which is {verdict} {TOLERANCE:.0%}.\n"
        f"  Of {finding.decisions} decisions in {finding.matches} matches, {finding.error_rate:.1%} were errors and "
        f"{finding.blunder_rate:.1%} blunders. The cube made {finding.cube_share:.0%} of the loss.\n"
        f"  The worst mistake lost {finding.worst_loss:.3f}, in {finding.worst_position}"
    )


def _rating(samples: Sequence[ReviewedMatch], losses: Iterable[float]) -> Estimate:
    """Returns the PR over all the samples' decisions. Its standard error treats each match as one observation."""
    pairs = zip(samples, losses, strict=True)
    totals = [performance_rating(loss, 1, sample.review["length"]) or 0.0 for sample, loss in pairs]
    rating = ratio_of(totals, [sample.decisions for sample in samples])
    assert rating, "every match has a decision that counts"
    return rating
