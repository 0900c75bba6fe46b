"""Serves the page's static files. They are read once, so that no request names a path on the disk."""

from http import HTTPStatus
from pathlib import Path

from websockets.datastructures import Headers
from websockets.http11 import Response

_FOLDER = Path(__file__).with_name("static")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_POLICY = (
    "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; object-src 'none'; "
    "require-trusted-types-for 'script'"
)


class Files:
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
