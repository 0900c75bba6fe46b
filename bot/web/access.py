"""Who may reach the page. Any web site that the operator visits can make their browser call loopback."""

import hmac
from ipaddress import ip_address
from urllib.parse import urlsplit

from websockets.datastructures import Headers

from bot.web.settings import WebSettings


class Access:
    def __init__(self, settings: WebSettings) -> None:
        """InputError if the token cannot be read."""
        self._settings = settings
        self._token = settings.token()

    def objection(self, headers: Headers) -> str | None:
        """A request without an Origin is not another site's script."""
        hosts, origins = headers.get_all("Host"), headers.get_all("Origin")
        if len(hosts) != 1 or not self._is_ours(_host_name(hosts[0])):
            return "This host name is not among the config's web.allowed_hosts."
        if not all(self._is_same_site(origin, hosts[0]) for origin in origins):
            return "Other sites may not use this page."
        return None

    def admits(self, token: str) -> bool:
        return self._token is None or hmac.compare_digest(token.strip().encode(), self._token.encode())

    def _is_ours(self, name: str) -> bool:
        """A stranger can point a name of their own at our address, but cannot serve a page from the address itself."""
        try:
            return ip_address(name).is_loopback or self._token is not None
        except ValueError:
            return name == "localhost" or name in self._settings.allowed_hosts

    def _is_same_site(self, origin: str, host: str) -> bool:
        scheme, _, authority = origin.lower().partition("://")
        # A proxy in front may have put its own Host in place of the browser's.
        is_proxied = _host_name(authority) in self._settings.allowed_hosts
        return scheme in ("http", "https") and (authority == host.lower() or is_proxied)


def _host_name(authority: str) -> str:
    try:
        parts = urlsplit(f"//{authority}")
    except ValueError:
        return ""
    return (parts.hostname or "").rstrip(".") if parts.netloc == authority and "@" not in authority else ""
