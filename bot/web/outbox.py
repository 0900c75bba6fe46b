"""Holds the messages that are waiting to be sent to browsers.

A topic is a named part of what the page shows, and a view is its content as JSON. Only the newest view of each topic is
kept, so a slow browser delays nothing.
"""

import asyncio
import json
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache

View = Callable[[], object]
"""A function that builds a view. It is called only when a browser is ready, so an unseen view costs nothing."""
_Encoded = Callable[[], str]


def _encoded(view: View) -> _Encoded:
    return cache(lambda: json.dumps(view(), separators=(",", ":")))


class BrowserOutbox:
    """The views that are waiting to be sent to one browser."""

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
        """Joins all waiting views into one message.

        Its `now` lets the page run clocks without trusting the browser's time.
        """
        waiting, self._waiting = self._waiting, {}
        self._arrived.clear()
        topics = ",".join(f"{json.dumps(topic)}:{encoded()}" for topic, encoded in waiting.items())
        return f'{{"now":{time.time()},"topics":{{{topics}}}}}'


class Broadcaster:
    """Sends topics to all the browsers that follow them. A browser that joins gets the newest view of each."""

    def __init__(self) -> None:
        self._notices: dict[str, _Encoded] = {}
        self._readers: list[BrowserOutbox] = []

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
    def reading(self, outbox: BrowserOutbox) -> Iterator[None]:
        for topic, encoded in self._notices.items():
            outbox.put_encoded(topic, encoded)
        self._readers.append(outbox)
        try:
            yield
        finally:
            self._readers.remove(outbox)
