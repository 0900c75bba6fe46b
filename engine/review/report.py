"""A review as plain data, ready for JSON. Seat 0 is the left player, and pairs are in that order.

Equities are normalised: winning a single game at the cube of the moment is +1 and losing one is -1.
"""

from typing import Literal, NotRequired, TypedDict

from engine.review.rating import Severity


class Choice(TypedDict):
    notation: str
    """A play, empty if nothing moves; or "no double", "double", "take", "pass" or "beaver"."""
    steps: list[list[int]]
    """From and to, in the mover's numbering, with 25 the bar and 0 off."""
    equity: float | None
    """Of the player who decides. None for an illegal play."""
    chances: NotRequired[list[float]]
    """After a legal play, the mover's: to win a single game, a gammon and a backgammon, and then to lose each."""


class CubeValues(TypedDict):
    """The doubler's equities, and chances as in a `Choice`."""

    no_double: float
    double_take: float
    double_pass: float
    chances: list[float]


class Decision(TypedDict):
    game: int
    """From 1."""
    action: int
    """Its place among the game's actions, from 0. Not doubling has the place of the roll that follows."""
    seat: int
    """Who decides."""
    kind: Literal["play", "double", "answer"]
    xgid: str
    """With the player on roll at the bottom; in an answer that is the doubler."""
    board: list[list[int]]
    """Before the action, for each seat from its own side: borne off, points 1 to 24, the bar."""
    cube: int
    cube_owner: int | None
    dice: list[int] | None
    played: Choice | None
    """None for a roll whose play was not made, or is not known."""
    best: Choice
    choices: list[Choice]
    """The best first, all valued at the same depth."""
    cube_values: NotRequired[CubeValues]
    """Only a cube decision has them."""
    rolls: int
    """The depth of the choices; 0 is the net alone."""
    loss: float
    severity: Severity | None
    is_counted: bool
    """Towards the PR."""
    is_illegal: bool
    luck: float | None
    """Of the roll."""
    left_chance: float
    """The left player's chance to win the match after the action; in money play, to win the game."""


class GameResult(TypedDict):
    score: list[int]
    """At its start."""
    is_crawford: bool
    winner: int | None
    points: int
    left_chance_before: float
    left_chance_after: float | None
    """As in a decision. None if it has no result."""


class Player(TypedDict):
    name: str
    checker_loss: float
    cube_loss: float
    decisions: int
    pr: float | None
    """None without a decision."""
    luck: float
    errors: int
    """Losses of 0.02 or more that are not blunders."""
    blunders: int
    """Losses of 0.08 or more."""
    illegal: int


class Summary(TypedDict):
    length: int
    games: int
    players: list[Player]
    notes: list[str]


class Review(Summary):
    results: list[GameResult]
    decisions: list[Decision]
    """In the order of play: every roll, double and answer, and each turn without a double unless that was obvious."""


def summary_of(review: Review) -> Summary:
    return Summary(length=review["length"], games=review["games"], players=review["players"], notes=review["notes"])


def worst_mistakes(review: Review, count: int) -> list[Decision]:
    mistakes = (decision for decision in review["decisions"] if decision["severity"])
    return sorted(mistakes, key=lambda decision: -decision["loss"])[:count]


def choice_in_words(choice: Choice | None) -> str:
    return "no play given" if choice is None else choice["notation"] or "cannot move"
