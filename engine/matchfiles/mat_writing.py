"""Writes a match in Jellyfish's `.mat` format, which GNU Backgammon and eXtreme Gammon import.

Whatever the format cannot say is told in a note at the top, and an importer still arrives at the match's true score.
"""

import time
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace

from engine.rules.match_log import Seat
from engine.rules.notation import write_points
from engine.rules.plays import after_steps
from engine.rules.position import BAR, OPENING
from engine.rules.stakes import MAX_CUBE, Situation
from engine.rules.transcript import Action, Game, Transcript, after, seen_by_left, usual_points
from engine.rules.xgid import xgid

_COLUMN_WIDTH = 28
_MAX_NAME_BYTES = 26
_LEAST_LINE = 16
"""Lines are padded to this length. gnubg 1.07 looks for the right column from here on, and in a shorter line it finds
the remains of an earlier one.
"""
_CUBES = [1 << exponent for exponent in range(MAX_CUBE.bit_length())]


def write_mat(match: Transcript, remarks: Sequence[str] = ()) -> str:
    """Write a match as `.mat` text, with the first player (seat 0) in the left column.

    The remarks are added to the notes at the top.
    """
    names = _safe(match.names[0]), _safe(match.names[1])
    notes: list[str] = []
    games = [_writable(number, game, notes) for number, game in enumerate(match.games, 1)]
    if match.score != (games[-1].score_after if games else (0, 0)):
        notes.append(f"There was no game {len(games) + 1}: it only brings the score to the server's")
        games.append(_closing_game(match))
    lines = [f"; {note}" for note in (*notes, *remarks, *_tags(match))]
    if match.by_forfeit and match.winner is not None:
        lines += [f"; {names[match.winner]} won by forfeit", ""]
    lines += [f" {match.length} point match", ""]
    for number, game in enumerate(games, 1):
        left, right = (f"{name} : {score}" for name, score in zip(names, game.score, strict=True))
        lines += [f" Game {number}", f" {left:<{_COLUMN_WIDTH + 3}} {right}", *_game_lines(game), ""]
    return "\n".join(lines)


def _tags(match: Transcript) -> Iterator[str]:
    if match.played_at is not None:
        yield time.strftime('[EventDate "%Y.%m.%d"]', time.localtime(match.played_at))
    if not match.length:
        yield f'[Jacoby "{"On" if match.rules.jacoby else "Off"}"]'
        yield f'[Beaver "{"On" if match.rules.beavers else "Off"}"]'
    elif not match.rules.crawford:
        yield '[Crawford "Off"]'
    if not match.rules.cube:
        yield '[CubeLimit "1"]'


def _writable(number: int, game: Game, notes: list[str]) -> Game:
    """Return as much of the game as an importer would read and score rightly, and add notes for what is left out."""
    actions = list(_unbroken(game))
    is_cut_short = len(actions) < len(game.actions)
    if is_cut_short or game.gaps:
        notes.append(f"Turns of game {number} were not recorded" + ", so its later moves are left out" * is_cut_short)
    for index, action in enumerate(actions, 1):
        if marks := action.marks:
            notes.append(f"In game {number}, action {index} ({action.words or 'cannot move'}): {marks}")
    if game.is_inferred:
        notes.append(f"The end of game {number} was not seen")
    if game.is_inferred or any(action.is_inferred for action in actions):
        notes.append(f"What is inferred in game {number} was worked out from the positions around it")
    # On bgammon.org a pass can cost more than the cube.
    if actions and not is_cut_short and (actions[-1].on_roll, usual_points(actions[-1])) == (game.winner, game.points):
        return game
    while actions and (usual_points(actions[-1]) or (actions[-1].kind == "double" and game.winner is not None)):
        notes.append(
            f"In game {number}, the last {actions.pop().kind} is left out: an importer would score it otherwise"
        )
    # A resignation is read as one to three times the cube. Any other number is left to the next game's score.
    winner = game.winner if _cube_for(game.points) else None
    return replace(game, actions=tuple(actions), winner=winner)


def _unbroken(game: Game) -> Iterator[Action]:
    """Yield a game's first actions, for as long as each follows from the one before and can be written."""
    now, last = Situation(OPENING), None
    for index, action in enumerate(game.actions):
        before = seen_by_left(action.situation, action.on_roll)
        is_in_turn = last is None or action.on_roll == (1 - last.seat if last.kind == "move" else last.on_roll)
        is_answer, is_doubled = action.seat != action.on_roll, last is not None and last.kind == "double"
        follows = (before.position, before.stakes.cube, is_answer) == (now.position, now.stakes.cube, is_doubled)
        cannot_be_written = action.is_illegal and (action.illegal_result or (before.dice and not action.steps))
        if index in game.gaps or not (follows and is_in_turn) or cannot_be_written:
            return
        yield action
        now, last = seen_by_left(after(action), action.on_roll), action


def _closing_game(match: Transcript) -> Game:
    """Make up a game without moves, whose result brings an importer to the match's true score."""
    left, right = match.score
    winner = int(left <= right) if match.winner is None else match.winner
    needed = max(match.score) - match.length + 1 if match.length else 1
    needed += needed > 3  # Otherwise it would be the Crawford game, which has no cube.
    points = min((one for cube in _CUBES for one in (cube, 3 * cube) if one >= needed), default=1)
    start = max(0, left - points * (winner == 0)), max(0, right - points * (winner == 1))
    return Game(start, False, (), winner, points)


def _game_lines(game: Game) -> Iterator[str]:
    rows: list[list[str]] = []
    for seat, text in (cell for action in game.actions for cell in _cells(action)):
        if seat == 0 or not rows or rows[-1][1]:
            rows.append(["", ""])
        rows[-1][seat] = text
    result = f" Wins {write_points(game.points)}"
    shares_a_line = rows[-1:] == [[" Drops", ""]]  # as gnubg writes it
    if shares_a_line:
        rows[-1][1] = result
    for number, (left, right) in enumerate(rows, 1):
        yield f"{number:3}) {left:<{_COLUMN_WIDTH - 1}} {right}".rstrip().ljust(_LEAST_LINE)
    if game.winner is not None and not shares_a_line:
        yield from _set_up(game)
        yield " " * (5 + game.winner * _COLUMN_WIDTH) + result


def _cells(action: Action) -> Iterator[tuple[Seat, str]]:
    position, dice, cube = action.situation.position, action.situation.dice, action.situation.stakes.cube
    if dice:
        words = [f"{max(dice)}{min(dice)}:", *["???"] * (action.kind == "roll")]
        for source, target in action.steps:
            before, position = position, after_steps(position, [(source, target)])
            words.append(f"{source}/{target}{'*' * (position.theirs[BAR] - before.theirs[BAR])}")
        yield action.seat, " ".join(words)
    elif action.kind == "beaver":
        yield action.seat, f" Beavers => {4 * cube}"
        yield action.on_roll, " Takes"
    else:
        yield action.seat, {"double": f" Doubles => {2 * cube}", "take": " Takes", "pass": " Drops"}[action.kind]


def _set_up(game: Game) -> Iterator[str]:
    """Yield a `Set Pos` line, eXtreme Gammon's extension, if the cube does not explain a resignation's points.

    A game without a roll needs it too, or gnubg counts no result. No move may follow it, since gnubg can then mix up
    the sides.
    """
    last = game.actions[-1] if game.actions else None
    end = seen_by_left(after(last), last.on_roll) if last else Situation(OPENING)
    cube = _cube_for(game.points, end.stakes.cube)
    if cube and (cube != end.stakes.cube or not last):
        checkers = xgid(Situation(end.position)).removeprefix("XGID=").partition(":")[0]
        exponent = cube.bit_length() - 1
        yield f"; Set Pos={checkers}/{-exponent if game.winner else exponent}"


def _cube_for(points: int, preferred: int = 1) -> int | None:
    return next((cube for cube in (preferred, *_CUBES) if points in (cube, 2 * cube, 3 * cube)), None)


def _safe(name: str) -> str:
    """Return a safe name that is short enough for GNU Backgammon, which may cut a longer one in the middle
    of a letter.
    """
    return safe_name(name).encode()[:_MAX_NAME_BYTES].decode(errors="ignore") or "_"


def safe_name(name: str) -> str:
    """Replace all but the letters and digits of any script, "." and "-" by "_".

    Importers split names at punctuation, and file names forbid some of it.
    """
    return "".join(letter if unicodedata.category(letter)[0] in "LMN" or letter in ".-" else "_" for letter in name)
