"""Passes the daemon's events to its listeners, such as the log, the records, MQTT and the page.

Each listener has a bounded queue, so none of them can delay a move.
"""

import asyncio
import logging
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Self

from bot.daemon.events import Event, Thinking

log = logging.getLogger(__name__)


class Subscription:
    """One listener's queue of events, to be read with `async for`. It ends when the daemon has stopped and
    it is empty.
    """

    def __init__(self, capacity: int, progress: bool) -> None:
        self.wants_progress = progress
        self.dropped = 0
        """How many events were lost, oldest first, because the subscriber fell behind."""
        self._events: deque[Event] = deque(maxlen=capacity)
        self._left_in_batch = 0
        self._arrived = asyncio.Event()
        self._is_closed = False

    def put(self, event: Event) -> None:
        if isinstance(event, Thinking) and 2 * len(self._events) >= (self._events.maxlen or 0):
            return  # progress is soon out of date, so it never pushes out anything else
        self.dropped += len(self._events) == self._events.maxlen
        self._events.append(event)
        self._arrived.set()

    def close(self) -> None:
        self._is_closed = True
        self._arrived.set()

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Event:
        """Returns the next event. Other tasks run between batches, and a batch is all that was waiting when it began.

        One turn of the event loop can publish events for every match, so a subscriber that gave way after each event
        would fall ever further behind.
        """
        if not self._left_in_batch:
            while not self._events:
                if self._is_closed:
                    raise StopAsyncIteration
                self._arrived.clear()
                await self._arrived.wait()
            await asyncio.sleep(0)  # lets the bot's answers go to their servers before listeners hear of them
            self._left_in_batch = len(self._events)
        self._left_in_batch -= 1
        return self._events.popleft()

    def take_waiting(self) -> list[Event]:
        """Removes and returns all the events that have arrived, for a subscriber that works in batches."""
        events = list(self._events)
        self._events.clear()
        self._left_in_batch = 0
        return events


class Stream:
    """Hands each published event to every subscription. It may only be used on the event loop's thread."""

    def __init__(self) -> None:
        self.closed = asyncio.Event()
        self._subscriptions: list[Subscription] = []
        self._counters: list[Callable[[Event], None]] = []

    def publish(self, event: Event) -> None:
        """Counts the event, and queues it for each subscriber. It never waits, and runs no subscriber's code."""
        for count in self._counters:
            try:
                count(event)
            except Exception:
                log.exception("An event could not be counted")
        for subscription in self._subscriptions:
            if subscription.wants_progress or not isinstance(event, Thinking):
                subscription.put(event)

    @contextmanager
    def counting(self, count: Callable[[Event], None]) -> Iterator[None]:
        """Calls `count` as each event is published, so that it misses none. It must take no more than microseconds."""
        self._counters.append(count)
        try:
            yield
        finally:
            self._counters.remove(count)

    @contextmanager
    def subscribe(self, capacity: int = 10_000, progress: bool = False) -> Iterator[Subscription]:
        subscription = Subscription(capacity, progress)
        if self.closed.is_set():
            subscription.close()
        self._subscriptions.append(subscription)
        try:
            yield subscription
        finally:
            self._subscriptions.remove(subscription)

    def close(self) -> None:
        self.closed.set()
        for subscription in self._subscriptions:
            subscription.close()
