"""Connects to the MQTT broker, and names the topics that are used there."""

import asyncio
import logging
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any

from aiomqtt import Client, MqttError, Will

from bot.config.operations import MqttSettings

STATUS, EVENTS, COMMAND, REPLY = "status", "events", "command", "reply"
"""The names of the subtopics below the configured topic."""
MAX_INCOMING = 1000
CLOSE_SECONDS = 0.5

# This logger is silent and has no parent. Every failure is also raised, and whoever catches it reports it once.
_SILENT = logging.Logger("mqtt", logging.CRITICAL + 1)


class BrokerConnection(Client):
    needs_will = False
    """While this is set, `leave` sends no DISCONNECT, so that the broker publishes our last will and does not discard
    it.
    """

    async def leave(self) -> None:
        if self.needs_will and isinstance(link := self._client.socket(), socket.socket):
            with suppress(OSError):
                link.shutdown(socket.SHUT_RDWR)
        with suppress(MqttError, TimeoutError):
            async with asyncio.timeout(CLOSE_SECONDS):
                await self.__aexit__(None, None, None)

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        """Replaces aiomqtt's callback by one that checks that the socket is still open.

        aiomqtt starts to watch a socket one turn of the event loop later. By then its descriptor may be closed, or may
        belong to another socket.
        """

        def write() -> None:
            try:
                client.loop_write()
            except Exception as error:
                if not self._disconnected.done():
                    self._disconnected.set_exception(error)

        def watch() -> None:
            if sock.fileno() >= 0:
                self._loop.add_writer(sock.fileno(), write)

        self._loop.call_soon_threadsafe(watch)


@asynccontextmanager
async def connected(
    settings: MqttSettings, identifier: str, will: Will | None = None
) -> AsyncIterator[BrokerConnection]:
    """Yields a connection to the broker.

    It raises MqttError, or InputError if the password or a certificate cannot be read.
    """
    password, tls = await asyncio.to_thread(lambda: (settings.password(), settings.tls_context()))
    client = BrokerConnection(
        settings.host,
        settings.broker_port,
        username=settings.username,
        password=password,
        tls_context=tls,
        identifier=identifier,
        clean_session=True,  # otherwise commands that were sent while we were away would be run late
        will=will,
        keepalive=settings.keepalive_seconds,
        timeout=min(10, 2 * settings.keepalive_seconds),
        max_queued_incoming_messages=MAX_INCOMING,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        logger=_SILENT,
    )
    client.needs_will = will is not None
    try:
        yield await client.__aenter__()
    finally:
        # This also runs after a failure to connect, when aiomqtt would leave the socket to a silent broker open.
        await client.leave()


async def subscribe(client: Client, topic: str) -> None:
    [granted] = await client.subscribe(topic, qos=1)
    if getattr(granted, "is_failure", False):
        raise MqttError(f"the broker does not let us subscribe to {topic}")
