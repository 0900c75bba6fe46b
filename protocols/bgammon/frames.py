"""The server's JSON events as checked values. We are always its player 1."""

import json
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic.alias_generators import to_pascal

from engine.errors import RulesError, UnreadableError
from engine.rules.position import BAR, OFF, Dice, Position, Step
from engine.rules.stakes import Owner, Stakes

OPENING_ROLL, US, THEM = 0, 1, 2
_THEIR_OFF, _OUR_BAR, _THEIR_BAR = 25, 26, 27
_OWNERS = (Owner.CENTRED, Owner.MINE, Owner.THEIRS)
_READ_TYPES = {"welcome", "notice", "ping", "say", "joined", "left", "rolled", "win"}

_Who = Literal[0, 1, 2]
_Die = Annotated[int, Field(ge=0, le=6)]
_Index = Annotated[int, Field(ge=0, le=_THEIR_BAR)]


class _Model(BaseModel):
    model_config = ConfigDict(alias_generator=to_pascal, frozen=True, strict=True)


class _Envelope(_Model):
    type: str


class Frame(_Envelope):
    """Any event but `board`, with the fields that we read."""

    player: str = ""
    player_name: str = ""
    message: str = ""
    reason: str = ""
    resigned: str = ""
    points: int = 0
    roll1: int = 0


class SeatedPlayer(_Model):
    name: str
    points: Annotated[int, Field(ge=0)]
    rating: float = 0


class Board(_Model):
    player1: SeatedPlayer
    player2: SeatedPlayer
    variant: int = 0
    board: Annotated[tuple[int, ...], Field(min_length=28, max_length=28)]
    turn: _Who
    roll1: _Die
    roll2: _Die
    moves: tuple[tuple[_Index, _Index], ...] | None
    available: tuple[tuple[_Index, _Index], ...] | None
    winner: _Who
    points: Annotated[int, Field(ge=1)]
    crawford: _Who
    double_value: int
    double_player: _Who
    double_offered: bool
    spectating: bool = False

    @property
    def score(self) -> tuple[int, int]:
        return self.player1.points, self.player2.points

    @property
    def is_match_over(self) -> bool:
        """Whether the match is over. `winner` is not enough, as it is set after every game, with the old score."""
        return self.winner != 0 and max(self.score) >= self.points

    @property
    def dice(self) -> Dice | None:
        return (self.roll1, self.roll2) if self.turn != OPENING_ROLL and self.roll1 and self.roll2 else None

    @property
    def position(self) -> Position:
        """The position from our side, with this turn's steps made. Raises RulesError if it is impossible."""
        counts, points = self.board, self.board[1:BAR]
        if counts[_THEIR_OFF] > 0 or counts[_THEIR_BAR] > 0:
            raise RulesError("impossible position: our checkers are on their bar or among those they have borne off")
        return Position(
            (counts[OFF], *(max(count, 0) for count in points), counts[_OUR_BAR]),
            (-counts[_THEIR_OFF], *(max(-count, 0) for count in reversed(points)), -counts[_THEIR_BAR]),
        )

    def stakes(self, pass_by_position: bool) -> Stakes:
        """Returns the stakes from our side, before any pending double. Raises RulesError if they are impossible."""
        owner, is_crawford = _OWNERS[self.double_player], self.crawford == 1
        return Stakes(
            self.points, *self.score, self.double_value, owner, is_crawford, pass_by_position=pass_by_position
        )


def our_steps(pairs: tuple[tuple[int, int], ...] | None) -> tuple[Step, ...]:
    return tuple((BAR if source == _OUR_BAR else source, target) for source, target in pairs or ())


def write_frame(frame: Frame | Board) -> str:
    fields = frame.model_dump(by_alias=True, exclude_defaults=True)
    return json.dumps({"Type": "board"} | fields, separators=(",", ":"))


def read_frame(text: str) -> Frame | Board:
    """Parses one WebSocket frame. Raises UnreadableError if it is not an event."""
    if text.startswith("notice "):  # plain text until the server knows that we speak JSON
        return Frame.model_validate({"Type": "notice", "Message": text.removeprefix("notice ")})
    try:
        kind = _Envelope.model_validate_json(text).type
        if kind == "board":
            return Board.model_validate_json(text)
        # In an event that we do not know, a field of a known name may hold anything.
        is_read = kind in _READ_TYPES or kind.startswith("failed")
        return Frame.model_validate_json(text) if is_read else Frame.model_validate({"Type": kind})
    except ValidationError as error:
        first = error.errors()[0]
        raise UnreadableError(f"{'.'.join(map(str, first['loc'])) or 'the frame'}: {first['msg']}") from None
