"""Reviews a whole match: it grades each decision, and adds up each player's losses and luck."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal

from engine.evaluate.met import MatchEquityTable
from engine.evaluate.payoffs import chance_after, chances_at_stake
from engine.review.appraiser import Appraiser
from engine.review.grades import Answer, CubeGrade, grade_cube, grade_play, luck_of_roll
from engine.review.rating import is_no_double_counted, is_play_counted, performance_rating, severity
from engine.review.report import CubeValues, GameResult, GradedDecision, PlayerTotals, Review, ValuedChoice
from engine.rules.notation import write_play
from engine.rules.position import Dice, Step
from engine.rules.stakes import Owner, Situation, Stakes
from engine.rules.transcript import Action, Game, Transcript, after
from engine.rules.xgid import xgid

DIGITS = 5
_ANSWERS: dict[str, Answer] = {"take": "take", "pass": "pass", "beaver": "beaver"}


@dataclass(frozen=True, slots=True)
class _Prospects:
    """The equity and the chance to win after an action, for the player who was on roll before it."""

    equity: float
    wins: float


class GameGrader:
    def __init__(self, appraiser: Appraiser, game: Game, number: int) -> None:
        self._appraiser, self._actions, self._number = appraiser, game.actions, number
        self._index = 0
        self._double: tuple[Situation, CubeGrade] | None = None

    def decisions(self, index: int) -> Iterator[GradedDecision]:
        """Yield the graded decisions of the action with this index. A roll also stands for the decision not
        to double.
        """
        action, self._index = self._actions[index], index
        if dice := action.situation.dice:
            yield from self._no_double(action)
            yield self._play(action, dice)
        elif action.kind == "double":
            following = self._actions[index + 1].kind if index + 1 < len(self._actions) else ""
            grade = self._graded_double(action.situation, _ANSWERS.get(following))
            yield self._cube(action, "double", "double", grade, grade.offers["double"])
        else:
            answer = _ANSWERS[action.kind]
            grade = self._graded_double(action.situation, answer)
            yield self._cube(action, "answer", answer, grade, -grade.answers[answer])

    def _graded_double(self, situation: Situation, answer: Answer | None) -> CubeGrade:
        """Value a double, remembering the result, so that the double and its answer get the same figures."""
        if self._double is None or self._double[0] != situation or (answer and answer not in self._double[1].answers):
            self._double = situation, grade_cube(self._appraiser, situation, "double", answer)
        return self._double[1]

    def _no_double(self, action: Action) -> Iterator[GradedDecision]:
        stakes = action.situation.stakes
        is_dead = self._appraiser.cubeless or (stakes.length and stakes.away[0] <= stakes.cube)
        if stakes.may_double and not (is_dead or action.is_opening or action.are_dice_inferred):
            before = Action("roll", action.seat, replace(action.situation, dice=None))
            grade = grade_cube(self._appraiser, before.situation, "no double")
            if is_no_double_counted(grade):
                yield self._cube(before, "double", "no double", grade, grade.no_double)

    def _cube(
        self, action: Action, kind: Literal["double", "answer"], played: str, grade: CubeGrade, equity: float
    ) -> GradedDecision:
        """Make the record of a cube decision. `equity` is the doubler's after the action."""
        options = grade.answers.items() if kind == "answer" else grade.offers.items()
        equities: Mapping[str, float] = dict(options)
        order = sorted(equities, key=lambda words: (-round(equities[words], DIGITS), words != played))
        choices = [ValuedChoice(notation=words, steps=[], equity=round(equities[words], DIGITS)) for words in order]
        prospects = _Prospects(equity, 1.0 if played == "pass" else grade.wins)
        decision = self._decision(action, kind, choices, choices[order.index(played)], prospects, grade.rolls)
        decision["cube_values"] = CubeValues(
            no_double=round(grade.no_double, DIGITS),
            double_take=round(grade.double_take, DIGITS),
            double_pass=round(grade.double_pass, DIGITS),
            chances=_rounded(grade.chances),
        )
        return decision if action.is_illegal else _counted(decision, equities[order[0]] - equities[played])

    def _play(self, action: Action, dice: Dice) -> GradedDecision:
        situation = action.situation
        is_made = action.kind == "move"
        result = after(action).position if is_made and not action.is_illegal else None
        is_graded = is_made and not (action.is_illegal or action.are_dice_inferred)
        grade = grade_play(self._appraiser if is_graded else replace(self._appraiser, seconds=0), situation, result)

        def choice(steps: tuple[Step, ...], equity: float | None) -> ValuedChoice:
            rounded = None if equity is None else round(equity, DIGITS)
            return ValuedChoice(
                notation=write_play(situation.position, steps), steps=[*map(list, steps)], equity=rounded
            )

        choices = [choice(valued.play.steps, valued.equity) for valued in grade.plays]
        for one, valued in zip(choices, grade.plays, strict=True):
            one["chances"] = _rounded(valued.chances)
        if grade.played:
            played: ValuedChoice | None = choices[grade.plays.index(grade.played)]
        else:
            played = choice(action.steps, None) if is_made else None
        reached = grade.played or grade.plays[0]
        decision = self._decision(
            action, "play", choices, played, _Prospects(reached.equity, reached.wins), grade.rolls
        )
        if not action.are_dice_inferred:
            decision["luck"] = round(luck_of_roll(self._appraiser, situation, dice, action.is_opening), DIGITS)
        return _counted(decision, grade.loss) if is_graded and is_play_counted(grade) else decision

    def _decision(
        self,
        action: Action,
        kind: Literal["play", "double", "answer"],
        choices: list[ValuedChoice],
        played: ValuedChoice | None,
        prospects: _Prospects,
        rolls: int,
    ) -> GradedDecision:
        """Make the record of a decision, as yet without a loss and not counted towards the PR."""
        situation = action.situation
        on_roll = action.on_roll
        left = situation.position.flipped() if on_roll else situation.position
        chance = self._chance(situation.stakes, prospects)
        return GradedDecision(
            game=self._number,
            action=self._index,
            seat=action.seat,
            kind=kind,
            xgid=xgid(situation),
            board=[list(left.mine), list(left.theirs)],
            cube=situation.stakes.cube,
            cube_owner={Owner.MINE: on_roll, Owner.THEIRS: 1 - on_roll}.get(situation.stakes.owner),
            dice=list(situation.dice) if situation.dice else None,
            played=played,
            best=choices[0],
            choices=choices,
            rolls=rolls,
            loss=0.0,
            severity=None,
            is_counted=False,
            is_illegal=action.is_illegal,
            luck=None,
            left_chance=round(1 - chance if on_roll else chance, DIGITS),
        )

    def _chance(self, stakes: Stakes, prospects: _Prospects) -> float:
        chance = prospects.wins
        if stakes.length:
            won, lost = chances_at_stake(stakes, self._appraiser.met)
            chance = (won + lost + prospects.equity * (won - lost)) / 2
        return min(max(chance, 0.0), 1.0)


def _rounded(chances: Iterable[float]) -> list[float]:
    return [round(chance, DIGITS - 1) for chance in chances]


def _counted(decision: GradedDecision, loss: float) -> GradedDecision:
    loss = round(max(loss, 0.0), DIGITS)
    decision["loss"], decision["severity"], decision["is_counted"] = loss, severity(loss), True
    return decision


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
