"""Reads GNU Backgammon's `.sgf`. White is the left player. Analysis, comments and side lines are passed over."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from engine.errors import InputError, UnreadableError
from engine.matchfiles.written import (
    Blemish,
    CubeAction,
    LineError,
    SetBoard,
    SetCube,
    WrittenGame,
    WrittenMatch,
    WrittenMove,
    plain_name,
    read_date,
)
from engine.rules.match_log import Seat
from engine.rules.position import BAR, OFF, Position, checked_dice
from engine.rules.stakes import Stakes

_VALUE = r"\[((?:[^\]\\]++|\\.)*+)\]"
_TOKEN = re.compile(rf"([();])|([A-Za-z]++)\s*+((?:{_VALUE}\s*+)++)|(\S)", re.DOTALL)
_MOVE = re.compile(r"([0-9])([0-9])((?:[a-z]{2}){0,8})")
_RESULT = re.compile(r"([WB])\+([0-9]{1,6})")
_SEATS = {"W": 0, "B": 1}
_WANTED = {"GM", "MI", "PW", "PB", "RU", "RE", "W", "B", "AE", "AW", "AB", "CV", "CP", "DI", "PL", "DT"}


@dataclass(slots=True)
class _Node:
    line: int
    starts_game: bool
    values: dict[str, list[str]] = field(default_factory=dict)

    def text(self, name: str, default: str = "") -> str:
        return self.values.get(name, [default])[0]


def read_sgf(text: str) -> WrittenMatch:
    reader = _SgfReader()
    for node in _main_lines(text):
        try:
            reader.read(node)
        except LineError:
            raise
        except InputError as error:
            if node.starts_game:
                raise LineError(node.line, error) from None
            reader.match.add(Blemish(node.line, str(error), hides_a_turn=True))
    reader.end_game()
    return reader.match


class _SgfReader:
    def __init__(self) -> None:
        self.match = WrittenMatch()
        self._cube = SetCube(0, 1, None)
        self._turn: Seat | None = None
        self._roll: WrittenMove | None = None
        """Dice that were set but not yet played. gnubg writes an illegal play as such dice, followed by a new board."""

    def read(self, node: _Node) -> None:
        if node.starts_game:
            self.end_game()
            _start_game(self.match, node)
            self._cube = SetCube(node.line, 1, None)
        self._turn = _SEATS.get(node.text("PL").upper(), self._turn)
        if node.values.keys() & {"AE", "AW", "AB"}:
            self._set_board(node.line, Position.of(*(_checkers(node, colour) for colour in _SEATS)))
        if node.values.keys() & {"CV", "CP"}:  # each may come in a node of its own
            owner = _SEATS.get(node.text("CP").upper()) if "CP" in node.values else self._cube.owner
            self._cube = SetCube(node.line, _number(node.text("CV", str(self._cube.cube)), "the cube"), owner)
            self.match.add(self._cube)
        if self._turn is not None and re.fullmatch("[1-6]{2}", dice := node.text("DI")):
            self._roll = WrittenMove(node.line, self._turn, (int(dice[0]), int(dice[1])), None)
        for colour in _SEATS.keys() & node.values.keys():
            self._roll, self._turn = None, 1 - _SEATS[colour]
            self.match.add(_action(node.line, _SEATS[colour], node.text(colour)))

    def end_game(self) -> None:
        if self._roll:
            self.match.add(self._roll)
        self._roll = self._turn = None

    def _set_board(self, line: int, position: Position) -> None:
        roll, self._roll = self._roll, None
        if roll and roll.seat != self._turn:
            self.match.add(replace(roll, result=position.flipped() if roll.seat else position))
        else:
            self.match.add(SetBoard(line, position))


def _main_lines(text: str) -> Iterator[_Node]:
    """Yield the SGF nodes (groups of properties, such as one move) of each game's main line, which ends at the first
    closing bracket of its tree.
    """
    node: _Node | None = None
    line, counted, depth, is_main, starts_game = 1, 0, 0, False, False
    for token in _TOKEN.finditer(text):
        line, counted = line + text.count("\n", counted, token.start()), token.start()
        mark, name = token[1], token[2]
        if mark and node:
            yield node
            node = None
        if mark == "(":
            if not depth:
                is_main = starts_game = True
            depth += 1
        elif token[5] or not depth:
            raise LineError(line, f"{text[token.start() :][:20]!r} is not SGF; the file is damaged or cut short")
        elif mark == ")":
            depth, is_main = depth - 1, False
        elif mark == ";" and is_main:
            node, starts_game = _Node(line, starts_game), False
        elif node and name in _WANTED:
            values = re.findall(_VALUE, token[3], re.DOTALL)
            node.values[name] = [re.sub(r"\\(.)", r"\1", value, flags=re.DOTALL).strip() for value in values]
    if depth:
        raise LineError(line, "the file ends in the middle of a game")


def _start_game(match: WrittenMatch, node: _Node) -> None:
    if node.text("GM") != "6":
        raise UnreadableError("this SGF is of another game: backgammon is GM[6]")
    rules = set(node.text("RU").split(":"))
    match.set_variation(next((rule for rule in sorted(rules) if rule.startswith(("Nackgammon", "Hypergammon"))), ""))
    facts = dict(fact.lower().partition(":")[::2] for fact in node.values.get("MI", []))
    length, white, black = (_number(facts.get(name, "0"), f"MI[{name}]") for name in ("length", "ws", "bs"))
    if not match.games:
        match.length, match.played_at = Stakes(length).length, read_date(node.text("DT"))
        match.rules = {"cube": "NoCube" not in rules} | ({} if length else {"jacoby": "Jacoby" in rules})
        match.names = plain_name(node.text("PW")), plain_name(node.text("PB"))
    elif length != match.length or facts.get("game") == "0":
        raise UnreadableError("a second match starts here; give each match a file of its own")
    game = WrittenGame(node.line, (white, black), "CrawfordGame" in rules)
    if result := _RESULT.match(node.text("RE")):
        game.winner, game.points = _SEATS[result[1]], int(result[2])
    match.start(game)


def _action(line: int, seat: Seat, text: str) -> WrittenMove | CubeAction:
    if text == "double":
        return CubeAction(line, seat, "double")
    if text in ("take", "drop"):
        return CubeAction(line, seat, "take" if text == "take" else "pass")
    if not (move := _MOVE.fullmatch(text)):
        raise UnreadableError(f"{text!r:.40} is not a move like 31fehe, or double, take or drop")
    points = [_point(letter, seat) for letter in move[3]]
    hops = tuple(zip(points[::2], points[1::2], strict=True))
    return WrittenMove(line, seat, checked_dice((int(move[1]), int(move[2]))), hops or None)


def _checkers(node: _Node, colour: str) -> Counter[int]:
    letters = node.values.get(f"A{colour}", [])
    if stray := next((letter for letter in letters if not re.fullmatch("[a-z]?", letter)), None):
        raise UnreadableError(f"{stray!r:.20} is no point")
    return Counter(_point(letter, _SEATS[colour]) for letter in letters if letter not in ("", "z"))


def _point(letter: str, seat: Seat) -> int:
    """Convert a letter to a point in the numbering of the player `seat`, where 0 is White.

    The letters a to x are White's points 1 to 24.
    """
    point = ord(letter) - ord("a") + 1
    return {"y": BAR, "z": OFF}.get(letter, BAR - point if seat else point)


def _number(text: str, name: str) -> int:
    if not re.fullmatch(r"[0-9]{1,9}", text):
        raise UnreadableError(f"{name} must be a number, not {text!r:.20}")
    return int(text)
