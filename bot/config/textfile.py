"""Reads text files as people save them: UTF-8, UTF-16 or UTF-32, with any byte-order mark and any line ending."""

import codecs
import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, cast

from engine.errors import UnreadableError

MAX_FILE_BYTES = 1 << 20
MAX_LINE_CHARACTERS = 1 << 16
STANDARD_INPUT = Path("-")

_MARK = "\ufeff"
# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_ENCODING_BY_MARK = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
# Without a mark, the pattern of zero bytes at the start shows the encoding, because our files begin with ASCII.
_ENCODING_BY_ZEROS = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}


@dataclass(frozen=True, slots=True)
class Line:
    number: int
    text: str
    """The line, without its line ending."""
    problem: str | None = None
    """Why the line cannot be used, if it cannot. Later lines are still read."""


def read_text(path: Path, max_bytes: int = MAX_FILE_BYTES) -> str:
    """Returns the whole file with "\\n" line endings. Raises UnreadableError, which names the file and the cause."""
    with _opened(path) as stream:
        return _read_all(stream, str(path), max_bytes)


def read_standard_input(max_bytes: int = MAX_FILE_BYTES) -> str:
    return _read_all(sys.stdin.buffer, "standard input", max_bytes)


def decode_text(data: bytes, name: str) -> str:
    encoding = _encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding).count("\n") + 1
        raise UnreadableError(f"{name}, line {line}: {_undecodable(encoding)}") from None
    if "\0" in text:
        raise UnreadableError(f"{name} is not a text file")
    return text.lstrip(_MARK).replace("\r\n", "\n").replace("\r", "\n")


@contextmanager
def open_lines(path: Path, max_characters: int = MAX_LINE_CHARACTERS) -> Iterator[Iterator[Line]]:
    """Gives the lines of a file of any length, or of standard input for `-`, each as soon as it has arrived."""
    if path == STANDARD_INPUT:
        yield _lines(cast(io.BufferedReader, sys.stdin.buffer), max_characters)
    else:
        with _opened(path) as stream:
            yield _lines(stream, max_characters)


def _read_all(stream: BinaryIO, name: str, max_bytes: int) -> str:
    data = stream.read(max_bytes + 1)
    if len(data) > max_bytes:
        raise UnreadableError(f"{name} is larger than the limit of {max_bytes:,} bytes")
    return decode_text(data, name)


def _opened(path: Path) -> io.BufferedReader:
    try:
        return path.open("rb")
    except OSError as error:
        raise UnreadableError(f"cannot read {path}: {error.strerror}") from None


def _lines(stream: io.BufferedReader, max_characters: int) -> Iterator[Line]:
    encoding = _encoding_of(stream.peek(4))
    reader = io.TextIOWrapper(stream, encoding, errors="replace")
    number = 0
    while text := reader.readline(max_characters + 1):
        number += 1
        if len(text.removesuffix("\n")) > max_characters:
            yield Line(number, "", f"the line is longer than the limit of {max_characters:,} characters")
            while text and not text.endswith("\n"):
                text = reader.readline(max_characters)
        elif "\ufffd" in text or "\0" in text:
            yield Line(number, "", _undecodable(encoding))
        else:
            # Files that were joined end to end have byte-order marks in the middle.
            yield Line(number, text.lstrip(_MARK).removesuffix("\n"))


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _ENCODING_BY_MARK.items():
        if data.startswith(mark):
            return encoding
    zeros = tuple(byte == 0 for byte in data[:4])
    return next((encoding for pattern, encoding in _ENCODING_BY_ZEROS.items() if pattern == zeros), "utf-8")


def _undecodable(encoding: str) -> str:
    return f"this is not {encoding.upper()} text; save the file as UTF-8"
