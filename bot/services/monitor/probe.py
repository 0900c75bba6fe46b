"""Fetches the health check or the metrics from a running daemon's monitor port."""

from contextlib import closing
from http.client import HTTPConnection

from bot.config.operations import MonitorSettings

MAX_ANSWER_BYTES = 1 << 23
_FROM_THIS_MACHINE = {"0.0.0.0": "127.0.0.1", "::": "::1"}


def fetch(settings: MonitorSettings, path: str, seconds: float = 5) -> str:
    """Returns the body of the answer, whatever its HTTP status. It raises OSError or HTTPException."""
    host = _FROM_THIS_MACHINE.get(settings.host, settings.host)
    with closing(HTTPConnection(host, settings.port, timeout=seconds)) as connection:
        connection.request("GET", path)
        return connection.getresponse().read(MAX_ANSWER_BYTES).decode(errors="replace")
