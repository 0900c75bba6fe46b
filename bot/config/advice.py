"""Works out why a connection failed, and advises the operator. The log and `check-config` show the advice."""

import errno
import re
from collections.abc import Iterator, Mapping
from enum import Enum, auto

from bot.config.operations import MqttSettings
from bot.config.server import ServerConfig


class Cause(Enum):
    """Why a connection to a server, a scheduler or a broker failed."""

    NO_PASSWORD = auto()
    BAD_INPUT = auto()
    LOGIN = auto()
    BAD_NAME = auto()
    NAME_TAKEN = auto()
    BANNED = auto()
    NO_GUESTS = auto()
    FORBIDDEN = auto()
    UNKNOWN_HOST = auto()
    REFUSED = auto()
    NO_ROUTE = auto()
    CERTIFICATE_DATES = auto()
    CERTIFICATE_NAME = auto()
    CERTIFICATE = auto()
    TLS = auto()
    BUSY = auto()
    PROTOCOL = auto()
    TIMEOUT = auto()
    OTHER = auto()


# A pattern for each cause. They are matched against the class names and messages of an error and of the errors that
# caused it, since libraries sometimes keep only the message, as asyncio does for a host with several addresses. The
# first pattern that matches decides.
_SIGNS = {
    Cause.NO_PASSWORD: r"the environment variable \w+ is not set",
    Cause.BAD_INPUT: r"\A(Input|Unreadable)Error:",
    Cause.NAME_TAKEN: r"username is already in use",
    Cause.BANNED: r"You are banned",
    Cause.NO_GUESTS: r"Due to ongoing abuse",
    Cause.BAD_NAME: r"Invalid username",
    Cause.LOGIN: r"refused the name|No account was found|Failed to log in|Not authori[sz]ed|[Bb]ad user ?name or pass",
    Cause.FORBIDDEN: r"does not let us subscribe",
    Cause.UNKNOWN_HOST: r"\bgaierror:",
    Cause.REFUSED: rf"\[Errno {errno.ECONNREFUSED}\]",
    Cause.NO_ROUTE: rf"\[Errno ({errno.ENETUNREACH}|{errno.EHOSTUNREACH}|{errno.EADDRNOTAVAIL})\]",
    Cause.CERTIFICATE_DATES: r"certificate (has expired|is not yet valid)",
    Cause.CERTIFICATE_NAME: r"certificate is not valid for",
    Cause.CERTIFICATE: r"CERTIFICATE_VERIFY_FAILED",
    Cause.TLS: r"\[SSL[:\]]|\bSSL\w*Error:",
    Cause.BUSY: r"HTTP (429|5\d\d)|Server unavailable",
    Cause.PROTOCOL: r"not answered the login|closed the connection|has ended|was lost|HTTP|\b(ConnectionReset|Memory|"
    r"CommClosed|StreamClosed|EOF)Error:",
    Cause.TIMEOUT: r"\bTimeoutError:|[Tt]imed out|has been silent|does not answer",
}
_ANYWHERE = {
    Cause.NO_PASSWORD: "Export it where the daemon starts, or use password_file",
    Cause.BAD_INPUT: "Correct that, and try again",
    Cause.UNKNOWN_HOST: "The host is unknown: check its spelling in {keys}, and this machine's DNS",
    Cause.REFUSED: "Nothing listens on that port: {start}, or correct {keys}",
    Cause.NO_ROUTE: "There is no route to that host: check this machine's network, and {keys}",
    Cause.CERTIFICATE_DATES: "Check this machine's date; if it is right, the certificate must be renewed",
    Cause.CERTIFICATE_NAME: "In {keys}, use the host name that the certificate was made for",
    Cause.CERTIFICATE: "The certificate is not trusted: put its authority in {ca_file}",
    Cause.TLS: "TLS failed: {tls}",
    Cause.BUSY: "The server is down or busy: wait, and try again",
    Cause.PROTOCOL: "That port may not speak {protocol}: check {keys}; {tls}",
    Cause.TIMEOUT: "Nothing answered in time: check {keys}, that the port speaks {protocol}, and any firewall",
    Cause.OTHER: "Check {keys}, and the log at the other end",
}


def cause_of(error: BaseException) -> Cause:
    text = "\n".join(f"{type(one).__name__}: {one}" for one in _chain(error))
    return next((cause for cause, sign in _SIGNS.items() if re.search(sign, text)), Cause.OTHER)


def scheduler_advice(error: BaseException) -> str:
    return advice_for(
        error,
        # Dask may report a closed port or failed TLS as a timeout.
        {Cause.TIMEOUT: _ANYWHERE[Cause.TIMEOUT] + ". If it is down, {start}"},
        keys="`scheduler` under [cluster]",
        start="start `dask scheduler` there",
        protocol="Dask",
        ca_file="ca_file under [cluster.tls]",
        tls="both ends need tcp://, or both tls:// with certificates of one authority",
    )


def broker_advice(mqtt: MqttSettings, error: BaseException) -> str:
    login = f"Check username and {password_source(mqtt)}" if mqtt.username else "Set username and password_env"
    return advice_for(
        error,
        {
            Cause.LOGIN: f"{login} under [mqtt]",
            Cause.FORBIDDEN: f"Allow {mqtt.topic}/# in the broker's access list",
            Cause.TIMEOUT: _ANYWHERE[Cause.TIMEOUT] + "; {tls}",
        },
        keys="`host` and `port` under [mqtt]",
        start="start the broker",
        protocol="MQTT",
        ca_file="ca_file under [mqtt]",
        tls="a plain port needs tls = false, and some brokers want a cert_file"
        if mqtt.tls
        else "a TLS port needs tls = true",
    )


def advice_for(error: BaseException, own: Mapping[Cause, str], **words: str) -> str:
    """Returns the advice for the error's cause.

    `own` holds advice for one kind of peer, and comes first. Otherwise the general advice is used, with its
    placeholders filled in from `words`.
    """
    cause = cause_of(error)
    advice = own.get(cause) or _ANYWHERE.get(cause, _ANYWHERE[Cause.OTHER])
    return re.sub(r"\{(\w+)\}", lambda found: words.get(found[1], found[0]), advice)


def password_source(settings: ServerConfig | MqttSettings) -> str:
    """Says where the password comes from, in words that fit after "Check"."""
    source = settings.password_env or settings.password_file
    return f"the password in {source}" if source else "whether it needs a password_env"


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    seen: set[int] = set()
    while error and id(error) not in seen:
        seen.add(id(error))
        yield error
        error = error.__cause__ or error.__context__
