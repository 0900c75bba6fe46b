"""A reviewed match as one HTML file that can be sent to a friend. It has no script, and loads nothing."""

import time
from collections.abc import Iterable, Iterator
from html import escape

from engine.review.report import GradedDecision, Review, choice_in_words, worst_mistakes
from engine.rules.notation import write_points
from engine.rules.picture import inline_svg, shared_board
from engine.rules.transcript import Transcript
from engine.rules.xgid import read_xgid

_WORST = 5
_HEAD = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<style>
body { font: 16px/1.5 sans-serif; color: #222; background: #fff; max-width: 56em; margin: 1em auto; padding: 0 1em }
table { border-collapse: collapse; display: block; overflow-x: auto }
th, td { padding: .15em .6em; text-align: right; border-bottom: 1px solid #ddd }
th:first-child, td:first-child { text-align: left }
summary { cursor: pointer; padding: .15em .4em }
.error > summary { background: #fdf0c8 }
.blunder > summary { background: #f9d2cc }
details > div { display: flex; flex-wrap: wrap; gap: 1em; align-items: flex-start; margin: .5em 0 1em }
details svg { width: 28em; max-width: 100% }
code { font-size: .75em; overflow-wrap: anywhere }
</style>"""
_LEGEND = (
    "A loss is the equity that an action gives up, where a single game is worth 1. From 0.02 it is an error, and from "
    "0.08 a blunder. PR is 500 times the mean loss, so lower is better. Click a turn to see its board."
)


def write_page(match: Transcript, review: Review) -> str:
    return "\n".join(_parts(match, review)) + "\n"


def _parts(match: Transcript, review: Review) -> Iterator[str]:
    left, right = names = match.names[0] or "Left", match.names[1] or "Right"
    yield _HEAD
    yield _tag("title", f"{left} v {right}")
    yield shared_board()
    yield _tag("h1", f"{left} {match.score[0]}–{match.score[1]} {right}")
    date = "" if match.played_at is None else time.strftime(", %Y-%m-%d", time.localtime(match.played_at))
    yield _tag("p", f"{f'{match.length}-point match' if match.length else 'Money play'}{date}. Reviewed by Rollgammon.")
    rows = (
        [
            name,
            "" if one["pr"] is None else f"{one['pr']:.2f}",
            *map(str, (one["decisions"], one["errors"], one["blunders"])),
            *(f"{one['checker_loss']:.3f}", f"{one['cube_loss']:.3f}", f"{one['luck']:+.3f}"),
        ]
        for name, one in zip(names, review["players"], strict=True)
    )
    yield _table(["Player", "PR", "Decisions", "Errors", "Blunders", "Checker loss", "Cube loss", "Luck"], rows)
    yield from (_tag("p", words) for words in (_LEGEND, *review["notes"]))
    if worst := worst_mistakes(review, _WORST):
        yield _tag("h2", "The worst mistakes")
        yield from (_decision(one, names, is_open=True) for one in worst)
    for number, game in enumerate(match.games, 1):
        yield _tag("h2", "Game {} at {}–{}".format(number, *game.score) + ", Crawford" * game.is_crawford)
        yield from (_decision(one, names, is_open=False) for one in review["decisions"] if one["game"] == number)
        result = "No result" if game.winner is None else f"{names[game.winner]} wins {write_points(game.points)}"
        yield _tag("p", f"{result}.")


def _decision(decision: GradedDecision, names: tuple[str, str], is_open: bool) -> str:
    seat, played = decision["seat"], decision["played"]
    on_roll = 1 - seat if decision["kind"] == "answer" else seat
    dice = " {}-{}".format(*decision["dice"]) if decision["dice"] else ""
    words = f"Game {decision['game']}, " * is_open + f"{names[seat]}{dice}: {choice_in_words(played)}"
    if decision["severity"]:
        words += f" ({decision['severity']}, loses {decision['loss']:.3f}; {choice_in_words(decision['best'])} is best)"
    rows = (
        [choice_in_words(choice) + " (played)" * (choice == played), f"{choice['equity']:+.3f}"]
        for choice in decision["choices"]
    )
    luck = "" if decision["luck"] is None else _tag("p", f"Luck of the roll: {decision['luck']:+.3f}")
    return (
        f'<details class="{decision["severity"] or "sound"}"{" open" * is_open}>'
        + _tag("summary", words + " (illegal)" * decision["is_illegal"])
        + f"<div>{inline_svg(read_xgid(decision['xgid']), (names[on_roll], names[1 - on_roll]))}"
        + f"<div>{_table(['Choice', 'Equity'], rows)}{luck}{_tag('code', decision['xgid'])}</div></div></details>"
    )


def _table(titles: list[str], rows: Iterable[list[str]]) -> str:
    lines = [
        "".join(_tag("th", title) for title in titles),
        *("".join(_tag("td", cell) for cell in row) for row in rows),
    ]
    return f"<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"


def _tag(name: str, text: str) -> str:
    return f"<{name}>{escape(text)}</{name}>"
