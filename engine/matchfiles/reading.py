"""A match file of any format, told apart by what it holds."""

import re

from engine.errors import UnreadableError
from engine.matchfiles.mat import read_mat
from engine.matchfiles.replay import replay
from engine.matchfiles.sgf import read_sgf
from engine.matchfiles.written import LineError
from engine.rules.transcript import Transcript

MAX_MATCH_BYTES = 16 << 20
"""An analysed `.sgf` takes about 80 kB a game, and text a fiftieth of that."""
SUFFIXES = (".mat", ".sgf", ".txt", ".xg")
"""What to look for in a folder. An `.xg` is among them so that its owner is told what to do."""

_XG_MARK = b"RGMH"


def check_match_file(data: bytes, name: str) -> None:
    """UnreadableError for what is not worth decoding."""
    if data.startswith(_XG_MARK) or (name.lower().endswith((".xg", ".xgp")) and b"\0" in data[:1000]):
        raise UnreadableError(
            f"{name} is in eXtreme Gammon's own binary format. Open it there, choose File > Export, "
            "save the match as text (.txt) or as a Jellyfish match (.mat), and review that"
        )
    if len(data) > MAX_MATCH_BYTES:
        raise UnreadableError(f"{name} is larger than the limit of {MAX_MATCH_BYTES:,} bytes")


def read_match_text(text: str, name: str) -> Transcript:
    """The text has "\\n" line endings. UnreadableError gives the name, the line and the cause."""
    try:
        if not text.strip():
            raise LineError(1, "the file is empty")
        written = read_sgf(text) if re.match(r"\s*+\(\s*+;", text) else read_mat(text)
        if not written.games:
            raise LineError(text.rstrip().count("\n") + 1, "the file ends before its first game")
        return replay(written)
    except LineError as error:
        raise UnreadableError(f"{name}, {error}") from None
