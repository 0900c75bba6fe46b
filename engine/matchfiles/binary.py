"""Reads the binary files of eXtreme Gammon (`.xg`, `.xgp`) and BGBlitz (`.bgf`).

The library `gammonview` decodes their records. Its own converters are not used, since they take the plays from a file's
analysis, which an unanalysed match lacks. Nor does it limit the size of what it unpacks, so that is checked here first.
"""

import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from itertools import takewhile
from typing import Any, Final

from gvformat import bgf, xg

from engine.errors import InputError, RulesError, UnreadableError
from engine.matchfiles.written import (
    NACKGAMMON,
    YEARS,
    Blemish,
    CubeAction,
    SetBoard,
    SetCube,
    WrittenGame,
    WrittenMatch,
    WrittenMove,
    plain_name,
    read_counts,
    read_date,
)
from engine.rules.match_log import Seat
from engine.rules.position import OPENING, Step, checked_dice
from engine.rules.stakes import Owner, Situation, Stakes
from engine.rules.transcript import seen_by_left

MAX_XG_BYTES = 32 << 20
MAX_BGF_BYTES = 16 << 20
"""The most bytes that an eXtreme Gammon file and a BGBlitz file may unpack to.

Each limit is enough for over a hundred analysed games.
"""

# The offsets of fields in an XG file that the library does not decode, from extremegammon.com/xgformat.aspx.
_XG_HEADER_BYTES, _XG_THUMBNAIL_SIZE_AT = 8232, 20
_XG_RECORD_BYTES, _XG_KIND_AT, _XG_LAST_DECODED_KIND = 2560, 8, 5
_XG_VARIATION_AT, _XG_CUBE_POSITION_AT, _XG_HOPS_AT, _XG_IS_PLAYED_AT = 96, 36, 68, 2308
_XG_VARIATIONS = ("Backgammon", "Nackgammon", "Hypergammon", "Longgammon")
_XG_ANSWERS: Final = ("pass", "take", "double")
_XG_UNLIMITED = 99999
_XG_EPOCH = datetime(1899, 12, 30)

# BGBlitz writes anything but a play as a roll whose green die is 7. The red die then says what it is.
_BGF_NO_PLAY = 7
_BGF_DOUBLE, _BGF_TAKE, _BGF_PASS, _BGF_END, _BGF_BLOCKED, _BGF_RESIGN = 1, 2, 3, 4, 5, 9
_BGF_SEATS = {-1: 0, 1: 1}

_Record = dict[str, Any]


def read_xg(data: bytes, is_position: bool) -> WrittenMatch:
    """Read an eXtreme Gammon file. With `is_position` it is an `.xgp` file, which is laid out as a match of
    one turn.
    """
    with _naming_damage("eXtreme Gammon"):
        (thumbnail_bytes,) = struct.unpack_from("<I", data, _XG_THUMBNAIL_SIZE_AT)
        unpacked = _unpack(data[_XG_HEADER_BYTES + thumbnail_bytes :], MAX_XG_BYTES)
        starts = range(0, len(unpacked) - _XG_RECORD_BYTES + 1, _XG_RECORD_BYTES)
        raws = (unpacked[at : at + _XG_RECORD_BYTES] for at in starts)
        decoded = zip(xg.read_xg(data), (raw for raw in raws if raw[_XG_KIND_AT] <= _XG_LAST_DECODED_KIND), strict=True)
        match = WrittenMatch(unit="record")
        for number, ((kind, record), raw) in enumerate(decoded, 1):
            if kind == "header_match":
                _xg_header(match, record, raw)
            elif kind == "header_game":
                match.start(WrittenGame(number, (record["score1"], record["score2"]), record["is_crawford"]))
            elif kind in ("cube", "move"):
                _xg_turn(match, number, record, raw, is_position)
            elif kind == "footer_game" and record["winner"]:
                match.games[-1].winner, match.games[-1].points = _xg_seat(record["winner"]), max(record["points"], 0)
        if not match.games:
            raise ValueError
        return match


def _xg_header(match: WrittenMatch, record: _Record, raw: bytes) -> None:
    match.set_variation(_XG_VARIATIONS[raw[_XG_VARIATION_AT]])
    match.length = Stakes(0 if record["match_length"] == _XG_UNLIMITED else record["match_length"]).length
    match.names = plain_name(record["player1"]), plain_name(record["player2"])
    rules = {"jacoby": record["jacoby"], "beavers": record["beaver"]}
    match.rules = {"crawford": record["crawford"]} if match.length else rules
    with suppress(ValueError, OverflowError):
        if (date := _XG_EPOCH + timedelta(days=record["date"])).year in YEARS:
            match.played_at = date.timestamp()


def _xg_turn(match: WrittenMatch, number: int, record: _Record, raw: bytes, is_position: bool) -> None:
    """Add a cube record or a move record to the match.

    Each turn has one of each, in that order. Both begin with the board and the cube, seen by the left player.
    """
    is_move = "dice" in record
    seat, exponent = (
        (_xg_seat(record["actifp"]), record["cube_a"]) if is_move else (_xg_seat(record["actif"]), record["cube_b"])
    )
    if not (is_move or is_position or record["doubled"] == 1):
        return
    position = read_counts(record["pos_before"] if is_move else struct.unpack_from("<26b", raw, _XG_CUBE_POSITION_AT))
    cube = 1 << min(abs(exponent), 30)
    dice = checked_dice(record["dice"]) if is_move else None
    match.add(SetBoard(number, position))
    match.add(SetCube(number, cube, _xg_seat(exponent) if exponent else None))
    if is_position:
        game, owner = match.games[-1], Owner.MINE if exponent > 0 else Owner.THEIRS if exponent else Owner.CENTRED
        jacoby, beavers = match.rules.get("jacoby", False), match.rules.get("beavers", False)
        stakes = Stakes(match.length, *game.score or (0, 0), cube, owner, bool(game.is_crawford), jacoby, beavers)
        match.lone_position = seen_by_left(Situation(position, stakes, dice), seat)
    if dice:
        result = None
        if raw[_XG_IS_PLAYED_AT] or not is_position:
            with suppress(RulesError):  # a roll that was never played has no position after it
                result = read_counts(record["pos_after"])
        if result == (position.flipped() if seat else position):
            match.add(WrittenMove(number, seat, dice, ()))
        else:
            match.add(WrittenMove(number, seat, dice, _xg_hops(raw) if result else None, result=result))
    elif record["doubled"] == 1:
        match.add(CubeAction(number, seat, "double"))
        if record["take"] in (0, 1, 2):
            match.add(CubeAction(number, 1 - seat, _XG_ANSWERS[record["take"]]))


def _xg_hops(raw: bytes) -> tuple[Step, ...]:
    """Read the play in a move record. Its points count from 0, and a source of -1 ends the list."""
    hops = takewhile(lambda hop: hop[0] >= 0, struct.iter_unpack("<2i", raw[_XG_HOPS_AT : _XG_HOPS_AT + 32]))
    return tuple((source + 1, max(target + 1, 0)) for source, target in hops)


def _xg_seat(player: int) -> Seat:
    return 0 if player > 0 else 1


def read_bgf(data: bytes) -> WrittenMatch:
    """Read a BGBlitz file. Green becomes the left player."""
    with _naming_damage("BGBlitz"):
        payload = data.partition(b"\n")[2]
        fields = _SmileDecoder(payload if payload.startswith(b":)\n") else _unpack(payload, MAX_BGF_BYTES)).decode()
        match = WrittenMatch(Stakes(int(fields["matchlen"])).length, unit="record")
        match.names = plain_name(fields.get("nameGreen") or ""), plain_name(fields.get("nameRed") or "")
        match.played_at = read_date(fields.get("date") or "")
        keys = {"cube": "useCube", "crawford": "useCrawford", "jacoby": "useJacoby", "beavers": "useBeaver"}
        match.rules = {rule: bool(fields[key]) for rule, key in keys.items() if key in fields}
        number = 1
        for game in fields["games"]:
            _bgf_start(match, number, game)
            for record in game["moves"]:
                _bgf_action(match, number, record)
                number += 1
        # Who won a game shows only in the next score.
        last = match.games[-1]
        gains = [int(fields.get(f"final{side}", 0)) - int(game[f"score{side}"]) for side in ("Green", "Red")]
        if min(gains) == 0 < max(gains):
            last.winner, last.points = gains.index(max(gains)), last.points or max(gains)
        return match


def _bgf_start(match: WrittenMatch, number: int, game: _Record) -> None:
    score, points = (int(game["scoreGreen"]), int(game["scoreRed"])), max(int(game.get("wonPoints", 0)), 0)
    match.start(WrittenGame(number, score, bool(game.get("isCrawford")), points=points))
    start = game["initial"]
    # The points are in Red's numbering, followed by Green's bar and Red's.
    counts = [int(count) for count in start["points"]]
    position = read_counts([counts[25], *counts[23::-1], counts[24]])
    if game.get("gameMode") and position not in (OPENING, NACKGAMMON):
        raise UnreadableError("only backgammon and Nackgammon can be read, and this is another variation")
    match.add(SetBoard(number, position))
    match.add(SetCube(number, int(start.get("cube", 1)), _BGF_SEATS.get(start.get("cubeOwner"))))


def _bgf_action(match: WrittenMatch, number: int, record: _Record) -> None:
    seat, code = _BGF_SEATS[record["player"]], record["red"]
    if record["green"] != _BGF_NO_PLAY:
        hops = zip(record["from"], record["to"], strict=True)
        made = tuple((int(source), max(int(target), 0)) for source, target in hops if source > 0)
        match.add(WrittenMove(number, seat, checked_dice((record["red"], record["green"])), made or None))
    elif code == _BGF_BLOCKED:
        match.add(WrittenMove(number, seat, checked_dice((record["from"][0], record["to"][0])), ()))
    elif code in (_BGF_DOUBLE, _BGF_TAKE, _BGF_PASS):
        match.add(
            CubeAction(number, seat, "double" if code == _BGF_DOUBLE else "take" if code == _BGF_TAKE else "pass")
        )
    elif code not in (_BGF_END, _BGF_RESIGN):
        match.add(Blemish(number, f"BGBlitz's action {code!r:.10} is not known, and is passed over"))


class _SmileDecoder(bgf._SmileDecoder):  # type: ignore[misc]
    """Mends the library's decoder of Smile, a binary JSON, which fails on accents and long names and lets
    numbers grow.
    """

    def _read_value(self) -> object:
        token = self.buf[self.pos]
        if not 0x60 <= token <= 0xBF:
            return super()._read_value()
        shortest = {0x60: 33, 0x80: 2, 0xA0: 34}[token & 0xE0]
        return self._read(1 + shortest + (token & 0x1F))[1:].decode(errors="replace")

    def _vint(self) -> int:
        value = 0
        for _ in range(10):
            if (byte := self._rb()) & 0x80:
                return int(self._zigzag(value << 6 | byte & 0x3F))
            value = value << 7 | byte
        raise ValueError


def _unpack(packed: bytes, limit: int) -> bytes:
    """Decompress zlib or gzip data, refusing more than `limit` bytes."""
    unpacker = zlib.decompressobj(zlib.MAX_WBITS | 32)
    unpacked = unpacker.decompress(packed, limit + 1)
    if len(unpacked) > limit:
        raise UnreadableError(f"it unpacks to more than the limit of {limit:,} bytes")
    if not unpacker.eof:
        raise EOFError
    return unpacked


@contextmanager
def _naming_damage(program: str) -> Iterator[None]:
    """Turn the errors of reading a damaged file into one UnreadableError that names the program.

    Any field of such a file can be missing or of the wrong type, so many kinds of error mean the same.
    """
    try:
        yield
    except InputError:
        raise
    except (
        ArithmeticError,
        AssertionError,
        AttributeError,
        EOFError,
        LookupError,
        RecursionError,
        TypeError,
        ValueError,
        struct.error,
        zlib.error,
    ):
        raise UnreadableError(
            f"this {program} file is damaged or cut short. If {program} opens it, export it from there as a "
            "Jellyfish match (.mat)"
        ) from None
