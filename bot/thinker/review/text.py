"""Writes a review as text for a terminal."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from engine.columns import table_lines
from engine.review.report import GradedDecision, Review, choice_in_words, worst_mistakes
from engine.rules.diagram import diagram
from engine.rules.xgid import read_xgid

_COLUMNS = {
    "matches": ("matches", "d"),
    "pr": ("PR", ".2f"),
    "decisions": ("decisions", "d"),
    "checker_loss": ("checker loss", ".3f"),
    "cube_loss": ("cube loss", ".3f"),
    "errors": ("errors", "d"),
    "blunders": ("blunders", "d"),
    "luck": ("luck", "+.3f"),
}
_MARKS = {"error": "?", "blunder": "??", None: ""}


def review_lines(name: str, review: Review, mistakes: int, is_full: bool) -> Iterator[str]:
    terms = f"{review['length']}-point match" if review["length"] else "money play"
    yield f"{name}: {terms}, {review['games']} game{'s' * (review['games'] != 1)}"
    yield from player_lines(review["players"])
    yield from review["notes"]
    names = [_name(player["name"]) for player in review["players"]]
    for number, result in enumerate(review["results"] if is_full else (), 1):
        yield ""
        yield "Game {} at {}-{}".format(number, *result["score"]) + ", Crawford" * result["is_crawford"]
        rows = [_row(one, names) for one in review["decisions"] if one["game"] == number]
        yield from table_lines([["player", "dice", "played", "best", "loss", "luck"], *rows], left=range(4))
    for decision in worst_mistakes(review, mistakes):
        yield ""
        yield from _mistake(decision, names)


def player_lines(players: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    columns = {key: column for key, column in _COLUMNS.items() if key in players[0]}
    rows = [
        [_name(one["name"]), *("-" if one[key] is None else format(one[key], how) for key, (_, how) in columns.items())]
        for one in players
    ]
    return table_lines([["player", *(title for title, _ in columns.values())], *rows])


def _row(decision: GradedDecision, names: list[str]) -> list[str]:
    mark = "(illegal)" if decision["is_illegal"] else _MARKS[decision["severity"]]
    return [
        names[decision["seat"]],
        "{}-{}".format(*decision["dice"]) if decision["dice"] else "",
        f"{choice_in_words(decision['played'])} {mark}".rstrip(),
        choice_in_words(decision["best"]) if decision["best"] != decision["played"] else "",
        f"{decision['loss']:.3f}" if decision["loss"] else "",
        "" if decision["luck"] is None else f"{decision['luck']:+.3f}",
    ]


def _mistake(decision: GradedDecision, names: list[str]) -> Iterator[str]:
    seat = decision["seat"]
    on_roll = 1 - seat if decision["kind"] == "answer" else seat
    played, best = choice_in_words(decision["played"]), choice_in_words(decision["best"])
    yield f"Game {decision['game']}, {names[seat]}: {played} loses {decision['loss']:.3f}; {best} is best"
    yield diagram(read_xgid(decision["xgid"]), (names[on_roll], names[1 - on_roll]))
    yield decision["xgid"]
    rows = [
        [f"  {choice_in_words(choice)}", f"{choice['equity']:+.3f}", "played" * (choice == decision["played"])]
        for choice in decision["choices"]
    ]
    yield from table_lines(rows)


def _name(name: str) -> str:
    return name or "(no name)"
