"""Parses a director's tells: TourneyBot's, and the club's, which has wording of its own where TourneyBot's is unknown.

Every pattern starts at the beginning of the tell, because titles are free text and could imitate the rest.

TourneyBot's documentation gives `register N` and `dropout N` with their replies, `tourneys` and the start of each of
its lines, and `matches N` with its lines. The rest is unconfirmed, so the bot makes these assumptions.

In a listing that is not in the club's wording, all the text is the title, and the tournament counts as open for
registration. Any other reply to `register` than the known ones counts as a refusal. In a pairing's tell the bot looks
for `NAME vs. NAME`, and failing that asks `matches N`.

Byes, forfeits, cancellations and places are read only in the club's words. Elsewhere a lost match ends a knock-out, and
silence ends any other tournament. The bot both invites and accepts, and sends no `report`, since TourneyBot tries to
record results itself.
"""

import re
from dataclasses import dataclass
from typing import Literal

from bot.daemon.events import AnnouncedPairing


@dataclass(frozen=True, slots=True)
class Listed:
    """A tournament in the director's list, or in an announcement."""

    tournament: int
    title: str
    state: Literal["signup", "running", "finished"] | None = None
    is_knockout: bool | None = None
    length: int | None = None
    format: str | None = None


_What = Literal["registered", "refused", "cancelled", "finished", "no match", "confirm dropout"]


@dataclass(frozen=True, slots=True)
class Notice:
    """The director's news about the bot's own participation in a tournament."""

    tournament: int
    what: _What
    title: str | None = None
    place: int | None = None
    players: int | None = None


_NUMBER = r"\d{1,9}"
_PLAYER = r"([\w<>]{1,40})(?: \(-?[\d.]{1,12}\))?"
_TAG = re.compile(rf"[| ]*T({_NUMBER})R({_NUMBER})M({_NUMBER}) \((\d\d?)-[^)]*\)?:?", re.A)
_PLAYERS = re.compile(rf"(?<![\w<>]){_PLAYER} (?:(vs\.?|def\.|and) {_PLAYER}|has a bye)(.*)", re.A)
_SCORE = re.compile(r" (\d{1,5})-(\d{1,5})\b", re.A)
_LISTED = re.compile(rf"\| ?({_NUMBER}): \[([^\]]*)\] (.*)", re.A)
_LISTED_DETAILS = re.compile(r"(.*) \((signup|running|finished), (\d\d?)-pt, \d+ registered\)", re.A)

_ID = rf"Tourney #(?P<id>{_NUMBER})"
_EVENT = rf"(?P<title>.*) \({_ID}\)"
_ANNOUNCED = re.compile(rf"Registration is open for {_EVENT}", re.A)
_NOTICES: dict[str, _What] = {
    rf"You (?:have|are already) signed up for {_EVENT}": "registered",
    rf"You finished {_EVENT} in place (?P<place>{_NUMBER}) of (?P<players>{_NUMBER})": "finished",
    rf"You do not meet the limits of {_EVENT}": "refused",
    rf"Registration for {_EVENT} is closed": "refused",
    rf"You have been removed from {_EVENT}": "cancelled",
    rf"Are you sure you want to drop out of {_EVENT}": "confirm dropout",
    rf"There is no {_ID}": "cancelled",
    rf"You have no match to play in {_ID}": "no match",
    rf"{_EVENT} was cancelled": "cancelled",
}
_FORMATS = {"bracket": "knockout", "round-robin": "round robin"}
MAX_TELL_CHARACTERS = 500


def read_tell(text: str) -> AnnouncedPairing | Listed | Notice | None:
    text = text.strip()[:MAX_TELL_CHARACTERS]
    if tag := _TAG.match(text):
        return _pairing(tag, text[tag.end() :])
    if listed := _LISTED.match(text):
        return _listed(listed)
    if announced := _ANNOUNCED.match(text):
        return Listed(int(announced["id"]), announced["title"], "signup")
    for pattern, what in _NOTICES.items():
        if found := re.match(pattern, text, re.A):
            fields = found.groupdict()
            place, players = (int(fields[key]) if key in fields else None for key in ("place", "players"))
            return Notice(int(fields["id"]), what, fields.get("title"), place, players)
    return None


def _pairing(tag: re.Match[str], rest: str) -> AnnouncedPairing | None:
    tournament, round_number, number, length = map(int, tag.groups())
    if not length:
        return None
    head = tournament, round_number, number, length
    found = _PLAYERS.search(rest)
    if not found:
        return AnnouncedPairing(*head, ())
    first, verb, second, tail = found.groups()
    if verb is None:
        return AnnouncedPairing(*head, (first,), "bye")
    if verb == "def.":
        if score := _SCORE.match(tail):
            return AnnouncedPairing(*head, (first, second), "played", (int(score[1]), int(score[2])))
        return AnnouncedPairing(*head, (first, second), "forfeit")
    if verb == "and":
        return (
            AnnouncedPairing(*head, (first, second), "both forfeit")
            if "both forfeit" in tail
            else AnnouncedPairing(*head, ())
        )
    return AnnouncedPairing(*head, (first, second))


def _listed(found: re.Match[str]) -> Listed:
    tournament, is_knockout = int(found[1]), found[2] == "bracket"
    kind = _FORMATS.get(found[2], found[2])
    details = _LISTED_DETAILS.fullmatch(found[3])
    if not details:
        return Listed(tournament, found[3], is_knockout=is_knockout, format=kind)
    states: dict[str, Literal["signup", "running", "finished"]]
    states = {"signup": "signup", "running": "running", "finished": "finished"}
    return Listed(tournament, details[1], states[details[2]], is_knockout, int(details[3]), kind)
