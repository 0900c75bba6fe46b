"""Logging in to bgammon.org, and which of its reasons for closing a connection are final."""

from protocols.bgammon.options import login_name
from protocols.link import LinkError, LoginError

_CLIENT_NAME = "rollgammon/en"  # in another language the notices would be translated
_TERMINATED = "Connection terminated: "
_FINAL = ("No account was found", "Failed to log in", "Invalid username", "You are banned")


def login_command(username: str, password: str | None) -> str:
    """Returns the command that logs in. Raises LoginError if the name or the password cannot be sent."""
    try:
        name = login_name(username, bool(password))
    except ValueError as error:
        raise LoginError(str(error)) from None
    if password and not (password.isprintable() and password.strip()):
        raise LoginError("the password is blank or has a control character in it")
    return f"loginjson {_CLIENT_NAME} {name} {password or ''}".rstrip()


def read_termination(notice: str) -> type[LinkError] | None:
    """Returns the class of error for a notice that ends the connection, or None for any other notice."""
    if not notice.startswith(_TERMINATED):
        return None
    is_final = notice.removeprefix(_TERMINATED).startswith(_FINAL) and "try again" not in notice.lower()
    return LoginError if is_final else LinkError
