"""A review as plain data, ready for JSON. Seat 0 is the left player, and pairs are in that order.

Equities are normalised: winning a single game at the cube of the moment is +1 and losing one is -1.
"""

from typing import Literal, NotRequired, TypedDict

from engine.review.rating import Severity


class ValuedChoice(TypedDict):
    """One option of a decision, with its value."""

    notation: str
    """A play in the usual notation, which is empty if nothing moves, or "no double", "double", "take", "pass" or
    "beaver".
    """
    steps: list[list[int]]
    """The start and end point of each die's move in a play, in the mover's numbering, with 25 for the bar and 0 for
    off.
    """
    equity: float | None
    """The equity of the player who decides, or None for an illegal play."""
    chances: NotRequired[list[float]]
    """The mover's chances after a legal play: to win a single game, a gammon and a backgammon, and then to lose each.
    """


class CubeValues(TypedDict):
    """The doubler's three equities in a cube decision, and the doubler's six cubeless chances."""

    no_double: float
    double_take: float
    double_pass: float
    chances: list[float]


class GradedDecision(TypedDict):
    """One decision of a reviewed match: a play, a double or the lack of one, or the answer to a double."""

    game: int
    """The number of the game, from 1."""
    action: int
    """The index among the game's actions, from 0. A decision not to double has the index of the roll that follows."""
    seat: int
    """The player who decides: 0 for the left player, and 1 for the right."""
    kind: Literal["play", "double", "answer"]
    xgid: str
    """The position, with the player on roll at the bottom. In the answer to a double, that is the doubler."""
    board: list[list[int]]
    """The left and then the right player's checkers before the action, counted from that player's own side: borne off,
    points 1 to 24, and the bar.
    """
    cube: int
    cube_owner: int | None
    dice: list[int] | None
    played: ValuedChoice | None
    """What the player did, or None for a roll whose play was not made or is not known."""
    best: ValuedChoice
    choices: list[ValuedChoice]
    """The options, the best first, all valued at the same depth."""
    cube_values: NotRequired[CubeValues]
    """The equities of the cube actions. Only a cube decision has them."""
    rolls: int
    """How many rolls ahead the choices were valued. 0 means by the net alone."""
    loss: float
    severity: Severity | None
    is_counted: bool
    """Whether the decision counts towards the PR."""
    is_illegal: bool
    luck: float | None
    """The luck of the roll in equity, or None if the decision has no known roll."""
    left_chance: float
    """The left player's chance, after the action, to win the match, or in money play to win the game."""


class GameResult(TypedDict):
    score: list[int]
    """The score at the start of the game."""
    is_crawford: bool
    winner: int | None
    points: int
    left_chance_before: float
    left_chance_after: float | None
    """The left player's chance to win the match, or in money play the game. It is None if the game has no result."""


class PlayerTotals(TypedDict):
    """One player's totals over a reviewed match."""

    name: str
    checker_loss: float
    cube_loss: float
    decisions: int
    pr: float | None
    """The performance rating, or None if no decision counted."""
    luck: float
    errors: int
    """The number of decisions that lost 0.02 or more, and were not blunders."""
    blunders: int
    """The number of decisions that lost 0.08 or more."""
    illegal: int


class Summary(TypedDict):
    length: int
    games: int
    players: list[PlayerTotals]
    notes: list[str]


class Review(Summary):
    results: list[GameResult]
    decisions: list[GradedDecision]
    """Every roll, double and answer in the order of play, and each decision not to double unless it was obvious."""


def summary_of(review: Review) -> Summary:
    return Summary(length=review["length"], games=review["games"], players=review["players"], notes=review["notes"])


def worst_mistakes(review: Review, count: int) -> list[GradedDecision]:
    mistakes = (decision for decision in review["decisions"] if decision["severity"])
    return sorted(mistakes, key=lambda decision: -decision["loss"])[:count]


def choice_in_words(choice: ValuedChoice | None) -> str:
    return "no play given" if choice is None else choice["notation"] or "cannot move"
