"""The config's [mqtt] and [monitor] tables."""

import re
import ssl
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from bot.config.server import check_variable_name, read_password
from bot.config.thinking import ExistingFile
from bot.config.values import ConfigPath, Flag, Section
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
