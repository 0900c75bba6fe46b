"""Reviewing a whole match."""

from collections.abc import Callable
from dataclasses import replace

from engine.evaluate.met import MatchEquityTable
from engine.evaluate.payoffs import chance_after
from engine.review.appraiser import Appraiser
from engine.review.decisions import DIGITS, GameGrader
from engine.review.rating import performance_rating
from engine.review.report import GameResult, GradedDecision, PlayerTotals, Review
from engine.rules.stakes import Stakes
from engine.rules.transcript import Game, Transcript

Progress = Callable[[int, int], object]
"""A callback that is told how many of the match's actions have been graded, and how many there are."""


def review_match(match: Transcript, appraiser: Appraiser | None = None, progress: Progress | None = None) -> Review:
    """Grade every decision of a match, on this thread. The appraiser holds the nets, the effort and the way
    to cancel.
    """
    appraiser = replace(appraiser or Appraiser(), cubeless=not match.rules.cube)
    decisions: list[GradedDecision] = []
    done, total = 0, sum(len(game.actions) for game in match.games)
    for number, game in enumerate(match.games, 1):
        grader = GameGrader(appraiser, game, number)
        for index in range(len(game.actions)):
            decisions += grader.decisions(index)
            done += 1
            if progress:
                progress(done, total)
    return Review(
        length=match.length,
        games=len(match.games),
        players=[
            _player(name, [decision for decision in decisions if decision["seat"] == seat], match.length)
            for seat, name in enumerate(match.names)
        ],
        notes=list(match.notes),
        results=[_result(game, match.length, appraiser.met) for game in match.games],
        decisions=decisions,
    )


def _player(name: str, decisions: list[GradedDecision], length: int) -> PlayerTotals:
    checker_loss = sum((decision["loss"] for decision in decisions if decision["kind"] == "play"), 0.0)
    cube_loss = sum((decision["loss"] for decision in decisions if decision["kind"] != "play"), 0.0)
    counted = sum(decision["is_counted"] for decision in decisions)
    rating = performance_rating(checker_loss + cube_loss, counted, length)
    return PlayerTotals(
        name=name,
        checker_loss=round(checker_loss, DIGITS),
        cube_loss=round(cube_loss, DIGITS),
        decisions=counted,
        pr=None if rating is None else round(rating, 3),
        luck=round(sum(decision["luck"] or 0.0 for decision in decisions), DIGITS),
        errors=sum(decision["severity"] == "error" for decision in decisions),
        blunders=sum(decision["severity"] == "blunder" for decision in decisions),
        illegal=sum(decision["is_illegal"] for decision in decisions),
    )


def _result(game: Game, length: int, met: MatchEquityTable) -> GameResult:
    before, after = 0.5, None if game.winner is None else float(game.winner == 0)
    if length:
        stakes = Stakes(length, *game.score)
        before = met.chance(*stakes.away, post_crawford=not game.is_crawford)
        if game.winner is not None:
            after = round(chance_after(stakes, met, -game.points if game.winner else game.points), DIGITS)
    return GameResult(
        score=list(game.score),
        is_crawford=game.is_crawford,
        winner=game.winner,
        points=game.points,
        left_chance_before=round(before, DIGITS),
        left_chance_after=after,
    )
