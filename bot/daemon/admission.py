"""Decides whom the bot plays. Every invitation, sent or received, is judged here, and so is every match as
it starts.
"""

from dataclasses import dataclass
from enum import Enum, auto

from bot.config.rules import NOT_YOU, is_among
from bot.config.server import ServerConfig
from bot.config.time_control import TimeControl
from protocols.events import Invited

IN_A_TOURNAMENT = "Sorry, I am in a tournament, and may be paired at any moment. Please ask again when it is over."


@dataclass(frozen=True, slots=True)
class Availability:
    """Whom the bot is free to play just now, apart from the operator's rules."""

    closed: str | None = None
    """Why no new match may begin, in words for an inviter, or None if one may."""
    owed: str | None = None
    """The opponent of a match that a lost connection has just interrupted. That match resumes even while `closed`."""
    rounds: tuple[tuple[str, int], ...] = ()
    """The tournament matches that are due, each as its opponent and its length."""
    is_competing: bool = False
    """Whether the bot has entered a tournament, and keeps itself free for its rounds."""
    casual_opponents: frozenset[str] = frozenset()
    """The opponents in `rounds` with whom a casual match is saved. A server keeps only one saved match for two players,
    so the round replaces it.
    """


class Origin(Enum):
    """Who chose the terms of a match. The more of them the operator chose, the fewer of the invitation rules apply."""

    THEIRS = auto()
    OURS = auto()
    """The operator chose the length, and the opponent may be anybody."""
    NAMED = auto()
    """The operator chose both the length and the opponent."""


@dataclass(frozen=True, slots=True)
class Proposal:
    terms: Invited
    origin: Origin = Origin.THEIRS
    control: TimeControl | None = None
    """The time control that the operator chose for this match, in place of the config's."""


def objection(proposal: Proposal, server: ServerConfig, availability: Availability) -> str | None:
    """Returns why the bot will not play the proposed match, in words for the other player, or None if it will."""
    terms, rules = proposal.terms, server.invitations
    name, length = terms.opponent, terms.length
    if name == availability.owed and length is None:
        return None
    if availability.closed:
        return availability.closed
    if lengths := [length for opponent, length in availability.rounds if opponent == name]:
        if length is None or length in lengths:
            return None
        if proposal.origin is Origin.THEIRS:
            return f"Our tournament match is to {lengths[0]} points."
    if is_blocked(name, server) or is_among(name, server.usernames):
        return NOT_YOU
    if proposal.origin is Origin.NAMED:
        return None
    refusal = rules.refusal if proposal.origin is Origin.THEIRS or length is None else rules.player_refusal
    return refusal(terms) or (IN_A_TOURNAMENT if availability.is_competing else None)


def is_blocked(name: str, server: ServerConfig) -> bool:
    """Whether the config blocks this player.

    On bgammon.org a blocked name also covers the guest of that name. `allow` does not cover guests in that way, since
    anybody can log in as that guest.
    """
    prefixes = server.traits.guest_prefixes
    return any(is_among(name.lower().removeprefix(prefix), server.invitations.block) for prefix in ("", *prefixes))
