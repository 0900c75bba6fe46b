"""What a client knows, in the words in which a server would tell it to a new one."""

from collections.abc import Iterable, Iterator

from protocols.events import PlayerSeen, SavedMatchSeen

END_OF_LIST = "Welcome back."
"""A list of saved matches ends only with the next line, so this is one of no consequence."""


def login_lines(name: str, rating: float) -> Iterator[str]:
    """With every toggle as we want it."""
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
