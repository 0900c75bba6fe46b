"""`rollgammon check-config --connect`: one line for each server, the scheduler and the broker."""

import asyncio
import math
import secrets
from collections import defaultdict
from dataclasses import dataclass

from aiomqtt import MqttError

from bot.config.advice import Cause, broker_advice, cause_of
from bot.config.operations import MqttSettings
from bot.config.server import ServerConfig
from bot.config.settings import Config
from bot.config.thinking import ClusterSettings
from bot.daemon.connecting import server_failure
from bot.daemon.login_check import check_server
from bot.services.logs import printable
from bot.services.mqtt.connection import COMMAND, connected, subscribe
from engine.errors import InputError
from protocols.link import LinkError, LoginError


@dataclass(frozen=True, slots=True)
class _Finding:
    subject: str
    text: str
    exit_status: int = 0


async def check_connections(config: Config, seconds: float) -> int:
    """Tries each server, the scheduler and the broker, prints a line for each, and returns the exit status."""
    # Servers with the same address are tried one at a time, since a server may limit connections from one client.
    turns: dict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
    checks = [_server(server, config, seconds, turns[server.address]) for server in config.servers]
    if config.mqtt:
        checks.append(_broker(config.mqtt, seconds))
    if config.cluster.scheduler:
        import distributed  # noqa: F401 (slow, so before any time limit runs)

        checks.append(_cluster(config.cluster, seconds))
    exit_status = 0
    for task in [asyncio.create_task(check) for check in checks]:
        found = await task
        print(printable(f"{'FAILED' if found.exit_status else 'ok':7}{found.subject}: {found.text}"), flush=True)
        exit_status = max(exit_status, found.exit_status)
    return exit_status


async def _server(server: ServerConfig, config: Config, seconds: float, turn: asyncio.Lock) -> _Finding:
    subject = f"server {server.name}"
    try:
        async with turn:
            return _Finding(subject, await check_server(server, config.state_dir, seconds))
    except (LinkError, InputError) as error:
        return _Finding(subject, server_failure(server, error).removeprefix(f"{subject}: "), _exit_status(error))


async def _broker(mqtt: MqttSettings, seconds: float) -> _Finding:
    """Connects to the broker, but publishes nothing. Its client id is new, or a running daemon would be dropped."""
    # The keep-alive is shortened, because the client waits that long for TLS, on a thread that cannot be cancelled.
    hurried = mqtt.model_copy(update={"keepalive_seconds": math.ceil(seconds)})
    try:
        async with asyncio.timeout(seconds), connected(hurried, f"rollgammon-check-{secrets.token_hex(3)}") as client:
            if mqtt.commands:
                await subscribe(client, f"{mqtt.topic}/{COMMAND}")
    except (MqttError, InputError, OSError) as error:
        cause = str(error).removeprefix("mqtt: ") or f"timed out after {seconds:g} s"
        return _Finding("broker", f"{mqtt.address}: {cause}. {broker_advice(mqtt, error)}", _exit_status(error))
    return _Finding("broker", f"connected to {mqtt.address}")


async def _cluster(cluster: ClusterSettings, seconds: float) -> _Finding:
    from bot.cluster.check import ClusterError, check_cluster

    try:
        return _Finding("scheduler", await check_cluster(cluster, seconds))
    except ClusterError as error:
        return _Finding("scheduler", str(error), 1)


def _exit_status(error: Exception) -> int:
    """Returns 2 for a failure that trying again would not cure, as `run` does, and otherwise 1."""
    return 2 if isinstance(error, LoginError | InputError) or cause_of(error) is Cause.LOGIN else 1
