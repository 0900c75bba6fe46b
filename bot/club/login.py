"""The login dialogue, from the club's banner to a known account."""

from contextlib import suppress
from datetime import UTC, datetime

from bot.club.accounts import Account, Accounts, has_password
from bot.club.connection import ClientConnection
from bot.club.settings import ClubSettings, checked_name
from engine.errors import InputError

_ATTEMPTS = 3
_MAX_CLIENT_CHARACTERS = 20
_ECHO_OFF, _ECHO_ON = "\xff\xfb\x01", "\xff\xfc\x01"


def date_line() -> str:
    return f"{datetime.now(UTC):%A, %B %d %H:%M:%S} UTC"


async def log_in(
    connection: ClientConnection, accounts: Accounts, settings: ClubSettings
) -> tuple[Account, str] | None:
    """Logs a client in. Returns its account and its program's name, or None if the connection is to be closed."""
    ways_in = "To enter, type: login CLIENT 1008 NAME PASSWORD", "That is for programs. A person types only a name."
    for line in ("", "ROLLGAMMON CLUB", "", *ways_in, "", date_line()):
        connection.send(line)
    for _ in range(_ATTEMPTS):
        connection.write("login: ")
        match (await connection.read_line()).split():
            case ["login", client, version, name, password] if version.isdigit():
                if len(client) <= _MAX_CLIENT_CHARACTERS and (
                    account := await _find(accounts, name, password, settings)
                ):
                    return account, client
            case ["guest"] if settings.guests:
                await _register_guest(connection, accounts)
                return None
            case [name] if _is_name(name):
                if account := await _log_person_in(connection, accounts, name, settings):
                    connection.is_person = True
                    return account, "-"
    connection.write("login: ")  # on FIBS the prompt is the only sign of a failure
    return None


async def _find(accounts: Accounts, name: str, password: str, settings: ClubSettings) -> Account | None:
    if settings.auto_register and name not in accounts.by_name:
        with suppress(InputError):  # also if another login has registered the name meanwhile
            return await accounts.register(name, password)
    account = accounts.by_name.get(name)
    return account if account and await has_password(account, password) else None


def _is_name(word: str) -> bool:
    try:
        return checked_name(word) != "login"
    except ValueError:
        return False


async def _log_person_in(
    connection: ClientConnection, accounts: Accounts, name: str, settings: ClubSettings
) -> Account | None:
    if settings.auto_register and name not in accounts.by_name:
        connection.send(f"There is no account called {name}. To open one, choose a password.")
        return await _open_account(connection, accounts, name)
    account = await _find(accounts, name, await _ask_unseen(connection, "password: "), settings)
    if account is None:
        connection.send("** User not known or wrong password.")
    return account


async def _open_account(connection: ClientConnection, accounts: Accounts, name: str) -> Account | None:
    try:
        accounts.check_free(name)
        password = await _ask_unseen(connection, "Please give your password: ")
        if password != await _ask_unseen(connection, "Please retype your password: "):
            raise InputError("the two passwords were not identical")
        return await accounts.register(name, password)
    except InputError as error:
        connection.send(f"** Sorry, {error}.")
        return None


async def _register_guest(connection: ClientConnection, accounts: Accounts) -> None:
    connection.send("Type 'name NAME' to open an account, or 'bye' to leave.")
    while True:
        connection.write("> ")
        match (await connection.read_line()).split():
            case ["bye"]:
                return
            case ["name", name]:
                if await _open_account(connection, accounts, name):
                    connection.send("You are registered.")
                    return


async def _ask_unseen(connection: ClientConnection, prompt: str) -> str:
    connection.write(_ECHO_OFF + prompt)
    answer = await connection.read_line()
    connection.send(_ECHO_ON)
    return answer
