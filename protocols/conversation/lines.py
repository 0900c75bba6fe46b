"""The conversation file: entries to lines of printable ASCII, and back. docs/servers.md gives the format."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

from pydantic import ValidationError

from engine.errors import UnreadableError
from protocols.conversation.values import FAILED, SENT, TOLD, Result, Start, read_action, read_value

VERSION = 1
HEADING = f"rollgammon conversation {VERSION}\n"
CONNECT, RECAP, HEARD, ACTION, WAKE, END, GAP = "connect", "recap", "<", "bot", "wake", "end", "gap"
START_LINE = re.compile(rf"^\S+ (?:{CONNECT}|{RECAP}) ".encode(), re.MULTILINE)

_JSON_MARKS = (CONNECT, RECAP, ACTION, TOLD)  # JSON has escapes of its own
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)
_ESCAPED = re.compile(r"(?:[^\\]|\\[\\nrt]|\\x[0-9a-f]{2}|\\u[0-9a-f]{4}|\\U[0-9a-f]{8})*+")
_LINE = re.compile(r"(?:(?P<time>\d\S+) +)?(?P<mark>\S+)(?: (?P<text>.*))?")


@dataclass(slots=True)
class ConversationEntry:
    """One thing that happened to the client, with the commands, events and errors that resulted."""

    unix_ms: int
    mark: str
    text: str = ""
    results: list[Result] = field(default_factory=list)
    line: int = 0


def escaped(text: str) -> str:
    """Escapes the text as printable ASCII. Blanks at the ends are escaped too, because editors and mail drop them."""
    return re.sub(r"^ | $", r"\\x20", text.encode("unicode_escape").decode())


def write_entry(entry: ConversationEntry) -> str:
    time = (_EPOCH + entry.unix_ms * _MILLISECOND).isoformat(timespec="milliseconds").replace("+00:00", "Z")
    first, *rest = re.split(r"(?<=\n)(?!\Z)", entry.text) if entry.mark == HEARD else [entry.text]
    below = [*((HEARD, line) for line in rest), *entry.results]
    return f"{time} {write_line(entry.mark, first)}\n" + "".join(f"  {write_line(*line)}\n" for line in below)


def write_line(mark: str, text: str) -> str:
    return f"{mark} {text if mark in _JSON_MARKS else escaped(text)}".rstrip()


def read_entries(text: str) -> list[ConversationEntry]:
    """Parses a conversation file, without the entry of a last line that was cut off. UnreadableError names the line."""
    lines = _meant_lines(text)
    _check_heading(next(lines, (0, ""))[1])
    torn = torn_line(text)
    entries: list[ConversationEntry] = []
    for number, line in lines:
        if number == torn:
            del entries[len(entries) - (not line[0].isdigit()) :]
            break
        try:
            _read_line(line, number, entries)
        except ValidationError as error:
            first = error.errors()[0]
            cause = f"{'.'.join(map(str, first['loc'])) or 'the JSON'}: {first['msg']}"
            raise UnreadableError(f"line {number}: {escaped(cause[:200])}") from None
        except (ValueError, RecursionError) as error:
            raise UnreadableError(f"line {number}: {escaped(str(error)[:200])}") from None
    if not any(entry.mark in (CONNECT, RECAP) for entry in entries):
        raise UnreadableError("it holds no connection")
    return entries


def torn_line(text: str) -> int | None:
    """The number of the last line, if it has no end and may have lost something that a replay needs."""
    is_torn = any(line.split()[1:2] != [END] for _, line in _meant_lines(text.rpartition("\n")[2]))
    return text.count("\n") + 1 if is_torn else None


def _meant_lines(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line and not line.startswith("#"):
            yield number, line


def _check_heading(line: str) -> None:
    found = re.fullmatch(r"rollgammon conversation (\d{1,9})", line, re.ASCII)
    if not found:
        raise UnreadableError(f"it is no conversation file, which begins with the line {HEADING.strip()!r}")
    if int(found[1]) != VERSION:
        raise UnreadableError(f"it is of version {found[1]}, and this release reads only version {VERSION}")


def _read_line(line: str, number: int, entries: list[ConversationEntry]) -> None:
    found = _LINE.fullmatch(line)
    if not (found and line.isascii() and line.isprintable()):
        raise ValueError("it has a character that is not printable ASCII, so the file was changed after it was written")
    mark, text, last = found["mark"], found["text"] or "", entries[-1] if entries else None
    if mark not in _JSON_MARKS:
        if not _ESCAPED.fullmatch(text):
            raise ValueError("a backslash begins no escape")
        text = codecs.decode(text, "unicode_escape")
    if found["time"] and mark in (CONNECT, RECAP):
        Start.model_validate_json(text)
    elif found["time"] and mark in (HEARD, ACTION, WAKE, END):
        if last is None or last.mark in (END, GAP):
            raise ValueError(f"no {CONNECT} or {RECAP} line comes before it")
        if mark == ACTION:
            read_action(text)
    elif not found["time"] and last and mark == last.mark == HEARD and not last.results:
        last.text += text
        return
    elif not found["time"] and last and mark in (SENT, TOLD, FAILED) and last.mark in (HEARD, ACTION, WAKE):
        if mark == TOLD:
            read_value(text)
        last.results.append((mark, text))
        return
    elif mark != GAP:
        raise ValueError(f"{line!r:.60} does not belong here; was a long line wrapped?")
    entries.append(ConversationEntry(_unix_ms(found["time"]) if found["time"] else 0, mark, text, line=number))


def _unix_ms(time: str) -> int:
    if not re.fullmatch(r"[12]\d{3}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z", time):
        raise ValueError(f"{time!r:.40} is not a time such as 2026-01-31T23:59:59.999Z")
    return (datetime.fromisoformat(time) - _EPOCH) // _MILLISECOND
