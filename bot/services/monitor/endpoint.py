"""Serves /health and /metrics. It runs on the daemon's own event loop, so a daemon that is stuck does not answer."""

import json
import logging
import os
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from contextlib import asynccontextmanager
from dataclasses import dataclass
from http import HTTPStatus
from ipaddress import ip_address

from websockets.asyncio.server import ServerConnection, serve
from websockets.datastructures import Headers
from websockets.http11 import Request, Response

from bot.config.operations import MonitorSettings
from bot.daemon.daemon import Status
from bot.services.http_rules import OwnHosts, drop_body_for_head
from engine.errors import InputError


@dataclass(frozen=True, slots=True)
class Health:
    is_healthy: bool
    """Whether the bot is logged in somewhere, or is away on its operator's orders.

    A failed cluster, disk or broker is listed as a problem, but does not make the bot unhealthy.
    """
    problems: list[str]


def health_of(status: Status, others: Mapping[str, str | None]) -> Health:
    """Judges the daemon's health. `others` maps the name of each further part to its problem, or to None."""
    down = [server for server in status.servers if server.state != "online"]
    if status.mode != "running":
        down = [server for server in down if server.state != "closed"]
    problems = [f"{one.server} is {one.state}" + f": {one.detail}" * bool(one.detail) for one in down]
    problems += status.problems
    parts = {"cluster": status.cluster.problem, **others}
    problems += (f"{part}: {problem}" for part, problem in parts.items() if problem)
    return Health(status.mode != "stopped" and len(down) < len(status.servers), problems)


REQUEST_SECONDS = 10
"""The time allowed for a request and its answer. A busy daemon builds the answer in small steps between other work."""
METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"

# This logger is silent and has no parent. Otherwise each probe of the port would be logged as a failed handshake.
_SILENT = logging.Logger("monitor", logging.CRITICAL + 1)


@asynccontextmanager
async def serving(
    settings: MonitorSettings, health: Callable[[], Health], metrics: Callable[[], Awaitable[str]]
) -> AsyncIterator[None]:
    """Serves /health and /metrics while the block runs. It raises InputError if it cannot listen on the address."""

    async def answer(connection: ServerConnection, request: Request) -> Response:
        if objection := _objection(settings, request.headers):
            return connection.respond(HTTPStatus.FORBIDDEN, f"{objection}\n")
        path = request.path.partition("?")[0]
        if path == "/metrics":
            status, text, kind = HTTPStatus.OK, await metrics(), METRICS_TYPE
        elif path == "/health":
            now = health()
            status, kind = HTTPStatus.OK if now.is_healthy else HTTPStatus.SERVICE_UNAVAILABLE, "application/json"
            text = json.dumps({"version": 1, "healthy": now.is_healthy, "problems": now.problems}) + "\n"
        else:
            return connection.respond(HTTPStatus.NOT_FOUND, "There are /health and /metrics.\n")
        response = connection.respond(status, text)
        del response.headers["Content-Type"]
        response.headers["Content-Type"] = kind
        return response

    try:
        server = await serve(
            ServerConnection.close,  # never reached: every request gets a plain HTTP answer
            settings.host,
            settings.port,
            process_request=answer,
            process_response=drop_body_for_head,
            open_timeout=REQUEST_SECONDS,
            server_header=None,
            logger=_SILENT,
        )
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error
        raise InputError(f"monitor: cannot listen on {settings.host}:{settings.port}: {cause}") from None
    async with server:
        yield


def _objection(settings: MonitorSettings, headers: Headers) -> str | None:
    is_open = not _is_loopback(settings.host)
    names = [name.lower().rstrip(".") for name in (settings.host, *settings.allowed_hosts)]
    hosts = OwnHosts(names, any_address=is_open)
    # On an open address with no allowed_hosts, we cannot know by which names the network calls us. A load balancer may
    # send no Host at all, which a browser never does.
    any_name_will_do = (is_open and not settings.allowed_hosts) or "Host" not in headers
    if not (any_name_will_do or hosts.are_addressed(headers)):
        return "This host name is not among the config's monitor.allowed_hosts."
    return None if hosts.are_the_origin(headers) else "Other sites may not use the monitor."


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower().rstrip(".") == "localhost"
