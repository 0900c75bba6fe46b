"""The requests that GNU Backgammon 1.07 sends to an external player, and the replies.

A request looks like a FIBS board but is not one: player 1 always has the positive counts, whoever is asked, and the
order of the scores changes while a double waits.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from engine.errors import UnreadableError
from engine.rules.position import BAR, Position, Step
from engine.rules.stakes import Owner, Situation, Stakes

MAX_REQUEST_BYTES = 1024

_FIELDS = 53
_OWNER_BY_MAY_DOUBLE = {(1, 1): Owner.CENTRED, (1, 0): Owner.MINE, (0, 1): Owner.THEIRS}


@dataclass(frozen=True, slots=True)
class Request:
    question: Literal["play", "double", "take", "beaver"]
    situation: Situation
    """The situation of the player on roll. That is us, except for "take", where it is the doubler, and the cube is not
    yet turned.

    For "beaver", in which our double has been redoubled, it is ours, with the cube as low as before that double.
    """


def read_request(data: bytes) -> Request:
    """Parses one request line, with or without its closing NUL. Raises InputError if it is not a possible request."""
    line = data.decode(errors="replace").strip("\0\r\n ")
    # Counted from the end, because a player's name may hold a colon.
    head, *fields = line.rsplit(":", _FIELDS - 3)
    is_numeric = all(re.fullmatch(r"-?[0-9]{1,6}", field) for field in fields)
    if not re.match(r"board:.*:", head) or len(fields) != _FIELDS - 3 or not is_numeric:
        raise UnreadableError(f"not a board line of GNU Backgammon: {line!r:.80}")
    number = dict(enumerate(map(int, fields), start=3))
    owner = _OWNER_BY_MAY_DOUBLE.get((number[38], number[39]))
    if owner is None or number[32] not in (1, -1):
        raise UnreadableError("GNU Backgammon's board line names no turn or no owner of the cube")

    counts = {point: number[6 + point] for point in range(1, BAR)}
    position = Position(
        (number[45], *(max(counts[point], 0) for point in range(1, BAR)), number[31]),
        (number[46], *(max(-counts[BAR - point], 0) for point in range(1, BAR)), -number[6]),
    )
    length, is_doubled = number[3], bool(number[40])
    scores = (number[4], number[5]) if is_doubled else (number[5], number[4])
    is_crawford = length > 1 and length - 1 in scores and not number[51] and not number[52]
    situation = Situation(position, Stakes(length, *scores, number[37], owner, is_crawford))
    if number[32] == -1:
        situation = situation.flipped()
    if is_doubled and situation.stakes.owner is Owner.THEIRS:  # so whoever is on roll cannot be the one who doubles
        before = replace(situation.stakes, cube=situation.stakes.cube // 2, owner=Owner.MINE)
        return Request("beaver", Situation(situation.position, before))
    if is_doubled:
        return Request("take", situation)
    if number[33] or number[34]:
        return Request("play", Situation(situation.position, situation.stakes, (number[33], number[34])))
    return Request("double", situation)


def play_reply(steps: Sequence[Step]) -> bytes:
    """Writes a play with one step for each die, or an empty line for a roll that cannot be played."""
    return " ".join(f"{source}/{target}" for source, target in steps).encode() + b"\n"


def double_reply(double: bool) -> bytes:
    return b"double\n" if double else b"roll\n"


def take_reply(take: bool) -> bytes:
    return b"take\n" if take else b"drop\n"
