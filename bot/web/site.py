"""The page's server, which runs as a listener of the daemon: who may reach it, its files and its WebSocket."""

import asyncio
import hmac
import logging
import os
import socket
import sys
import threading
import webbrowser
from collections.abc import Collection
from contextlib import suppress
from http import HTTPStatus
from ipaddress import ip_address
from pathlib import Path

from websockets.asyncio.server import ServerConnection, serve
from websockets.datastructures import Headers
from websockets.exceptions import ConnectionClosed
from websockets.http11 import Request, Response

from bot.config.operations import WebSettings
from bot.daemon.daemon import Daemon
from bot.services.http_rules import OwnHosts, drop_body_for_head
from bot.services.records.review_thread import review_thread
from bot.web.analysis import Studies
from bot.web.browser import FRAME_SECONDS, Browser, SiteParts
from bot.web.history import History
from bot.web.imports import MAX_FILE_BYTES, Imports
from bot.web.outbox import Broadcaster
from bot.web.play.lobby import PAUSE_SECONDS, PageLobby
from bot.web.play.saved import SavedPageMatch
from bot.web.play.terms import Terms, choices_view
from bot.web.requests import Hello, read_request
from bot.web.reviews import Reviews
from bot.web.views import Json
from bot.web.watch import Watch, status_view
from engine.errors import InputError

SOCKET_PATH = "/socket"
MAX_BROWSERS = 64
MAX_REQUEST_BYTES = 1 << 17
HELLO_SECONDS = 10
STATUS_SECONDS = 0.5
CLOSE_SECONDS = 0.5
SAVE_SECONDS = 0.7
"""How long a daemon that stops waits for the matches to be written, and then for the rollouts."""
WRONG_TOKEN, TOO_MANY = 4401, 4429
"""WebSocket close codes of our own, which the page turns into messages."""

log = logging.getLogger(__name__)
# websockets logs every plain HTTP request and every dropped connection, neither of which matters to an operator.
_library_log = logging.getLogger(f"{__name__}.websockets")
_library_log.setLevel(logging.CRITICAL)


class Site:
    """The page's HTTP and WebSocket server."""

    def __init__(
        self,
        settings: WebSettings,
        usual: Terms | None = None,
        seed: int | None = None,
        pause_seconds: float = PAUSE_SECONDS,
    ) -> None:
        """`usual` fills in the form for a new match. A token that cannot be read raises InputError."""
        self.address: str | None = None
        """The page's URL. It is None until the daemon runs, and stays so if no port could be opened."""
        self.visited = asyncio.Event()
        self._settings = settings
        self._usual = usual or Terms()
        self._seed = seed
        self._pause_seconds = pause_seconds
        self._access = Access(settings)
        self._files = Files()
        self._browsers = 0
        self._parts: SiteParts

    def invite(self, terms: Terms) -> str:
        """Returns the URL of a new match, which begins when the URL is opened."""
        return f"{self.address}#play/{self._parts.lobby.reserve(terms).key}"

    def unfinished(self, terms: Terms, fields: Collection[str]) -> tuple[str, SavedPageMatch] | None:
        """Returns the latest unfinished match that agrees with these fields of the terms, together with its URL."""
        saved = self._parts.lobby.latest_like(terms, fields)
        return (f"{self.address}#play/{saved.key}", saved) if saved else None

    async def serve(self, daemon: Daemon) -> None:
        if (listening := self._listen()) is None:
            return
        broadcaster = Broadcaster()
        with listening, daemon.stream.subscribe(progress=True) as events, review_thread(daemon) as thread:
            async with asyncio.TaskGroup() as tasks:
                lobby = PageLobby(daemon, tasks, thread, self._seed, self._pause_seconds)
                reviews, studies = Reviews(daemon, thread), Studies(daemon, broadcaster)
                imports = Imports(daemon, thread, lobby, reviews, broadcaster)
                self._parts = SiteParts(
                    daemon, broadcaster, lobby, History(daemon), reviews, imports, studies, thread, self._settings.play
                )
                polling = tasks.create_task(self._poll())
                server = await serve(
                    self._attend,
                    sock=listening,
                    process_request=self._route,
                    process_response=drop_body_for_head,
                    server_header=None,
                    compression=None,
                    max_size=MAX_REQUEST_BYTES,
                    close_timeout=CLOSE_SECONDS,
                    logger=_library_log,
                )
                try:
                    watch = Watch(broadcaster)
                    async for first in events:
                        for event in (first, *events.take_waiting()):
                            watch.note(event)
                    lobby.close()
                    if self._browsers:
                        await asyncio.sleep(3 * FRAME_SECONDS)  # lets the last messages reach the browsers
                finally:
                    polling.cancel()
                    lobby.close()
                    server.close()
                    imports.stop()
                    await lobby.store.written(SAVE_SECONDS)
                    await studies.close(SAVE_SECONDS)
                    with suppress(TimeoutError):  # browsers open spare connections and leave them silent
                        await asyncio.wait_for(server.wait_closed(), 2 * CLOSE_SECONDS)

    def _listen(self) -> socket.socket | None:
        host, wanted = self._settings.host, self._settings.port
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        for port in dict.fromkeys((wanted, 0)):
            try:
                listening = socket.create_server((host, port), family=family)
            except OSError as error:
                cause = (error.strerror or str(error)).partition(" (")[0]
                outcome = "taking a free one" if port else "playing on without the page"
                log.warning("The page cannot use port %d of %s (%s): %s", port, host, cause, outcome)
                continue
            name = "localhost" if ip_address(host).is_unspecified else f"[{host}]" if ":" in host else host
            self.address = f"http://{name}:{listening.getsockname()[1]}/"
            log.info("The page is at %s", self.address, extra={"fields": {"event": "web", "address": self.address}})
            return listening
        return None

    async def _poll(self) -> None:
        parts, shown = self._parts, None
        unfinished: list[Json] = []
        daemon = parts.daemon
        parts.broadcaster.post(
            "choices", lambda: choices_view(self._usual, daemon.config.controls) if parts.may_play else None
        )
        parts.broadcaster.post("limits", lambda: {"file_bytes": MAX_FILE_BYTES})
        parts.broadcaster.post("unfinished", list)
        while True:
            if shown != (shown := status_view(daemon.status())):
                parts.broadcaster.post("status", shown.copy)
            parts.lobby.tidy()
            if parts.may_play and unfinished != (unfinished := parts.lobby.unfinished_view()):
                parts.broadcaster.post("unfinished", unfinished.copy)
            await asyncio.sleep(STATUS_SECONDS)

    def _route(self, _: ServerConnection, request: Request) -> Response | None:
        if objection := self._access.objection(request.headers):
            return refusal(HTTPStatus.FORBIDDEN, objection)
        path = request.path.partition("?")[0]
        return None if path == SOCKET_PATH else self._files.response(path)

    async def _attend(self, connection: ServerConnection) -> None:
        try:
            hello = read_request(await asyncio.wait_for(connection.recv(), HELLO_SECONDS))
        except (InputError, TimeoutError, ConnectionClosed):
            return
        if not isinstance(hello, Hello) or not self._access.admits(hello.token):
            await connection.close(WRONG_TOKEN, "a token is needed")
        elif self._browsers >= MAX_BROWSERS:
            await connection.close(TOO_MANY, "too many browsers")
        else:
            self._browsers += 1
            self.visited.set()
            try:
                await Browser(connection, self._parts).attend()
            finally:
                self._browsers -= 1


class Access:
    """Decides who may reach the page."""

    def __init__(self, settings: WebSettings) -> None:
        """Reads the page's token, if it has one. It raises InputError if the token cannot be read."""
        self._token = settings.token()
        self._hosts = OwnHosts(settings.allowed_hosts, any_address=self._token is not None)

    def objection(self, headers: Headers) -> str | None:
        if not self._hosts.are_addressed(headers):
            return "This host name is not among the config's web.allowed_hosts."
        if not self._hosts.are_the_origin(headers):
            return "Other sites may not use this page."
        return None

    def admits(self, token: str) -> bool:
        return self._token is None or hmac.compare_digest(token.strip().encode(), self._token.encode())


_FOLDER = Path(__file__).with_name("static")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_POLICY = (
    "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; object-src 'none'; "
    "require-trusted-types-for 'script'"
)


class Files:
    """The page's static files. They are read once, so that no request names a path on the disk."""

    def __init__(self) -> None:
        self._files = {
            f"/{path.relative_to(_FOLDER).as_posix()}": (_TYPES[path.suffix], path.read_bytes())
            for path in _FOLDER.rglob("*")
            if path.suffix in _TYPES
        }
        self._files["/"] = self._files["/index.html"]

    def response(self, path: str) -> Response:
        if path not in self._files:
            return refusal(HTTPStatus.NOT_FOUND, "There is no such page.")
        return _response(HTTPStatus.OK, *self._files[path])


def refusal(status: HTTPStatus, reason: str) -> Response:
    return _response(status, "text/plain", f"{reason}\n".encode())


def _response(status: HTTPStatus, media_type: str, body: bytes) -> Response:
    headers = {
        "Content-Type": f"{media_type}; charset=utf-8",
        "Content-Length": str(len(body)),
        "Content-Security-Policy": _POLICY,
        "X-Content-Type-Options": "nosniff",
        "Referrer-Policy": "no-referrer",
        "Cache-Control": "no-cache",
        "Connection": "close",
    }
    return Response(status.value, status.phrase, Headers(headers), body)


def open_in_browser(address: str) -> None:
    """Opens the address without waiting. With no screen it does nothing, as a text browser would take the terminal."""
    if sys.platform != "linux" or any(os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")):
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
