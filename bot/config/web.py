"""The config's [web] table."""

import re
from ipaddress import ip_address
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from bot.config.server import check_variable_name, read_password
from bot.config.values import ConfigPath, Flag, Section, Texts
from engine.errors import InputError

DEFAULT_PORT = 8642
MIN_TOKEN_CHARACTERS = 16


class WebSettings(Section):
    enabled: Flag = True
    host: str = "127.0.0.1"
    port: Annotated[int, Field(ge=0, lt=1 << 16, strict=True)] = DEFAULT_PORT
    """The page's port. If it is 0 or already in use, any free port is taken."""
    token_env: str | None = None
    token_file: ConfigPath | None = None
    allowed_hosts: Texts = ()
    """The host names by which browsers may reach the page, besides `localhost` and IP addresses."""
    play: Flag = True
    """Whether visitors may start matches."""

    @field_validator("host")
    @classmethod
    def _check_host(cls, host: str) -> str:
        host = host.strip().strip("[]").lower()
        try:
            return str(ip_address("127.0.0.1" if host == "localhost" else host))
        except ValueError:
            raise ValueError(f"should be an IP address such as 127.0.0.1 or 0.0.0.0, not {host!r:.60}") from None

    @field_validator("token_env")
    @classmethod
    def _check_variable(cls, name: str | None) -> str | None:
        return name and check_variable_name(name)

    @field_validator("allowed_hosts")
    @classmethod
    def _check_names(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        for name in names:
            if not re.fullmatch(r"[\w.-]{1,253}", name.strip(), re.ASCII):
                raise ValueError(f"should be host names without scheme, port or wildcard, not {name!r:.60}")
        return tuple(name.strip().lower().rstrip(".") for name in names)

    @model_validator(mode="after")
    def _check_token(self) -> Self:
        if self.token_env and self.token_file:
            raise ValueError("give token_env or token_file, not both")
        if self.enabled and not (self.token_env or self.token_file):
            if not self.is_loopback:
                raise ValueError(f'host = "{self.host}" is beyond loopback, which needs token_env or token_file')
            if self.allowed_hosts:
                raise ValueError("allowed_hosts lets other machines in, which needs token_env or token_file")
        return self

    @property
    def is_loopback(self) -> bool:
        return ip_address(self.host).is_loopback

    def token(self) -> str | None:
        token = read_password(self.token_env, self.token_file, "web token") if self.enabled else None
        if token and len(token) < MIN_TOKEN_CHARACTERS:
            raise InputError(f"web token: it should have at least {MIN_TOKEN_CHARACTERS} characters")
        return token
