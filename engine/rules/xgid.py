"""Reads and writes eXtreme Gammon's XGID, which describes the board from the bottom player's side, whoever
is on roll.
"""

import re

from engine.errors import RulesError, UnreadableError
from engine.rules.position import BAR, Dice, Position, checked_dice
from engine.rules.stakes import MAX_CUBE, Owner, Situation, Stakes

_FIELDS = ("cube", "cube owner", "turn", "dice", "score", "score", "rules", "match length", "cube limit")
_OWNERS = {0: Owner.CENTRED, 1: Owner.MINE, -1: Owner.THEIRS}
_JACOBY, _BEAVERS = 1, 2
_USUAL_CUBE_LIMIT = 10


def xgid(situation: Situation) -> str:
    """Write a situation as an XGID, with the player on roll at the bottom."""
    position, stakes = situation.position, situation.stakes
    points = "".join(_letter(position, point) for point in range(BAR + 1))
    exponent = stakes.cube.bit_length() - 1
    owner = next(number for number, owner in _OWNERS.items() if owner is stakes.owner)
    dice = "{}{}".format(*situation.dice or (0, 0))
    rules = int(stakes.is_crawford) if stakes.length else _JACOBY * stakes.jacoby + _BEAVERS * stakes.beavers
    score = f"{stakes.my_score}:{stakes.their_score}"
    return (
        f"XGID={points}:{exponent}:{owner}:1:{dice}:{score}:{rules}:{stakes.length}:{max(exponent, _USUAL_CUBE_LIMIT)}"
    )


def read_xgid(text: str) -> Situation:
    """Return an XGID's situation, seen by the player on roll, who is the doubler while a double waits for
    its answer.
    """
    points, *fields = text.removeprefix("XGID=").split(":")
    if not re.fullmatch(r"[-a-z][-a-zA-Z]{24}[-A-Z]", points):
        raise UnreadableError(f"an XGID starts with 26 letters or dashes, one per point and bar, not {points!r:.40}")
    if len(fields) not in (len(_FIELDS) - 1, len(_FIELDS)):  # early versions had no cube limit
        raise UnreadableError(f"an XGID has {len(_FIELDS)} fields after the checkers, not {len(fields)}")
    exponent, owner, turn, bottom_score, top_score, rules, length, *_ = (
        _number(name, field) for name, field in zip(_FIELDS, fields, strict=False) if name != "dice"
    )
    for name, value, allowed in (
        ("cube", exponent, range(MAX_CUBE.bit_length())),
        ("cube owner", owner, _OWNERS),
        ("turn", turn, (1, -1)),
        ("rules", rules, range(2 if length else 4)),
    ):
        if value not in allowed:
            raise UnreadableError(f"the {name} field of an XGID cannot be {value}")
    position = Position.of(
        {point: ord(letter) - ord("A") + 1 for point, letter in enumerate(points) if letter.isupper()},
        {BAR - point: ord(letter) - ord("a") + 1 for point, letter in enumerate(points) if letter.islower()},
    )
    stakes = Stakes(
        length=length,
        my_score=bottom_score,
        their_score=top_score,
        cube=1 << exponent,
        owner=_OWNERS[owner],
        is_crawford=bool(length and rules),
        jacoby=bool(not length and rules & _JACOBY),
        beavers=bool(not length and rules & _BEAVERS),
    )
    if turn == -1:
        position, stakes = position.flipped(), stakes.flipped()
    return Situation(position, stakes, _dice(fields[_FIELDS.index("dice")]))


def _letter(position: Position, point: int) -> str:
    if point and position.mine[point]:
        return chr(ord("A") + position.mine[point] - 1)
    if point != BAR and position.theirs[BAR - point]:
        return chr(ord("a") + position.theirs[BAR - point] - 1)
    return "-"


def _number(name: str, field: str) -> int:
    if not re.fullmatch(r"-?[0-9]{1,9}", field):
        raise UnreadableError(f"the {name} field of an XGID must be a number, not {field!r:.20}")
    return int(field)


def _dice(field: str) -> Dice | None:
    if field in ("00", "0", "D"):
        return None
    if field in ("B", "R"):
        raise RulesError("the XGID is in the middle of a beaver; give the position before the double")
    if not re.fullmatch(r"[0-9]{2}", field):
        raise UnreadableError(f"the dice field of an XGID must be two digits or D, not {field!r:.20}")
    return checked_dice((int(field[0]), int(field[1])))
