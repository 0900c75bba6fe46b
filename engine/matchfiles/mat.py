"""Reads Jellyfish's two-column format, which `.mat`, `.gam` and `.txt` files have, in the dialects of many programs.

What cannot be read inside a game becomes a `Blemish`, and the rest is still used.
"""

import re
from dataclasses import replace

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
    read_counts,
    read_date,
)
from engine.matchfiles.written_plays import read_hops
from engine.rules.match_log import Seat
from engine.rules.position import Position, checked_dice
from engine.rules.stakes import Stakes
from engine.rules.xgid import read_xgid

MAX_LINE_CHARACTERS = 1000
_RIGHT_COLUMN = 15
"""An action that is alone on its line belongs to the right player if it starts beyond this column."""

_FLAGS = re.IGNORECASE | re.ASCII
_TAG = re.compile(r';\s*\[(\w+) +"(.*)"\]', _FLAGS)
_SET_UP = re.compile(r";\s*Set Pos=([^/]*)/(-?\d{1,2})", _FLAGS)
_NO_GAME = re.compile(r"; There was no game (\d{1,4}):", _FLAGS)
_LENGTH = re.compile(r"(\d{1,9}) +points? +match", _FLAGS)
_GAME = re.compile(r"Game +(\d{1,9})", _FLAGS)
_PLAYERS = re.compile(r"(.*?): *(\d{1,9}) (.*): *(\d{1,9})", _FLAGS)
_ROW_NUMBER = re.compile(r" *\d{1,5}\)", _FLAGS)
_CELL_START = re.compile(
    r"(?<![^ )])(?:\d\d:|"
    r"(?:doubles|beavers|raccoons|takes|accepts|drops|passes|rejects|wins|losses|loses|resign\w*)\b)",
    _FLAGS,
)
_CUBE_OFFER = re.compile(r"(?:doubles|beavers|raccoons)(?: *=> *\d+)?", _FLAGS)
_TAKE = re.compile(r"takes|accepts", _FLAGS)
_PASS = re.compile(r"drops|passes|rejects", _FLAGS)
_RESULT = re.compile(r"(wins|losses|loses|resign\w*)(?: +(\d{1,6}) +points?)?(?: +and the match)?", _FLAGS)
_LIKE_A_PLAY = re.compile(r"(?<![\w/])(?:bar|\d\d?)/(?:off|\d\d?)(?![\w/])", _FLAGS)
_WORDS_AFTER_A_PLAY = re.compile(r"(?<=[\d*)f]) +(?!(?:bar|off|b|o)\b)(?=[a-z\[{;#!?])", _FLAGS)
_SNOWIE_POSITION = re.compile(r"\((?:[^;]*;){5}([^;]*);(?:[^;]*;){6}((?:-?\d{1,2};){26})", _FLAGS)
"""A position in Snowie's form. The sixth field names a player, and from the thirteenth on come the checkers as that
player sees them.
"""


def read_mat(text: str) -> WrittenMatch:
    reader = _MatReader()
    for number, line in enumerate(text.split("\n"), 1):
        try:
            reader.read(number, line)
        except LineError:
            raise
        except InputError as error:
            raise LineError(number, error) from None
    return reader.finished()


class _MatReader:
    def __init__(self) -> None:
        self._match = WrittenMatch()
        self._tags: dict[str, str] = {}
        self._has_length = self._awaits_players = self._are_swapped = False
        self._last_heading = ""
        """The last line before the first game. In a `.gam` file it holds the players' names."""
        self._rows = 0
        self._no_game: str | None = None
        self._is_last_game_real = True

    def read(self, number: int, line: str) -> None:
        line = re.sub(r"[^\S ]", " ", line.expandtabs().replace("\x1a", "")).rstrip()
        words = line.lstrip()
        may_be_names = self._awaits_players and words[-1:].isdigit() and words.count(":") > 1
        if words.startswith((";", "#")) and not may_be_names:
            self._comment(number, words[:MAX_LINE_CHARACTERS])
        elif len(line) > MAX_LINE_CHARACTERS:
            raise UnreadableError(f"the line is longer than the limit of {MAX_LINE_CHARACTERS:,} characters")
        elif length := _LENGTH.fullmatch(words):
            if self._has_length or self._match.games:
                raise UnreadableError("a second match starts here; give each match a file of its own")
            self._match.length, self._has_length = Stakes(int(length[1])).length, True
        elif game := _GAME.fullmatch(words):
            if not self._has_length:
                raise UnreadableError("a line such as '7 point match' must come before the first game")
            self._awaits_players, self._is_last_game_real = True, game[1] != self._no_game
        elif _ROW_NUMBER.match(line) and _CELL_START.search(line) and (self._awaits_players or not self._match.games):
            self._start_game(number, "" if self._awaits_players else self._last_heading)
            self._row(number, line)
        elif words and self._awaits_players:
            self._start_game(number, words)
        elif words and self._match.games:
            self._row(number, line)
        elif words:
            self._last_heading = words

    def finished(self) -> WrittenMatch:
        match = self._match
        if not self._has_length:
            if not match.games:
                raise LineError(1, "this is no match file: it has no line such as '7 point match', and no moves")
            match.notes.append("The file gives no match length, so it is graded as money play")
        if not self._is_last_game_real and not self._awaits_players and len(match.games) > 1:
            match.games.pop()  # Our own export adds a made-up game to reach the server's score.
        date = self._tags.get("eventdate", "")
        match.played_at = read_date(f"{date} {self._tags.get('eventtime', '')}") or read_date(date)
        return match

    def _comment(self, number: int, words: str) -> None:
        if tag := _TAG.match(words):
            name, value = tag[1].lower(), tag[2].strip()
            self._tags[name] = value
            if name == "variation":
                self._match.set_variation(value)
            elif name == "cubelimit" and value == "1":
                self._match.rules["cube"] = False
            elif rule := {"crawford": "crawford", "jacoby": "jacoby", "beaver": "beavers"}.get(name):
                self._match.rules[rule] = value.lower() == "on"
        elif no_game := _NO_GAME.match(words):
            self._no_game = no_game[1]
        elif (set_up := _SET_UP.match(words)) and self._match.games and not self._awaits_players:
            position, exponent = read_xgid(f"{set_up[1]}:0:0:1:00:0:0:0:0:10").position, int(set_up[2])
            self._match.add(SetBoard(number, position.flipped() if self._are_swapped else position))
            self._match.add(SetCube(number, 1 << abs(exponent), self._seat(exponent > 0) if exponent else None))

    def _start_game(self, number: int, heading: str) -> None:
        """Start a game from its heading, which has the names and usually the score, as in 'Ann : 0   Bob : 2'."""
        score = None
        if found := _PLAYERS.fullmatch(heading):
            names, score = (plain_name(found[1]), plain_name(found[3])), (int(found[2]), int(found[4]))
        else:
            columns = re.split(" {2,}", heading) if "  " in heading else heading.split()
            left, right = columns if len(columns) == 2 else ("", "")
            names = plain_name(left.partition(":")[0]), plain_name(right.partition(":")[0])
        if not self._match.games:
            self._match.names = names
        self._are_swapped = names != self._match.names and names[::-1] == self._match.names
        self._match.start(WrittenGame(number, (score[1], score[0]) if score and self._are_swapped else score))
        self._awaits_players, self._rows = False, 0
        if score is None and self._has_length:
            self._match.add(Blemish(number, "the score is not given, and is taken to follow from the games before"))

    def _row(self, number: int, line: str) -> None:
        numbered = _ROW_NUMBER.match(line)
        begin = numbered.end() if numbered else 0
        starts = [found.start() for found in _CELL_START.finditer(line, begin)]
        stray = line[begin : starts[0] if starts else None].strip()
        cells = [line[start:end].strip() for start, end in zip(starts, [*starts[1:], None], strict=False)]
        if not numbered and stray and not _LIKE_A_PLAY.search(line):
            self._pass_over(number, line.strip())  # This is a remark, in which a word such as "wins" means nothing.
            return
        self._pass_over(number, stray)
        entries = self._match.games[-1].entries
        if len(cells) == 2 and self._rows == 1 and len(entries) == 1 and isinstance(first := entries[0], WrittenMove):
            # An opening play alone on its line is the right player's, even where its indent has been lost.
            entries[0] = replace(first, seat=self._seat(True))
        self._rows += bool(cells)
        for column, cell in enumerate(cells[:2]):
            is_right = column == 1 if len(cells) > 1 else bool(stray) or starts[0] > _RIGHT_COLUMN
            self._cell(number, self._seat(is_right), cell)
        self._pass_over(number, " ".join(cells[2:]))

    def _cell(self, number: int, seat: Seat, cell: str) -> None:
        words = " ".join(cell.split())
        if words[0].isdigit():
            self._move(number, seat, words)
            return
        if found := _CUBE_OFFER.match(words):
            self._match.add(CubeAction(number, seat, "double"))
        elif found := _TAKE.match(words):
            self._match.add(CubeAction(number, seat, "take"))
        elif found := _PASS.match(words):
            self._match.add(CubeAction(number, seat, "pass"))
        elif found := _RESULT.match(words):
            game, verb = self._match.games[-1], found[1].lower()
            if game.winner is None or verb == "wins":
                game.winner = seat if verb == "wins" else 1 - seat
            game.points = int(found[2] or game.points)
            if verb.startswith("resign") and verb != "resigns":
                self._match.add(Blemish(number, f"{found[1]!r:.40} is read as a resignation"))
        self._pass_over(number, words[found.end() if found else 0 :].strip())

    def _move(self, number: int, seat: Seat, words: str) -> None:
        try:
            move = WrittenMove(number, seat, checked_dice((int(words[0]), int(words[1]))), None)
        except InputError as error:
            self._match.add(Blemish(number, str(error), hides_a_turn=True))
            return
        play, remark = words[3:].strip(), ""
        try:
            if play.lower().startswith("illegal play"):
                move = replace(move, is_called_illegal=True)
                move = replace(move, result=self._snowie_position(play, seat))
            elif play.lower().startswith(("cannot move", "can't move", "no move")):
                move = replace(move, hops=())
            elif play.strip("?"):
                play, _, remark = _WORDS_AFTER_A_PLAY.sub("\n", play, count=1).partition("\n")
                move = replace(move, hops=read_hops(play.rstrip("!?")))
        except InputError as error:
            self._match.add(Blemish(number, str(error)))
        self._match.add(move)
        self._pass_over(number, remark)

    def _snowie_position(self, play: str, mover: Seat) -> Position | None:
        """Return the position after an illegal play from the mover's side, or None if the file does not give it.

        Snowie writes that position for the player who is next on roll.
        """
        if not (found := _SNOWIE_POSITION.search(play)):
            return None
        position, names = read_counts([int(count) for count in found[2].split(";")[:-1]]), self._match.names
        return position if names[mover] == plain_name(found[1]) != names[1 - mover] else position.flipped()

    def _pass_over(self, number: int, words: str) -> None:
        if words:
            cause = f"{plain_name(words)!r:.40} is no roll, cube action or result"
            self._match.add(Blemish(number, cause, hides_a_turn=bool(_LIKE_A_PLAY.search(words))))

    def _seat(self, is_right: bool) -> Seat:
        return int(is_right != self._are_swapped)
