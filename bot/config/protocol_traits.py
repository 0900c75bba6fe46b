"""What differs between the server protocols, with one table of facts for each.

The config and the daemon ask these facts, and never test a protocol's name. What differs in making the connection
itself is in `bot/daemon/connecting.py`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from protocols.bgammon.options import login_name
from protocols.fibs.options import check_name

ProtocolName = Literal["fibs", "bgammon"]


@dataclass(frozen=True, slots=True, kw_only=True)
class ProtocolTraits:
    """The facts about one protocol that the config's checks and the daemon's conduct depend on."""

    title: str
    """The protocol's name in messages."""
    own_keys: tuple[str, ...]
    """The keys of a [[servers]] table that only this protocol allows."""
    address_form: str
    """How an address is written, for an error message."""
    implied_scheme: str | None
    """The URL scheme that is put before an address that is only a host and a port. With None, addresses are URLs."""
    usual_ports: dict[str, int]
    """The schemes that an address may have, each with its default port."""

    login_name: Callable[[str, bool], str]
    """Returns the name to send, given the username and whether it has a password. Raises ValueError for a bad name."""
    needs_password: bool
    has_ascii_passwords: bool
    """Whether a password must be ASCII without spaces."""
    names_ignore_case: bool
    """Whether two names that differ only in letter case are one account."""
    guest_prefixes: tuple[str, ...]
    """What the server puts before the name of a player who has no account, in lower case."""

    has_invitations: bool
    """Whether players invite each other. If not, the bot hosts a match that anybody can join while it is connected."""
    has_tells: bool
    """Whether players can send private messages, by which tournaments are run too."""
    saves_matches: bool
    """Whether the server saves a match that a player leaves.

    If not, leaving loses the match, an interrupted match lasts only while one of its players stays in it, and a player
    who logs in again is put back into it without being asked.
    """
    rejoin_seconds: float
    """How long even a paused or draining daemon tries to get back into a match after losing its connection."""

    def url(self, address: str) -> str:
        """Returns a configured address as a URL, so that it can be split into its parts."""
        return f"{self.implied_scheme}://{address}" if self.implied_scheme else address


def _fibs_login_name(username: str, has_password: bool) -> str:
    check_name(username)
    return username


PROTOCOLS: dict[ProtocolName, ProtocolTraits] = {
    "fibs": ProtocolTraits(
        title="FIBS",
        own_keys=(
            "command_gap_seconds",
            "watchdog_seconds",
            "keepalive_seconds",
            "silence_seconds",
            "idle_invitations",
            "tournaments",
            "answer_tells",
            "operator",
        ),
        address_form="HOST:PORT",
        implied_scheme="fibs",
        usual_ports={"fibs": 4321},
        login_name=_fibs_login_name,
        needs_password=True,
        has_ascii_passwords=True,
        names_ignore_case=False,
        guest_prefixes=(),
        has_invitations=True,
        has_tells=True,
        saves_matches=True,
        rejoin_seconds=15,
    ),
    "bgammon": ProtocolTraits(
        title="bgammon.org",
        own_keys=("match_length", "match_name", "pass_by_position", "ca_file"),
        address_form="wss://HOST:PORT or ws://HOST:PORT",
        implied_scheme=None,
        usual_ports={"ws": 80, "wss": 443},
        login_name=login_name,
        needs_password=False,
        has_ascii_passwords=False,
        names_ignore_case=True,
        guest_prefixes=("guest_", "bot_"),
        has_invitations=False,
        has_tells=False,
        saves_matches=False,
        rejoin_seconds=120,  # the server holds on to the old connection's name for up to 40 s
    ),
}
