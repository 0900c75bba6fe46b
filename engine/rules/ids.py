"""GNU Backgammon's position ids and match ids: little-endian bit strings in base64 without padding."""

import base64
import re

from engine.errors import RulesError, UnreadableError
from engine.rules.position import BAR, CHECKERS, Dice, Position, Side, checked_dice
from engine.rules.stakes import Owner, Situation, Stakes

POSITION_ID = r"[A-Za-z0-9+/]{14}"
MATCH_ID = r"[A-Za-z0-9+/]{12}"

_POSITION_BYTES = 10
_MATCH_BYTES = 9
_MATCH_FIELD_BITS = {
    "cube_exponent": 4,
    "owner": 2,
    "on_roll": 1,
    "crawford": 1,
    "game_state": 3,
    "to_act": 1,
    "doubled": 1,
    "resigned": 2,
    "die_1": 3,
    "die_2": 3,
    "length": 15,
    "score_0": 15,
    "score_1": 15,
    "no_jacoby": 1,
}
_PLAYING = 1
_CENTRED = 3


def position_id(position: Position) -> str:
    # Each point is written as a 1 for each checker and then a 0. The opponent's points come first.
    bits = "".join("1" * count + "0" for count in position.theirs[1:] + position.mine[1:])
    return _encode(int(bits[::-1], 2), _POSITION_BYTES)


def read_position_id(text: str) -> Position:
    if not re.fullmatch(POSITION_ID, text):
        raise UnreadableError(f"a position id is 14 letters, digits, + or /, not {text!r:.40}")
    bits = f"{_decode(text):0{8 * _POSITION_BYTES}b}"[::-1]
    counts = [len(run) for run in bits.split("0")]
    if len(counts) <= 2 * BAR or any(counts[2 * BAR :]):
        raise RulesError(f"impossible position: the id {text} does not describe two sides of {CHECKERS} checkers")
    return Position(_side(counts[BAR : 2 * BAR]), _side(counts[:BAR]))


def match_id(stakes: Stakes, dice: Dice | None = None) -> str:
    """Write a match id, with the player on roll as gnubg's player 1, at the bottom. The id has no room for beavers."""
    high, low = sorted(dice or (0, 0), reverse=True)
    fields = {
        "cube_exponent": stakes.cube.bit_length() - 1,
        "owner": {Owner.THEIRS: 0, Owner.MINE: 1, Owner.CENTRED: _CENTRED}[stakes.owner],
        "on_roll": 1,
        "crawford": stakes.is_crawford,
        "game_state": _PLAYING,
        "to_act": 1,
        "doubled": 0,
        "resigned": 0,
        "die_1": high,
        "die_2": low,
        "length": stakes.length,
        "score_0": stakes.their_score,
        "score_1": stakes.my_score,
        "no_jacoby": not stakes.jacoby,
    }
    number = 0
    for name, width in reversed(_MATCH_FIELD_BITS.items()):
        # Only the score of an unlimited match can overflow, and nothing depends on it.
        number = number << width | min(fields[name], (1 << width) - 1)
    return _encode(number, _MATCH_BYTES)


def read_match_id(text: str) -> tuple[Stakes, Dice | None]:
    """Return a match id's stakes and dice, seen by the player on roll, who is the doubler while a double waits."""
    if not re.fullmatch(MATCH_ID, text):
        raise UnreadableError(f"a match id is 12 letters, digits, + or /, not {text!r:.40}")
    number, fields = _decode(text), {}
    for name, width in _MATCH_FIELD_BITS.items():
        number, fields[name] = divmod(number, 1 << width)
    me = fields["on_roll"]
    owner = {me: Owner.MINE, 1 - me: Owner.THEIRS, _CENTRED: Owner.CENTRED}.get(fields["owner"])
    if owner is None or number:
        raise UnreadableError(f"{text} is not a match id")
    if fields["game_state"] > _PLAYING:
        raise RulesError(f"the game is over, says the match id {text}")
    length = fields["length"]
    stakes = Stakes(
        length=length,
        my_score=fields[f"score_{me}"],
        their_score=fields[f"score_{1 - me}"],
        cube=1 << fields["cube_exponent"],
        owner=owner,
        is_crawford=bool(length and fields["crawford"]),
        jacoby=not length and not fields["no_jacoby"],
    )
    dice = fields["die_1"], fields["die_2"]
    return stakes, checked_dice(dice) if any(dice) else None


def gnubg_id(situation: Situation) -> str:
    """Write a situation as `positionid:matchid`, as gnubg's `set gnubgid` takes it."""
    return f"{position_id(situation.position)}:{match_id(situation.stakes, situation.dice)}"


def _side(counts: list[int]) -> Side:
    return (CHECKERS - sum(counts), *counts)


def _encode(number: int, size: int) -> str:
    return base64.b64encode(number.to_bytes(size, "little")).decode().rstrip("=")


def _decode(text: str) -> int:
    return int.from_bytes(base64.b64decode(text + "=" * (-len(text) % 4)), "little")
