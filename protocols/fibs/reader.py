"""Turns bytes into messages, however they were split and whichever line ends are missing."""

import re
from collections.abc import Iterator

from protocols.fibs.messages import Kind, Message, leading_message, whole_message

_NOT_TEXT = re.compile(rb"\xff..|(?P<unfinished>\xff.?\Z)|[\x00\x07]", re.DOTALL)


class Reader:
    def __init__(self, max_line_bytes: int) -> None:
        self._max_line_bytes = max_line_bytes
        self._unfinished_telnet = b""
        self._text = ""
        self._follows_message = False
        self._is_overlong = False
        self._is_in_motd = False
        self._has_had_motd = False

    def feed(self, data: bytes) -> Iterator[Message]:
        *lines, rest = self._without_telnet(data).decode("latin-1").split("\n")
        for line in lines:
            yield from self._extend(line)
            yield from self._end_line()
        yield from self._extend(rest)

    @property
    def is_between_lines(self) -> bool:
        return not any(
            (self._text, self._unfinished_telnet, self._follows_message, self._is_overlong, self._is_in_motd)
        )

    def end_motd(self) -> None:
        """Stop skipping the message of the day: if its closing line was lost, we would skip all that follows."""
        self._is_in_motd, self._has_had_motd = False, True

    def _without_telnet(self, data: bytes) -> bytes:
        def drop(found: re.Match[bytes]) -> bytes:
            self._unfinished_telnet = found["unfinished"] or b""
            return b""

        data, self._unfinished_telnet = self._unfinished_telnet + data, b""
        return _NOT_TEXT.sub(drop, data)

    def _extend(self, text: str) -> Iterator[Message]:
        if self._is_overlong:
            return
        self._text += text
        while not self._is_in_motd:
            # A sentence counts before its full stop has come, since some servers send none.
            self._text = self._text.lstrip("\r .!" if self._follows_message else "\r")
            message = leading_message(self._text)
            if message is None:
                break
            self._text = self._text[len(message.text) :]
            self._follows_message = True
            if message.kind is not Kind.FILLER:
                yield message
        if len(self._text) > self._max_line_bytes:
            self._text, self._is_overlong = "", True
            yield Message(Kind.DAMAGED, f"a line of more than {self._max_line_bytes} bytes")

    def _end_line(self) -> Iterator[Message]:
        line = self._text.rstrip()
        self._text, self._follows_message, self._is_overlong = "", False, False
        if self._is_in_motd:
            self._is_in_motd = line.lstrip("\r") != "4"
            if self._is_in_motd:
                return
        if not line:
            return
        message = whole_message(line)
        # Only the first message of the day: after a stray opening line (3) with no end (4) we would skip all.
        if message.kind is Kind.MOTD_BEGIN and not self._has_had_motd:
            self._is_in_motd = self._has_had_motd = True
        yield message
