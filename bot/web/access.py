"""Decides who may reach the page."""

import hmac

from websockets.datastructures import Headers

from bot.config.operations import WebSettings
from bot.services.http_rules import OwnHosts


class Access:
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
