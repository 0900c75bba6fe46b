"""Reads what the FIBS command `oldmoves` prints: for each game a score, the players' colours, and one action a line."""

import re

from engine.errors import InputError, UnreadableError
from engine.matchfiles.written import Blemish, CubeAction, LineError, WrittenGame, WrittenMatch, WrittenMove, plain_name
from engine.matchfiles.written_plays import read_hops
from engine.rules.match_log import Seat
from engine.rules.position import BAR, HOME_POINTS, OFF, Step, checked_dice
from engine.rules.stakes import Stakes

_FLAGS = re.IGNORECASE | re.ASCII
SCORE = re.compile(r"Score\s+is\s+(\d{1,6})-(\d{1,6})\s+in\s+an?\s+(\d{1,9})?", _FLAGS)
_COLOURS = re.compile(r"(\S+) is ([XO]) - (\S+) is [XO]", _FLAGS)
_ACTION = re.compile(r"([XO]) ?: ?(.*)", _FLAGS)
_ROLL = re.compile(r"\( ?(\d) (\d) ?\) ?(.*)")


def read_oldmoves(text: str) -> WrittenMatch:
    reader = _OldmovesReader()
    for number, line in enumerate(text.split("\n"), 1):
        try:
            reader.read(number, " ".join(line.split())[:200])
        except LineError:
            raise
        except InputError as error:
            raise LineError(number, error) from None
    return reader.match


class _OldmovesReader:
    def __init__(self) -> None:
        self.match = WrittenMatch(rules={"jacoby": False})
        self._seat_of_x: Seat = 0
        self._is_resigning = False

    def read(self, number: int, words: str) -> None:
        """Read one line. Lines that are no part of the match, such as prompts and chat, are passed over."""
        if score := SCORE.search(words):
            self._start_game(number, (int(score[1]), int(score[2])), Stakes(int(score[3] or 0)).length)
        elif self.match.games and (colours := _COLOURS.fullmatch(words)):
            names = plain_name(colours[1]), plain_name(colours[3])
            if len(self.match.games) == 1:
                self.match.names = names
            elif set(names) != set(self.match.names):
                raise UnreadableError("a second match starts here; give each match a file of its own")
            self._seat_of_x = self.match.names.index(names[colours[2].upper() == "O"])
        elif self.match.games and (action := _ACTION.fullmatch(words)):
            self._act(number, self._seat_of_x ^ (action[1].upper() == "O"), action[2].lower())

    def _start_game(self, number: int, score: tuple[int, int], length: int) -> None:
        if last := self.match.games[-1] if self.match.games else None:
            if length != self.match.length or score == (0, 0):
                raise UnreadableError("a second match starts here; give each match a file of its own")
            # FIBS gives the two scores in either order, so the loser of the last game tells which is whose.
            if last.score and last.winner is not None and score[1 - last.winner] != last.score[1 - last.winner]:
                score = score[1], score[0]
        self.match.length, self._is_resigning = length, False
        self.match.start(WrittenGame(number, score))

    def _act(self, number: int, seat: Seat, words: str) -> None:
        answers_resignation, self._is_resigning = self._is_resigning, "resign" in words
        if words.startswith(("doubles", "beavers", "raccoons")):
            self.match.add(CubeAction(number, seat, "double"))
        elif words.startswith(("accepts", "rejects")):
            if not answers_resignation:
                self.match.add(CubeAction(number, seat, "take" if words.startswith("accepts") else "pass"))
        elif words.startswith("wins"):
            self.match.games[-1].winner = seat
        elif not self._is_resigning:
            try:
                self.match.add(_move(number, seat, words))
            except InputError as error:
                self.match.add(Blemish(number, str(error), hides_a_turn="(" in words))


def _move(number: int, seat: Seat, words: str) -> WrittenMove:
    if not (roll := _ROLL.fullmatch(words)):
        raise UnreadableError(f"{words!r:.40} is no roll, cube action or result")
    hops = () if roll[3].startswith("can") else tuple(map(_from_movers_side, read_hops(roll[3]))) or None
    return WrittenMove(number, seat, checked_dice((int(roll[1]), int(roll[2]))), hops)


def _from_movers_side(hop: Step) -> Step:
    """Convert the move of one die to the mover's numbering. In the text both players share one, so one
    moves upwards.
    """
    source, target = hop
    if source == BAR:
        return (BAR, BAR - target) if OFF < target <= HOME_POINTS else hop
    if target == OFF:
        return (BAR - source, OFF) if source >= BAR - HOME_POINTS else hop
    return (BAR - source, BAR - target) if source < target else hop
