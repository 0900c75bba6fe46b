"""The engine's side of UBGI, a line protocol in the manner of chess's UCI. Drafts 0.1 and 0.2 are both understood."""

import re
from dataclasses import dataclass, replace
from typing import Literal

from engine.errors import InputError
from engine.rules.ids import position_id
from engine.rules.position import BAR, OFF, Dice, Play, Position
from engine.rules.reading import read_situation
from engine.rules.stakes import MAX_CUBE, MAX_MATCH_LENGTH, Owner, Situation, Stakes

Code = Literal["bad_command", "bad_value", "bad_state", "unsupported"]

_FIRST_DRAFTS_CODES = {
    "bad_command": "unknown_command",
    "bad_value": "bad_argument",
    "bad_state": "missing_context",
    "unsupported": "unsupported_feature",
}
_FIRST_DRAFTS_KEYS = {
    "Threads": "engine.threads",
    "Seed": "engine.seed",
    "Deterministic": "engine.deterministic",
    "EvalMode": "engine.evalmode",
}
_DAY_MILLISECONDS = 86_400_000
_LIMITS = {
    "movetime": range(_DAY_MILLISECONDS + 1),
    "depth": range(1, 101),
    "trials": range(1, 10**9),
    "nodes": range(1 << 63),
}
_KEYS: dict[str, tuple[range | tuple[str, ...], str]] = {
    "engine.movetime": (_LIMITS["movetime"], "most milliseconds for a decision"),
    "engine.ply": (range(101), "1 is the base player alone, and 0 lets the time decide"),
    "engine.evalmode": (("auto", "cubeless", "cubeful"), "auto is cubeless until a cube or a match is mentioned"),
    "engine.deterministic": (("false", "true"), "a fixed number of trials in place of a time"),
    "engine.seed": (range(1 << 63), "! of the trials' dice"),
    "engine.threads": (range(1, 1025), "! without effect; start the engine with --workers"),
    "game.variant": (("backgammon",), "the only one"),
}
_REPEATABLE_TRIALS = 36
_SEATS = ("p0", "p1")


class RefusalError(Exception):
    """A line that cannot be obeyed."""

    def __init__(self, code: Code, reason: str) -> None:
        super().__init__(reason)
        self.code = code


@dataclass(frozen=True, slots=True)
class Go:
    """A request to think. The situation has dice unless only the cube is asked for."""

    role: str
    """What to decide: "chequer", "cube", or "turn" for both."""
    situation: Situation
    seconds: float | None
    """The time limit, or None if the trials or the depth are the only limit."""
    trials: int | None
    depth: int | None
    """How many rolls to look ahead."""
    cubeless: bool
    seed: int


class EngineSide:
    """Answers a UBGI host's lines. It keeps the options and the game's context, and does no I/O."""

    _position: Position | None
    _dice: Dice | None
    _stakes_of_id: Stakes | None
    """The stakes that came with the position's id, which override the session's."""
    _crawford_score: tuple[int, int] | None
    _score: tuple[int, int]

    def __init__(self, name: str, seconds: float, seed: int, cubeless: bool) -> None:
        self._name = name
        first = (round(1000 * seconds), 0, "cubeless" if cubeless else "auto", "false", seed, 1, "backgammon")
        self._defaults = dict(zip(_KEYS, map(str, first), strict=True))
        self._values = dict(self._defaults)
        self._speaks_first_draft = False
        self._start_session(Stakes(), has_crawford_rule=True)

    def hear(self, line: str) -> list[str] | Go | None:
        """Handles one line. Returns the lines to send, or a request to think, or None to quit."""
        try:
            return self._obey(line.split())
        except RefusalError as refusal:
            return [self.error(refusal.code, str(refusal))]

    def error(self, code: Code, reason: str) -> str:
        return f"error {_FIRST_DRAFTS_CODES[code] if self._speaks_first_draft else code} {' '.join(reason.split())}"

    def turn_line(self, doubles: bool, play: Play) -> str:
        written = (
            f"moveid={position_id(play.result.flipped())}" if self._speaks_first_draft else f"move={payload(play)}"
        )
        return f"bestturn cube={'double' if doubles else 'nodouble'} {written}"

    def _obey(self, words: list[str]) -> list[str] | Go | None:
        self._speaks_first_draft |= words[:2] == ["go", "role"] or words[:1] in (["setoption"], ["newsession"])
        match words:
            case [] | ["stop"]:  # a line is read only after the search before it has ended
                pass
            case ["quit"]:
                return None
            case ["ubgi"]:
                return [f"id name {self._name}", "id author The Rollgammon project", "proto 0.2", "ubgiok"]
            case ["isready"]:
                return ["readyok"]
            case ["keys"]:
                return [self._description(key) for key in _KEYS]
            case ["get", key]:
                return [f"value {key} {self._values[_known(key)]}"]
            case ["set", key, value]:
                self._set(key, value)
            case ["setoption", "name", name, "value", value]:
                self._set(_FIRST_DRAFTS_KEYS.get(name, name), value)
            case ["newgame"]:
                self._start_game()
            case ["newsession", "type", "money" | "match" as kind, *terms]:
                self._new_session(kind, _pairs(terms, ("length", "jacoby", "crawford")))
            case ["setscore", first, second]:
                scores = range(self._terms.length or 1 << 15)
                self._score = _number("a score", first, scores), _number("a score", second, scores)
                if self._terms.length - 1 in self._score and self._crawford_score is None:
                    self._crawford_score = self._score
            case ["setcube", "value", value, "owner", owner] if owner in ("center", *_SEATS):
                if (cube := _number("the cube", value, range(1, MAX_CUBE + 1))) & (cube - 1):
                    raise RefusalError("bad_value", f"the cube cannot show {cube}")
                self._cube, self._owner, self._has_cube = cube, owner, True
            case ["setturn", seat] if seat in _SEATS:
                self._turn = _SEATS.index(seat)
            case ["position", "gnubgid" | "xgid", *text]:
                self._set_position(" ".join(text))
            case ["dice", *dice]:
                self._dice = None  # so that a refused roll is not answered with the one before it
                if len(dice) != 2:
                    raise RefusalError("bad_value", "dice are two numbers, as in: dice 3 1")
                self._dice = _number("a die", dice[0], range(1, 7)), _number("a die", dice[1], range(1, 7))
            case ["go", *rest]:
                return self._go(rest[1:] if rest[:1] == ["role"] else rest)
            case _:
                self._position = None if words[0] == "position" else self._position
                raise RefusalError("bad_command", f"cannot understand {' '.join(words)!a:.60}")
        return []

    def _start_session(self, terms: Stakes, has_crawford_rule: bool) -> None:
        self._terms, self._has_crawford_rule, self._has_cube = terms, has_crawford_rule, terms.length > 0
        self._score, self._turn = (0, 0), 0
        self._crawford_score = None
        self._start_game()

    def _start_game(self) -> None:
        self._cube, self._owner = 1, "center"
        self._position = self._dice = self._stakes_of_id = None

    def _new_session(self, kind: str, terms: dict[str, str]) -> None:
        jacoby, crawford = (
            _choice(key, terms.get(key, usual), ("on", "off")) == "on"
            for key, usual in (("jacoby", "off"), ("crawford", "on"))
        )
        if kind == "money":
            self._start_session(Stakes(jacoby=jacoby), crawford)
        else:
            length = _number("the length", terms.get("length", ""), range(1, MAX_MATCH_LENGTH + 1))
            self._start_session(Stakes(length), crawford)

    def _set_position(self, text: str) -> None:
        self._position = None
        try:
            situation = read_situation(text, alone=True)
        except InputError as error:
            raise RefusalError("bad_value", str(error)) from None
        is_whole = ":" in text or " " in text  # such an id has the stakes too
        self._position, self._stakes_of_id = situation.position, situation.stakes if is_whole else None
        self._dice = situation.dice or self._dice

    def _set(self, key: str, value: str) -> None:
        allowed = _KEYS[_known(key)][0]
        self._values[key] = str(
            _number(key, value, allowed) if isinstance(allowed, range) else _choice(key, value, allowed)
        )

    def _description(self, key: str) -> str:
        allowed, words = _KEYS[key]
        if isinstance(allowed, range):
            kind = f"int {allowed[0]}..{allowed[-1]}"
        else:
            kind = "bool" if "true" in allowed else f"enum {'|'.join(allowed)}"
        return f"key {key} {kind} {self._defaults[key]} {words}"

    def _go(self, words: list[str]) -> Go:
        role, words = (words[0], words[1:]) if words and words[0] not in _LIMITS else ("chequer", words)
        if role not in ("chequer", "cube", "turn"):
            raise RefusalError("bad_command", f"the role is chequer, cube or turn, not {role!a:.20}")
        limits = {key: _number(key, text, _LIMITS[key]) for key, text in _pairs(words, tuple(_LIMITS)).items()}
        if self._position is None or (self._dice is None and role != "cube"):
            raise RefusalError("bad_state", f"missing {'dice' if self._position else 'position'}")
        self._has_cube |= role != "chequer"
        values, ply = self._values, limits.get("depth", int(self._values["engine.ply"]))
        trials = limits.get("trials", _REPEATABLE_TRIALS if ply or values["engine.deterministic"] == "true" else None)
        milliseconds = 0 if ply == 1 else limits.get("movetime", None if trials else int(values["engine.movetime"]))
        has_cube = self._has_cube or self._stakes_of_id is not None
        return Go(
            role,
            Situation(self._position, self._stakes_of_id or self._stakes(), None if role == "cube" else self._dice),
            seconds=None if milliseconds is None else milliseconds / 1000,
            trials=trials,
            depth=ply - 1 if ply > 1 else None,
            cubeless={"cubeless": True, "cubeful": False, "auto": not has_cube}[values["engine.evalmode"]],
            seed=int(values["engine.seed"]),
        )

    def _stakes(self) -> Stakes:
        """Returns the stakes. UBGI does not mark the Crawford game, so it is the first in which a side
        needs one point.
        """
        is_first = self._score == self._crawford_score and self._score[0] != self._score[1]
        return replace(
            self._terms,
            my_score=self._score[self._turn],
            their_score=self._score[1 - self._turn],
            cube=self._cube,
            owner={"center": Owner.CENTRED, _SEATS[self._turn]: Owner.MINE}.get(self._owner, Owner.THEIRS),
            is_crawford=self._has_crawford_rule and is_first and self._cube == 1,
        )


def payload(play: Play) -> str:
    """Writes a play with one step for each die and without marks, which is the spelling that every host reads."""
    names = {BAR: "bar", OFF: "off"}
    return (
        " ".join(f"{names.get(source, source)}/{names.get(target, target)}" for source, target in play.steps) or "pass"
    )


def _known(key: str) -> str:
    if key not in _KEYS:
        raise RefusalError("unsupported", f"there is no key {key!a:.40}")
    return key


def _number(name: str, text: str, allowed: range) -> int:
    if not re.fullmatch(r"[0-9]{1,20}", text) or int(text) not in allowed:
        raise RefusalError("bad_value", f"{name} must be from {allowed[0]} to {allowed[-1]}, not {text!a:.30}")
    return int(text)


def _choice(name: str, text: str, allowed: tuple[str, ...]) -> str:
    if text.lower() not in allowed:
        raise RefusalError("bad_value", f"{name} must be {' or '.join(allowed)}, not {text!a:.30}")
    return text.lower()


def _pairs(words: list[str], keys: tuple[str, ...]) -> dict[str, str]:
    if len(words) % 2 or not set(words[::2]) <= set(keys):
        raise RefusalError("bad_command", f"expected any of {', '.join(keys)}, each with a value")
    return dict(zip(words[::2], words[1::2], strict=True))
