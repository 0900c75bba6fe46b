"""The MQTT client behind `ctl`: it sends a command, reads the status, or follows the events."""

import asyncio
import json
import secrets
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from aiomqtt import Client, MqttError

from bot.config.operations import MqttSettings
from bot.services.mqtt.connection import COMMAND, EVENTS, REPLY, STATUS, connected, subscribe
from bot.services.mqtt.payloads import Fields, encode

RECONNECT_SECONDS = 1


class NoAnswerError(Exception):
    """The broker or the daemon cannot be reached. The message is one line."""


async def send(settings: MqttSettings, command: Fields, seconds: float) -> Fields:
    """Sends a command to the daemon, and returns its reply."""
    name = secrets.token_hex(12)
    async with _asking(settings, seconds) as client:
        await subscribe(client, f"{settings.topic}/{REPLY}")
        await client.publish(f"{settings.topic}/{COMMAND}", encode({"id": name, **command}), qos=1)
        return await anext(reply async for reply in _objects(client) if reply.get("id") == name)


async def read_status(settings: MqttSettings, seconds: float) -> Fields:
    async with _asking(settings, seconds) as client:
        await subscribe(client, f"{settings.topic}/{STATUS}")
        return await anext(_objects(client))


async def watch(settings: MqttSettings, show: Callable[[Fields], None], warn: Callable[[str], None]) -> None:
    """Passes each status and event to `show`, until cancelled.

    It raises NoAnswerError if the first connection fails. After that it warns and reconnects.
    """
    has_connected = is_connected = False
    while True:
        try:
            async with connected(settings, _identifier()) as client:
                for topic in (f"{EVENTS}/#", STATUS):
                    await subscribe(client, f"{settings.topic}/{topic}")
                has_connected = is_connected = True
                async for fields in _objects(client):
                    show(fields)
        except MqttError as error:
            if not has_connected:
                raise _no_broker(settings, error) from None
            if is_connected:
                warn(f"lost the broker at {settings.address}; trying again")
            is_connected = False
        await asyncio.sleep(RECONNECT_SECONDS)


@asynccontextmanager
async def _asking(settings: MqttSettings, seconds: float) -> AsyncIterator[Client]:
    silent = "the broker"
    try:
        async with asyncio.timeout(seconds), connected(settings, _identifier()) as client:
            silent = f"the daemon on the topic {settings.topic}"
            yield client
    except MqttError as error:
        raise _no_broker(settings, error) from None
    except TimeoutError:
        raise NoAnswerError(f"no answer from {silent} at {settings.address} within {seconds:g} s") from None


async def _objects(client: Client) -> AsyncIterator[Fields]:
    """Yields the messages that are JSON objects, and skips anything else that somebody has published."""
    async for message in client.messages:
        try:
            fields = json.loads(message.payload)
        except (ValueError, RecursionError):
            continue
        if isinstance(fields, dict):
            yield fields


def _no_broker(settings: MqttSettings, error: MqttError) -> NoAnswerError:
    return NoAnswerError(f"cannot use the broker at {settings.address}: {error}")


def _identifier() -> str:
    return f"rollgammon-ctl-{secrets.token_hex(4)}"
