"""Reads and writes the `board:` line of FIBS and its clones, which has 53 fields separated by colons."""

import re
from dataclasses import dataclass
from enum import Enum, IntEnum

from engine.errors import RulesError, UnreadableError
from engine.rules.position import BAR, OFF, Dice, Position, checked_dice
from engine.rules.stakes import Owner, Situation, Stakes

FIELD_COUNT = 53
_UNLIMITED = 9999


class Colour(IntEnum):
    """The sign of a side's checkers in the line."""

    O = 1  # noqa: E741
    X = -1


class WhoseTurn(Enum):
    PLAYER = 1
    OPPONENT = -1
    NOBODY = 0


@dataclass(frozen=True, slots=True)
class FibsBoard:
    """The content of a `board:` line. Everything is seen by `player`, whoever is on turn. Pairs are
    (player, opponent).
    """

    player: str
    """The player's name, which is `You` in one's own match."""
    opponent: str
    length: int
    """The length of the match in points, or 0 if it is unlimited."""
    score: tuple[int, int]
    position: Position
    turn: WhoseTurn
    """Whose turn it is. Servers disagree on this while a double waits for its answer."""
    player_dice: Dice | None
    opponent_dice: Dice | None
    cube: int
    """The value of the cube. It is still the old value while a double waits for its answer."""
    may_double: tuple[bool, bool]
    """Whether each side has access to the cube. Both have in the Crawford game, and neither has while a double waits.
    """
    was_doubled: bool
    colour: Colour
    direction: int
    """This is -1 if the player moves from the line's point 24 to its point 1, and otherwise 1."""
    steps_to_play: int = 0
    """The number of dice that the player can play. It is stale unless the player has just rolled."""
    did_crawford: bool = False
    """Whether the Crawford game has been played. Not every server sets this."""
    redoubles: int = 0

    def renumbered(self, point: int) -> int:
        """Convert a point from the player's numbering to the line's, or the other way round."""
        return point if self.direction == -1 else BAR - point

    @property
    def looks_like_crawford(self) -> bool:
        """Guess whether this is the Crawford game, which the line does not say. A caller that follows the score knows
        better.
        """
        one_away = [score == self.length - 1 for score in self.score]
        if self.length < 2 or sum(one_away) != 1 or self.cube > 1 or self.was_doubled:
            return False
        return min(self.score) == 0 or not self.did_crawford

    def stakes(self, is_crawford: bool | None = None) -> Stakes:
        """Return the stakes from the player's side, as they were before any double that waits for its answer.

        It raises RulesError if the score is that of a finished match.
        """
        mine, theirs = self.may_double
        if mine != theirs:
            owner = Owner.MINE if mine else Owner.THEIRS
        elif mine or self.cube == 1:
            owner = Owner.CENTRED
        else:
            owner = Owner.THEIRS if self.was_doubled else Owner.MINE
        if is_crawford is None:
            is_crawford = self.looks_like_crawford
        beavers = not self.length and self.redoubles > 0
        return Stakes(self.length, *self.score, self.cube, owner, is_crawford, beavers=beavers)

    def situation(self, is_crawford: bool | None = None) -> Situation:
        """Return the situation from the side of whoever is on roll, which is the doubler while a double waits.

        It raises RulesError between games.
        """
        if self.turn is WhoseTurn.NOBODY:
            raise RulesError("the game is over: nobody is on turn in this FIBS board")
        stakes = self.stakes(is_crawford)
        if self.was_doubled:
            return Situation(self.position, stakes).flipped()
        player_has_doubled = not any(self.may_double) and not self.opponent_dice and stakes.may_double
        if self.turn is WhoseTurn.PLAYER or player_has_doubled:
            return Situation(self.position, stakes, self.player_dice)
        return Situation(self.position.flipped(), stakes.flipped(), self.opponent_dice)


def read_board(line: str) -> FibsBoard:
    """Parse a `board:` line.

    It raises UnreadableError if the line is malformed, and RulesError if its checkers or dice are impossible.
    """
    fields = line.split(":")
    if fields[0] != "board" or len(fields) != FIELD_COUNT:
        raise UnreadableError(f"a FIBS board is 'board' and {FIELD_COUNT - 1} more fields, not {len(fields) - 1}")
    number = {index: _number(index, fields[index]) for index in range(3, FIELD_COUNT)}
    colour, direction = Colour(number[41]), number[42]
    counts = [number[index] * colour for index in range(6, 32)][::-direction]
    if counts[0] > 0 or counts[BAR] < 0 or (counts[BAR], -counts[0]) != (number[47], number[48]):
        raise RulesError("impossible position: the FIBS board contradicts itself about the bar")
    position = Position(
        (number[45], *(max(count, 0) for count in counts[1:])),
        (number[46], *(max(-count, 0) for count in counts[-2::-1])),
    )
    return FibsBoard(
        player=fields[1],
        opponent=fields[2],
        length=0 if number[3] == _UNLIMITED else number[3],
        score=(number[4], number[5]),
        position=position,
        turn=WhoseTurn(number[32] * colour),
        player_dice=_dice(number[33], number[34]),
        opponent_dice=_dice(number[35], number[36]),
        cube=number[37],
        may_double=(bool(number[38]), bool(number[39])),
        was_doubled=bool(number[40]),
        colour=colour,
        direction=direction,
        steps_to_play=number[49],
        did_crawford=bool(number[51]),
        redoubles=number[52],
    )


def write_board(board: FibsBoard) -> str:
    mine, theirs = board.position.mine, board.position.theirs
    counts = [-theirs[BAR], *(mine[point] - theirs[BAR - point] for point in range(1, BAR)), mine[BAR]]
    numbers = (
        board.length or _UNLIMITED,
        *board.score,
        *(count * board.colour for count in counts[:: -board.direction]),
        board.turn.value * board.colour,
        *(board.player_dice or (0, 0)),
        *(board.opponent_dice or (0, 0)),
        board.cube,
        *board.may_double,
        board.was_doubled,
        board.colour,
        board.direction,
        board.renumbered(OFF),
        board.renumbered(BAR),
        mine[OFF],
        theirs[OFF],
        mine[BAR],
        theirs[BAR],
        board.steps_to_play,
        0,  # "forced move", which has no known meaning
        board.did_crawford,
        board.redoubles,
    )
    return ":".join(("board", board.player, board.opponent, *(str(int(number)) for number in numbers)))


_NUMBER = re.compile(r"-?[0-9]{1,9}")
_ALLOWED = {32: (-1, 0, 1), 38: (0, 1), 39: (0, 1), 40: (0, 1), 41: (-1, 1), 42: (-1, 1)}


def _number(index: int, field: str) -> int:
    if not _NUMBER.fullmatch(field) or (index in _ALLOWED and int(field) not in _ALLOWED[index]):
        raise UnreadableError(f"field {index} of a FIBS board cannot be {field!r:.20}")
    return int(field)


def _dice(first: int, second: int) -> Dice | None:
    return checked_dice((first, second)) if first or second else None
