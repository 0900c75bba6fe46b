"""Draws a board, the candidate plays and a knock-out bracket for the terminal."""

from collections.abc import Iterable, Sequence

from rich.text import Text

from bot.daemon.events import AnnouncedPairing
from engine.rules.notation import write_play
from engine.rules.position import BAR, OFF, Position
from engine.rules.stakes import Owner, Situation
from engine.search.verdicts import PlayVerdict

OURS = Text("●", "bold dark_orange")
THEIRS = Text("○", "bold deep_sky_blue1")
FRAME = "grey50"
HEIGHT = 5
SHOWN_CANDIDATES = 5
_PLAY_WIDTH = 20
_TOP, _BOTTOM = range(13, 25), range(12, 0, -1)


def draw_board(situation: Situation, names: tuple[str, str], middle: Sequence[Text] = ()) -> Text:
    """Draws the board, with the lines of `middle` beside it.

    `position.mine` belongs to the first name, and bears off at the bottom right.
    """
    position, stakes = situation.position, situation.stakes
    rows = [
        _numbers(_TOP),
        Text(f"╭{'─' * 18}┬───┬{'─' * 18}╮", FRAME),
        *(_row(position, _TOP, level) for level in range(HEIGHT)),
        _cube_row(situation),
        *(_row(position, _BOTTOM, level) for level in reversed(range(HEIGHT))),
        Text(f"╰{'─' * 18}┴───┴{'─' * 18}╯", FRAME),
        _numbers(_BOTTOM),
    ]
    notes = dict(enumerate(middle, 4))
    notes[2] = _player(THEIRS, names[1], stakes.their_score, position.flipped())
    notes[12] = _player(OURS, names[0], stakes.my_score, position)
    return Text("\n").join(
        Text.assemble(" ", row, *(("  ", notes[index]) if index in notes else ())) for index, row in enumerate(rows)
    )


def draw_contest(position: Position, verdict: PlayVerdict) -> list[Text]:
    lines = [Text(f"{verdict.legal_plays} legal, {verdict.trials:,} trials", "dim")]
    for candidate in verdict.candidates[:SHOWN_CANDIDATES]:
        play = write_play(position, candidate.play.steps)
        style = "bold" if candidate is verdict.best else "dim" if candidate.pruned else ""
        if len(play) > _PLAY_WIDTH:
            play = f"{play[: _PLAY_WIDTH - 1]}…"
        lines.append(Text(f"{play:{_PLAY_WIDTH}} {candidate.equity:+.3f} {candidate.pruned or ''}".rstrip(), style))
    return lines


def _numbers(points: Sequence[int]) -> Text:
    labels = [f"{point:>2} " for point in points]
    return Text(f" {''.join(labels[:6])}     {''.join(labels[6:])}".rstrip(), FRAME)


def _row(position: Position, points: Sequence[int], level: int) -> Text:
    is_top = points is _TOP
    cells = [
        _stack(OURS, position.mine[point], level)
        or _stack(THEIRS, position.theirs[BAR - point], level)
        or Text(" · " if level < HEIGHT - 1 else "   ", "grey62" if point % 2 else "grey39")
        for point in points
    ]
    on_bar = _stack(OURS, position.mine[BAR], level) if is_top else _stack(THEIRS, position.theirs[BAR], level)
    edge = Text("│", FRAME)
    return Text.assemble(edge, *cells[:6], edge, on_bar or "   ", edge, *cells[6:], edge)


def _stack(checker: Text, count: int, level: int) -> Text | None:
    if count > HEIGHT and level == HEIGHT - 1:
        return Text(f"{count:>2} ", checker.style)
    return Text.assemble(" ", checker, " ") if count > level else None


def _cube_row(situation: Situation) -> Text:
    stakes, edge = situation.stakes, Text("│", FRAME)
    holder = {Owner.MINE: OURS, Owner.THEIRS: THEIRS}.get(stakes.owner)
    cube = Text.assemble(f"cube {stakes.cube} ", holder) if holder else Text("Crawford" * stakes.is_crawford, "dim")
    dice = Text(" ").join(Text(f" {die} ", "bold reverse") for die in situation.dice or ())
    for half in (cube, dice):
        half.align("center", 18)
    return Text.assemble(edge, cube, edge, "   ", edge, dice, edge)


def _player(checker: Text, name: str, score: int, position: Position) -> Text:
    off = position.mine[OFF]
    count = f"{position.pips[0]} pips" + f", {off} off" * bool(off)
    return Text.assemble(checker, " ", (f"{name} {score}", "bold"), (f"  {count}", "dim"))


_WIDTH = 14


def draw_bracket(pairings: Iterable[AnnouncedPairing]) -> Text:
    """Draws a finished knock-out without byes. Two players' lines join at their winner's, halfway between them."""
    ordered = sorted(pairings, key=lambda one: (one.round, one.number))
    rows = [Text(" ") for _ in range(4 * sum(pairing.round == 1 for pairing in ordered) - 1)]
    row_of: dict[str, int] = {}
    for pairing in ordered:
        for name in pairing.players:
            row_of.setdefault(name, 2 * len(row_of))
        winner, column = pairing.players[0], 1 + (pairing.round - 1) * (_WIDTH + 3)
        top, bottom = sorted(row_of[name] for name in pairing.players)
        middle = (top + bottom) // 2
        for name, points in zip(pairing.players, pairing.score or ("w", "-"), strict=True):
            label = Text(f"{name:{_WIDTH - 4}}{points:>3}", "bold" if name == winner else "dim")
            _write(rows[row_of[name]], column, label)
        for row in range(top, bottom + 1):
            joint = {top: "╮", middle: "├─", bottom: "╯"}.get(row, "│")
            _write(rows[row], column + _WIDTH, Text(joint, "grey50"))
        row_of[winner] = middle
    rows[middle].append(f" {winner}", "bold dark_orange")
    return Text("\n").join(rows)


def _write(row: Text, column: int, text: Text) -> None:
    row.append(" " * (column - len(row)))
    row.append(text)
