"""Carries the daemon's status and events to the broker, and commands back, through any number of outages."""

import asyncio
import logging
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from aiomqtt import Client, MqttError, Will

from bot.config.advice import broker_advice
from bot.config.operations import MqttSettings
from bot.daemon.daemon import Daemon
from bot.services.mqtt.commands import Responder
from bot.services.mqtt.connection import COMMAND, EVENTS, REPLY, STATUS, BrokerConnection, connected, subscribe
from bot.services.mqtt.payloads import Fields, encode, event_fields, status_fields
from engine.errors import InputError

MAX_WAITING = 1000
"""The most messages that each of the queues of decisions, other events and replies holds. The oldest are dropped."""
FIRST_WAIT_SECONDS = 0.5
LONGEST_WAIT_SECONDS = 30
STEADY_SECONDS = 5
"""After a connection that lasted this long, the wait before reconnecting starts again from its shortest."""
STATUS_POLL_SECONDS = 1
FAREWELL_SECONDS = 2

log = logging.getLogger(__name__)


class Bridge:
    def __init__(
        self, daemon: Daemon, settings: MqttSettings, problems: Callable[[], list[str]], capacity: int = MAX_WAITING
    ) -> None:
        self.problem: str | None = "not connected yet"
        self.dropped = 0
        self._daemon = daemon
        self._settings = settings
        self._problems = problems
        self._responder = Responder(daemon, settings.commands)
        self._replies: deque[Fields] = deque(maxlen=capacity)
        # Decisions have a queue of their own, so that in an outage they cannot push out a match's result.
        self._decisions: deque[Fields] = deque(maxlen=capacity)
        self._events: deque[Fields] = deque(maxlen=capacity)
        self._changed = asyncio.Event()
        self._has_ended = False
        self._may_subscribe = True
        self._connected_at: float | None = None

    async def listen(self, daemon: Daemon) -> None:
        with daemon.stream.subscribe() as events:
            async with asyncio.TaskGroup() as tasks:
                calling = tasks.create_task(self._keep_connected())
                sequence = 0
                async for event in events:
                    if fields := event_fields(event):
                        sequence += 1
                        queue = self._decisions if fields["event"] == "decision" else self._events
                        self._put(queue, fields | {"sequence": sequence})
                self._has_ended = True
                self._changed.set()
                await asyncio.wait([calling], timeout=0 if self.problem else FAREWELL_SECONDS)
                calling.cancel()

    def _put(self, queue: deque[Fields], fields: Fields) -> None:
        self.dropped += len(queue) == queue.maxlen
        queue.append(fields)
        self._changed.set()

    def _topic(self, *names: str) -> str:
        return "/".join((self._settings.topic, *names))

    async def _keep_connected(self) -> None:
        wait_seconds, said = FIRST_WAIT_SECONDS, None
        while not self._has_ended:
            self._connected_at = None
            try:
                await self._connect_once()
            except* (MqttError, InputError, OSError) as errors:
                said = None if self.problem is None else said
                self.problem = str(errors.exceptions[0])
                if said != (said := self.problem):
                    advice = "" if self._connected_at else f". {broker_advice(self._settings, errors.exceptions[0])}"
                    log.warning("No MQTT broker at %s (%s); trying again%s", self._settings.address, said, advice)
            if self._connected_at and time.monotonic() - self._connected_at > STEADY_SECONDS:
                wait_seconds = FIRST_WAIT_SECONDS
            if not self._has_ended:
                await asyncio.sleep(wait_seconds)
            wait_seconds = min(2 * wait_seconds, LONGEST_WAIT_SECONDS)

    async def _connect_once(self) -> None:
        will = Will(self._topic(STATUS), encode({"online": False, "mode": "lost"}), qos=1, retain=True)
        # The client id is always the same. The broker therefore drops our old connection, and publishes its last will,
        # before the new connection publishes anything.
        identifier = f"rollgammon-{self._settings.topic}".replace("/", "-")
        async with connected(self._settings, identifier, will) as client, asyncio.TaskGroup() as tasks:
            reading = tasks.create_task(self._read(client))
            await self._subscribe(client)
            log.info("Connected to the MQTT broker at %s", self._settings.address)
            self.problem, self._connected_at = None, time.monotonic()
            await self._write(client, reading)
            reading.cancel()

    async def _subscribe(self, client: Client) -> None:
        """Subscribes to the topic of commands.

        With commands off, we subscribe only in order to refuse them, and do not try again after a failure.
        """
        if self._settings.commands:
            await subscribe(client, self._topic(COMMAND))
        elif self._may_subscribe:
            # This is cleared first, because some brokers refuse a subscription by hanging up.
            self._may_subscribe = False
            with suppress(MqttError):
                await subscribe(client, self._topic(COMMAND))
                self._may_subscribe = True

    async def _read(self, client: Client) -> None:
        async for message in client.messages:
            # An empty message is how a retained one is cleared.
            if isinstance(message.payload, bytes) and message.payload:
                self._put(self._replies, await self._responder.answer(message.payload, message.retain))

    async def _write(self, client: BrokerConnection, reading: asyncio.Task[None]) -> None:
        """Publishes the queued messages and the status, until the daemon has stopped and everything is sent."""
        published = None
        # A failure of the reader cancels this task, but aiomqtt's waits can swallow that cancellation.
        while not reading.done():
            self._changed.clear()
            is_last = self._has_ended
            await self._empty_queues(client)
            if published != (published := status_fields(self._daemon.status(), self._problems())):
                await client.publish(self._topic(STATUS), encode(published), qos=1, retain=True)
                client.needs_will = bool(published["online"])
            if is_last:
                return
            with suppress(TimeoutError):
                async with asyncio.timeout(STATUS_POLL_SECONDS):
                    await self._changed.wait()

    async def _empty_queues(self, client: Client) -> None:
        """Publishes the messages that are queued now and no later ones, so that the status gets its turn.

        A message stays in its queue until it has been sent.
        """
        for _ in range(len(self._replies) + len(self._events) + len(self._decisions)):
            waiting = [queue for queue in (self._events, self._decisions) if queue]
            queue = self._replies or min(waiting, key=lambda queue: queue[0]["sequence"])
            fields = queue[0]
            topic = self._topic(REPLY) if queue is self._replies else self._topic(EVENTS, fields["event"])
            await client.publish(topic, encode(fields), qos=0 if queue is self._decisions else 1)
            if queue[0] is fields:
                queue.popleft()
