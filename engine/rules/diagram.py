"""A board in plain ASCII, for terminals and logs."""

from collections.abc import Sequence

from engine.rules.position import BAR, OFF, Position
from engine.rules.stakes import Owner, Situation, Stakes

_HEIGHT = 5
_TOP = range(13, 25)
_BOTTOM = range(12, 0, -1)


def diagram(
    situation: Situation, names: tuple[str, str] = ("on roll", "opponent"), turn: str = "", numbered_for_o: bool = False
) -> str:
    """Draw the board in 13 lines. The player on roll, who is named first, is X and bears off at the bottom right.

    `turn` replaces the words for whose turn it is, so that X can be a player who is not on roll.
    """
    position, stakes = situation.position, situation.stakes
    rows = [
        _edge(_BOTTOM if numbered_for_o else _TOP),
        *(_row(position, _TOP, "X", position.mine[BAR], level) for level in range(_HEIGHT)),
        f"|{'':18}|BAR|{'':18}|",
        *(_row(position, _BOTTOM, "O", position.theirs[BAR], level) for level in reversed(range(_HEIGHT))),
        _edge(_TOP if numbered_for_o else _BOTTOM),
    ]
    my_pips, their_pips = position.pips
    notes = {
        0: f"O: {names[1]}",
        1: _standing(stakes, stakes.their_score, their_pips, position.theirs[OFF]),
        5: contest_in_words(stakes),
        6: _cube(stakes),
        7: turn or ("X to play {}-{}".format(*situation.dice) if situation.dice else "X to roll"),
        11: _standing(stakes, stakes.my_score, my_pips, position.mine[OFF]),
        12: f"X: {names[0]}",
    }
    return "\n".join(f"{row}  {notes.get(index, '')}".rstrip() for index, row in enumerate(rows))


def _edge(points: Sequence[int]) -> str:
    labels = [f"{point:->2}-" for point in points]
    return f"+{''.join(labels[:6])}-----{''.join(labels[6:])}+"


def _row(position: Position, points: Sequence[int], bar_mark: str, on_bar: int, level: int) -> str:
    cells = [
        _cell("X", position.mine[point], level)
        if position.mine[point]
        else _cell("O", position.theirs[BAR - point], level)
        for point in points
    ]
    return f"|{''.join(cells[:6])}|{_cell(bar_mark, on_bar, level)}|{''.join(cells[6:])}|"


def _cell(mark: str, count: int, level: int) -> str:
    if count > _HEIGHT and level == _HEIGHT - 1:
        return f"{count:>2} "
    return f" {mark} " if count > level else "   "


def _standing(stakes: Stakes, score: int, pips: int, off: int) -> str:
    scored = stakes.length or stakes.my_score or stakes.their_score
    return ", ".join(filter(None, (f"score {score}" if scored else "", f"{pips} pips", f"{off} off" if off else "")))


def contest_in_words(stakes: Stakes) -> str:
    if stakes.length:
        return f"Match to {stakes.length}" + ", Crawford game" * stakes.is_crawford
    return "Money game" + ", Jacoby" * stakes.jacoby + ", beavers" * stakes.beavers


def _cube(stakes: Stakes) -> str:
    place = {Owner.CENTRED: "centred", Owner.MINE: "owned by X", Owner.THEIRS: "owned by O"}[stakes.owner]
    return f"Cube {stakes.cube}, {place}"
