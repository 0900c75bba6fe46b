"""Checks the Host and Origin headers of requests to the page and the monitor.

Any web site that the operator visits can make their browser call a loopback address. It can also point a name of its
own at that address in order to read the answer, which is known as DNS rebinding.
"""

from collections.abc import Collection
from dataclasses import dataclass
from ipaddress import ip_address
from urllib.parse import urlsplit

from websockets.datastructures import Headers
from websockets.http11 import Request, Response


@dataclass(frozen=True, slots=True)
class OwnHosts:
    """The host names and addresses under which a listener expects to be called."""

    names: Collection[str]
    """The host names that are accepted besides `localhost`."""
    any_address: bool
    """Whether any IP address is accepted as the host, not only a loopback one. DNS rebinding needs a name."""

    def are_addressed(self, headers: Headers) -> bool:
        hosts = headers.get_all("Host")
        if len(hosts) != 1:
            return False
        name = _host_name(hosts[0])
        try:
            return ip_address(name).is_loopback or self.any_address
        except ValueError:
            return name == "localhost" or name in self.names

    def are_the_origin(self, headers: Headers) -> bool:
        """Whether the request comes from our own page, or has no Origin and so is not from another site's script."""
        return all(self._is_same_site(origin, headers.get_all("Host")) for origin in headers.get_all("Origin"))

    def _is_same_site(self, origin: str, hosts: list[str]) -> bool:
        scheme, _, authority = origin.lower().partition("://")
        # A proxy in front may have put its own Host in place of the browser's.
        is_proxied = _host_name(authority) in self.names
        return scheme in ("http", "https") and (authority in map(str.lower, hosts) or is_proxied)


def drop_body_for_head(_: object, request: Request, response: Response) -> None:
    """Empties the response to a HEAD request. It is meant as the `process_response` hook of websockets.

    Older releases of websockets refuse every method but GET, and their requests have no `method`.
    """
    if getattr(request, "method", "GET") == "HEAD":
        response.body = b""


def _host_name(authority: str) -> str:
    try:
        parts = urlsplit(f"//{authority}")
    except ValueError:
        return ""
    return (parts.hostname or "").rstrip(".") if parts.netloc == authority and "@" not in authority else ""
