"""Keeping secrets out of a conversation, however they were spelt or split."""

import json
import re
from collections.abc import Sequence
from itertools import accumulate, pairwise

from protocols.fibs.messages import NAME

MASK = "_masked_"
"""What stands in for a secret. It is valid both as a password and in a name, so a replay can use it as either."""

_NOISE = r"(?:\xff[\s\S]{2}|[\x00\x07])*+"  # bytes that the FIBS reader drops
_LEAST_PART = 3  # this many characters of a password count as a piece of it
# Each group is a secret. They are not anchored, since a server may leave a line end out.
_HEARD = {
    "fibs": (
        rf"(?:^|login: |[^ -~])1 {NAME} \d+ ([^\r\n]+)",  # the welcome tells where we last came from
        rf"5 {NAME} \S+ \S+ [01] [01] \S+ \d+ \S+ \S+ (\S+)(?: \S+ (\S+))?",  # everybody's host and e-mail address
    ),
    "bgammon": (r'(?i)"\w{0,40}(?:password|secret|token|email)\w{0,40}"\s*:\s*"((?:[^"\\]|\\.)++)',),
}
_SENT = re.compile(r"^((?:password|register(?:json)?|create private|join \S+) )[^\r\n]+")
_QUERY = re.compile(r"(wss?://[^\s?]*\?)\S+", re.IGNORECASE)


class Secrets:
    def __init__(self, protocol: str, password: str | None) -> None:
        self._password = password or ""
        self._patterns = [re.compile(pattern) for pattern in _HEARD[protocol]]
        if password:
            self._patterns.append(re.compile(f"({_NOISE.join(map(_spellings, password))})", re.IGNORECASE))

    def masked(self, text: str) -> str:
        return self.masked_pieces([text])[0]

    def masked_command(self, command: str) -> str:
        return self.masked(_SENT.sub(rf"\1{MASK}", command))

    def masked_note(self, text: str) -> str:
        """Masks a note of our own, which may hold the server's address with a secret in its query."""
        return self.masked(_QUERY.sub(rf"\1{MASK}", text))

    def masked_pieces(self, pieces: Sequence[str], before: str = "", is_cut_off: bool = False) -> list[str]:
        """Masks the pieces of one text, which follows `before`. Each mask goes in the piece where its secret begins."""
        text = before + "".join(pieces)
        spans = [
            found.span(group)
            for pattern in self._patterns
            for found in pattern.finditer(text)
            for group in range(1, pattern.groups + 1)
            if found[group] not in (None, "-")
        ]
        if is_cut_off:
            sizes = range(_LEAST_PART, len(self._password))
            spans += [(len(text) - size, len(text)) for size in sizes if text.endswith(self._password[:size])]
        if not spans:
            return list(pieces)
        characters, covered = list(text), len(before)
        for start, end in sorted(spans):
            if end > covered:
                start, covered = max(start, covered), end
                characters[start:end] = [MASK, *[""] * (end - start - 1)]
        bounds = accumulate(map(len, pieces), initial=len(before))
        return ["".join(characters[start:end]) for start, end in pairwise(bounds)]


def _spellings(character: str) -> str:
    """Returns a pattern for the character as it is, as JSON or `repr` escapes it, and as bgammon.org stores a blank."""
    forms = {character, json.dumps(character)[1:-1], f"\\u{ord(character):04x}"}
    if not character.isalnum():
        forms |= {f"\\{character}", "_" if character.isspace() else character}
    return f"(?:{'|'.join(map(re.escape, sorted(forms, key=len, reverse=True)))})"
