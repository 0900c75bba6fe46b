"""Holds what browsers are still to be told. Only a topic's newest view counts, so a slow browser delays nothing."""

import asyncio
import json
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

View = Callable[[], object]
"""A view is made only when a browser is ready for it, so one that nobody sees costs nothing."""
_Encoded = Callable[[], str]


def _encoded(view: View) -> _Encoded:
    return cache(lambda: json.dumps(view(), separators=(",", ":")))


class Outbox:
    """It holds what one browser is still to be told."""

    def __init__(self) -> None:
        self._waiting: dict[str, _Encoded] = {}
        self._arrived = asyncio.Event()

    def put(self, topic: str, view: View) -> None:
        self.put_encoded(topic, _encoded(view))

    def put_encoded(self, topic: str, encoded: _Encoded) -> None:
        self._waiting[topic] = encoded
        self._arrived.set()

    async def wait(self) -> None:
        await self._arrived.wait()

    def take(self) -> str:
        """Make one message of all that waits. Its `now` lets the page run clocks without trusting its own."""
        waiting, self._waiting = self._waiting, {}
        self._arrived.clear()
        topics = ",".join(f"{json.dumps(topic)}:{encoded()}" for topic, encoded in waiting.items())
        return f'{{"now":{time.time()},"topics":{{{topics}}}}}'


class Noticeboard:
    """It holds topics that several browsers follow. A newcomer gets them all."""

    def __init__(self) -> None:
        self._notices: dict[str, _Encoded] = {}
        self._readers: list[Outbox] = []

    @property
    def has_readers(self) -> bool:
        return bool(self._readers)

    def post(self, topic: str, view: View) -> None:
        encoded = self._notices[topic] = _encoded(view)
        for outbox in self._readers:
            outbox.put_encoded(topic, encoded)

    def remove(self, topic: str) -> None:
        self.post(topic, lambda: None)
        del self._notices[topic]

    @contextmanager
    def reading(self, outbox: Outbox) -> Iterator[None]:
        for topic, encoded in self._notices.items():
            outbox.put_encoded(topic, encoded)
        self._readers.append(outbox)
        try:
            yield
        finally:
            self._readers.remove(outbox)
