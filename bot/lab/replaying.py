"""Replays a conversation file through the protocol's client, and describes the result for a person."""

import traceback
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from bot.config.server import MAX_CONVERSATION_MEGABYTES
from bot.config.textfile import read_text
from bot.services.logs import printable
from engine.errors import UnreadableError
from protocols.conversation.lines import END, GAP, WAKE, read_entries, torn_line, write_entry, write_line
from protocols.conversation.replay import Step, replay
from protocols.link import LinkError

MAX_FILE_BYTES = 3_000_000 * MAX_CONVERSATION_MEGABYTES  # it may have been saved again as UTF-16


def replay_file(path: Path, warn: Callable[[str], None]) -> Iterator[Step]:
    text = read_text(path, MAX_FILE_BYTES)
    try:
        yield from replay(read_entries(text))
    except UnreadableError as error:
        raise UnreadableError(f"{path}: {error}") from None
    if line := torn_line(text):
        warn(printable(f"{path}:{line}: this line has no end, so its step was left out. If it is whole, add a newline"))


def report(path: Path, show: Callable[[str], None], is_quiet: bool, keeps_going: bool) -> bool:
    """Shows the replay of a file, and returns whether it had no failure, warning or difference."""
    counts: Counter[str] = Counter()
    for step in replay_file(path, show):
        findings = step.findings
        counts.update(fed=step.is_fed, compared=step.is_compared, found=bool(findings))
        for line in _story(step) if findings or not is_quiet else ():
            show(printable(line))
        for finding in findings:
            show(printable(f"{path}:{step.entry.line}: the client {finding}"))
        if findings and not keeps_going:
            return False
    found = f"with findings at {counts['found']}" if counts["found"] else "with no failure, warning or difference"
    unsure = counts["fed"] - counts["compared"]
    show(f"Replayed {counts['fed']} steps, {found}." + f" {unsure} after a gap could not be compared." * bool(unsure))
    return not counts["found"]


def _story(step: Step) -> Iterator[str]:
    """Yields a step's lines as the file has them, but with the results that the client gives now."""
    entry, start = step.entry, step.start
    if entry.mark == GAP:
        yield write_line(GAP, entry.text)
    elif start:
        who = f"{start.name} at {start.address} ({start.protocol}), recorded by release {start.release}"
        yield write_entry(replace(entry, text=who)).removesuffix("\n")
    elif entry.mark == END or (step.is_fed and (entry.mark != WAKE or step.results or step.logged or entry.results)):
        yield from write_entry(replace(entry, results=step.results)).removesuffix("\n").split("\n")
    for record in step.logged:
        yield f"  {record.levelname.lower()}: {record.getMessage()}"
    if step.error and not isinstance(step.error, LinkError):
        yield from (f"    {line}" for line in "".join(traceback.format_exception(step.error)).rstrip().split("\n"))
