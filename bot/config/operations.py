"""The config's [mqtt], [monitor] and [web] tables, through which an operator watches and controls the daemon."""

import re
import ssl
from ipaddress import ip_address
from typing import Annotated, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from bot.config.server import check_variable_name, read_password
from bot.config.thinking import ExistingFile
from bot.config.values import ConfigPath, Flag, Section, Texts
from engine.errors import InputError


def _host(host: str) -> str:
    """Checks a host's name or address. The error does not show the value, which may be a URL with a password in it."""
    host = host.strip().removeprefix("[").removesuffix("]")
    is_name = re.fullmatch(r"([\w-]{1,63}\.)*[\w-]{1,63}\.?", host, re.ASCII) and len(host) <= 253
    if not (is_name or re.fullmatch(r"[\da-fA-F]*:[\da-fA-F]*:[\da-fA-F:.]*", host)):
        raise ValueError("should be a host's name or address alone, without a scheme or a port")
    return host


def _topic(topic: str) -> str:
    if len(topic) > 100 or not re.fullmatch(r"[\w.-]+(/[\w.-]+)*", topic, re.ASCII):
        raise ValueError(f"should be words of letters, digits, _, . or - joined by /, not {topic!r:.50}")
    return topic


_Host = Annotated[str, AfterValidator(_host)]
_Port = Annotated[int, Field(ge=1, le=65535, strict=True)]


class MqttSettings(Section):
    host: _Host = "127.0.0.1"
    port: _Port | None = None
    topic: Annotated[str, AfterValidator(_topic)] = "rollgammon"
    commands: Flag = False
    username: str | None = Field(None, min_length=1, max_length=256)
    password_env: Annotated[str, AfterValidator(check_variable_name)] | None = None
    password_file: ConfigPath | None = None
    tls: Flag = False
    ca_file: ExistingFile | None = None
    cert_file: ExistingFile | None = None
    key_file: ExistingFile | None = None
    keepalive_seconds: int = Field(30, ge=1, le=3600, strict=True)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.password_env and self.password_file:
            raise ValueError("give password_env or password_file, not both")
        if (self.password_env or self.password_file) and not self.username:
            raise ValueError("a password needs a username")
        if (self.ca_file or self.cert_file) and not self.tls:
            raise ValueError("certificates need tls = true")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        return self

    @property
    def broker_port(self) -> int:
        return self.port or (8883 if self.tls else 1883)

    @property
    def address(self) -> str:
        return f"{self.host}:{self.broker_port}"

    def password(self) -> str | None:
        return read_password(self.password_env, self.password_file, "mqtt")

    def tls_context(self) -> ssl.SSLContext | None:
        """Returns a TLS context that checks the broker's certificate and name, or None if TLS is off.

        Raises InputError if a certificate file cannot be used.
        """
        if not self.tls:
            return None
        file = self.ca_file
        try:
            context = ssl.create_default_context(cafile=file)
            if file := self.cert_file:
                context.load_cert_chain(file, self.key_file, password="")  # never prompt for a password
        except OSError as error:
            raise InputError(f"mqtt: cannot use {file} as a PEM certificate: {error.strerror}") from None
        return context


class MonitorSettings(Section):
    host: _Host = "127.0.0.1"
    port: _Port = 9642
    allowed_hosts: tuple[_Host, ...] = ()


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
