"""Reads a match file of any format, telling the formats apart by their content."""

import re
from collections.abc import Mapping
from dataclasses import replace

from engine.errors import InputError, UnreadableError
from engine.matchfiles import oldmoves
from engine.matchfiles.mat import read_mat
from engine.matchfiles.replay import replay
from engine.matchfiles.sgf import read_sgf
from engine.matchfiles.written import LineError
from engine.rules.transcript import Transcript
from engine.rules.xgid import xgid

MAX_MATCH_BYTES = 16 << 20
"""The largest file that is read. An analysed `.sgf` takes about 80 kB a game, and a text file a fiftieth of that."""
SUFFIXES = (".txt", ".mat", ".gam", ".sgf", ".xg", ".xgp", ".bgf")
"""The suffixes by which match files are found in a folder or an archive."""

_XG_MARK = b"RGMH"
_BGF_MARK = re.compile(rb'\{[^\n]{0,200}"format" *: *"BGF"')


def is_binary_match(data: bytes, name: str) -> bool:
    is_named_so = name.lower().endswith((".xg", ".xgp", ".bgf")) and b"\0\0\0\0" in data[:1000]
    return data.startswith(_XG_MARK) or bool(_BGF_MARK.match(data)) or is_named_so


def read_binary_match(data: bytes, name: str, rules: Mapping[str, bool] | None = None) -> Transcript:
    """Read an eXtreme Gammon or BGBlitz file, or raise UnreadableError with the file's name and the cause.

    `rules` holds the fields of `Rules` that the user has set.
    """
    from engine.matchfiles.binary import read_bgf, read_xg  # its library takes a while to load

    is_bgf = _BGF_MARK.match(data) or (name.lower().endswith(".bgf") and not data.startswith(_XG_MARK))
    try:
        match = replay(read_bgf(data) if is_bgf else read_xg(data, name.lower().endswith(".xgp")), rules or {})
    except InputError as error:
        raise UnreadableError(f"{name}: {error}") from None
    if match.lone_position:
        return replace(match, notes=(f"This is one position, for `rollgammon analyze`: {xgid(match.lone_position)}",))
    return match


def read_match_text(text: str, name: str, rules: Mapping[str, bool] | None = None) -> Transcript:
    """Read a match in any text format, or raise UnreadableError with the file's name, the line and the cause.

    The text must have "\\n" line endings. `rules` holds the fields of `Rules` that the user has set.
    """
    try:
        if not text.strip():
            raise LineError(1, "the file is empty")
        if re.match(r"\s*+\(\s*+;", text):
            written = read_sgf(text)
        elif oldmoves.SCORE.search(text) and re.search(r"(?im)^[^\S\n]*+[XO] ?:", text):
            written = oldmoves.read_oldmoves(text)
        else:
            written = read_mat(text)
        if not written.games:
            raise LineError(text.rstrip().count("\n") + 1, "the file ends before its first game")
        return replay(written, rules or {})
    except LineError as error:
        raise UnreadableError(f"{name}, {error}") from None
