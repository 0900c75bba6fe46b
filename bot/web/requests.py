"""Defines what the page may ask for. A request's `do` names its kind."""

from typing import Annotated, Literal

from pydantic import Base64Bytes, BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from bot.config.load import explain
from bot.web.analysis import MAX_PLAYS, MAX_SECONDS, MAX_TRIALS
from bot.web.play.match import Verb
from engine.errors import UnreadableError

_Index = Annotated[int, Field(ge=0, lt=1 << 31)]
_Words = Annotated[str, Field(max_length=100)]
_Name = Annotated[str, Field(max_length=1000)]


class _PageRequest(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)


class Hello(_PageRequest):
    """The first request on every connection, which carries the token."""

    do: Literal["hello"]
    token: str = ""


class PositionRequest(_PageRequest):
    position: str
    dice: str = ""
    are_dice_older: bool = False
    """Whether the dice were typed before the position was pasted. If so, dice in the position take precedence."""
    played: _Words = ""
    """The notation of the play that was made in a match, if any."""


class Analyse(PositionRequest):
    """Analyses a position. `open_analysis` shows an earlier result instead, if there is one."""

    do: Literal["analyse", "open_analysis"]
    seconds: float = Field(5, ge=0, le=MAX_SECONDS)


class RollOut(PositionRequest):
    do: Literal["roll_out"]
    trials: int = Field(ge=1, le=MAX_TRIALS)
    plays: list[_Words] = Field([], max_length=MAX_PLAYS)


class Explain(_PageRequest):
    """Asks for the grids of rolls, or the doubling window, of the position that was last analysed."""

    do: Literal["explain"]
    plays: list[_Words] = Field([], max_length=2)


class StopAnalysis(_PageRequest):
    do: Literal["stop_analysis"]


class NewMatch(_PageRequest):
    do: Literal["new_match"]
    name: str
    length: int
    strength: str
    clock: str


class Sit(_PageRequest):
    do: Literal["sit"]
    key: str


class ResumeMatch(_PageRequest):
    do: Literal["resume"]
    match: _Words
    key: _Words = ""
    """The secret key of the match that this browser last played, which may be the match that it now asks to resume."""


class Act(_PageRequest):
    do: Verb
    tutor: bool = False


class Hint(_PageRequest):
    do: Literal["hint"]


class Rethink(_PageRequest):
    """Takes the play back after the tutor's warning."""

    do: Literal["rethink"]


class MoveChecker(_PageRequest):
    do: Literal["move"]
    source: int
    target: int


class ResignGame(_PageRequest):
    do: Literal["resign"]
    multiple: int


class ListMatches(_PageRequest):
    do: Literal["list_matches"]
    page: _Index = 0


class ShowGame(_PageRequest):
    do: Literal["show_game"]
    match: str = Field(max_length=64)
    game: _Index = 0


class Download(_PageRequest):
    do: Literal["download"]
    match: str = Field(max_length=64)


class ShowReview(_PageRequest):
    do: Literal["review"]
    key: str = Field(max_length=64)


class StopReview(_PageRequest):
    do: Literal["stop_review"]


class ImportFile(_PageRequest):
    """Carries one piece of a file that is to be imported."""

    do: Literal["import_file"]
    name: str = Field(max_length=255)
    offset: _Index
    data: Base64Bytes
    is_last: bool
    modified_at: float = Field(0, ge=0, lt=1e10)
    drop: _Words = ""
    """An id that the page gives to all the files that were dropped together."""
    is_awaited: bool = False


class StopImport(_PageRequest):
    do: Literal["stop_import"]
    drop: _Words = ""


class ShowProgress(_PageRequest):
    do: Literal["show_progress"]
    player: _Name = ""
    usual_player: _Name = ""
    period: Literal["", "day", "week", "month", "year"] = ""
    known: int | None = None


class ChooseMistakes(_PageRequest):
    do: Literal["list_mistakes", "drill_next"]
    player: _Name
    topic: _Words = ""
    period: _Words = ""
    is_early: bool = False


class ShowMistake(_PageRequest):
    do: Literal["show_mistake"]
    match: _Words
    decision: _Index


class DrillMove(_PageRequest):
    do: Literal["drill_move"]
    source: int
    target: int


class DrillUndo(_PageRequest):
    do: Literal["drill_undo"]


class DrillAnswer(_PageRequest):
    do: Literal["drill_answer"]
    action: _Words = ""


PlayRequest = NewMatch | Sit | ResumeMatch | Act | Hint | Rethink | MoveChecker | ResignGame
StudyRequest = Analyse | RollOut | StopAnalysis | Explain
RecordsRequest = ListMatches | ShowGame | Download | ShowReview | StopReview | ImportFile | StopImport
ProgressRequest = ShowProgress | ChooseMistakes | ShowMistake | DrillMove | DrillUndo | DrillAnswer
Request = Hello | PlayRequest | StudyRequest | RecordsRequest | ProgressRequest
_READER: TypeAdapter[Request] = TypeAdapter(Annotated[Request, Field(discriminator="do")])


def read_request(message: str | bytes) -> Request:
    try:
        return _READER.validate_json(message)
    except ValidationError as error:
        raise UnreadableError(f"the request cannot be read: {explain(error):.200}") from None
