"""Writes what a client knows as the lines that a server would send, to bring a new client to the same state."""

from collections.abc import Iterable, Iterator

from protocols.events import PlayerSeen, SavedMatchSeen

END_OF_LIST = "Welcome back."
"""A harmless line that ends a list of saved matches, which has no last line of its own."""


def login_lines(name: str, rating: float) -> Iterator[str]:
    """Yields the lines of a login in which every toggle is already as the client wants it."""
    yield "login:"
    yield f"2 {name} 1 1 0 0 0 0 1 1 0 0 1 0 1 {rating:f} 0 1 0 0 0 UTC\n3\n4"
    yield "Value of 'boardstyle' set to 3."
    yield "no saved games."


def who_lines(players: Iterable[PlayerSeen]) -> Iterator[str]:
    for one in players:
        yield f"5 {one.name} {'?' if one.playing else '-'} - {one.ready:d} 0 {one.rating or 0:f} {one.experience}"
    yield "6"


def saved_lines(matches: Iterable[SavedMatchSeen]) -> Iterator[str]:
    yield "  opponent matchlength score"
    for one in matches:
        yield f" {'*' if one.online else ' '}{one.opponent} {one.length} {one.my_score} - {one.their_score}"
