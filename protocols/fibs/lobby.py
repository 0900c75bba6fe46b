"""Between matches: who is there, invitations in both directions, and saved matches, which must never be replaced."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from protocols.events import Event, InvitationFailed, Invited, PlayerSeen, SavedMatchSeen
from protocols.fibs.messages import Kind, Message
from protocols.fibs.options import Options
from protocols.fibs.outbox import Command, Outbox

_TRIES = 3
_COUNT_SECONDS = 2.0  # how long an invitation waits for its sender's count of saved matches
_OUTCOMES = {Kind.MATCH_STARTS, Kind.MATCH_RESUMES, Kind.INVITE_FAILED, Kind.NO_SUCH_SAVED}


@dataclass(slots=True)
class _Offer:
    """Somebody's latest invitation, which is the one that `join` takes."""

    length: int | None
    count_request: Command
    announce_by: float
    is_announced: bool = False
    replaces_saved: bool = False


@dataclass(slots=True)
class _Attempt:
    """Our `invite` or `join`."""

    opponent: str
    wish: str
    """What to send if there is no saved match with the opponent."""
    command: Command | None = None


class Lobby:
    def __init__(self, outbox: Outbox, options: Options, emit: Callable[[Event], None]) -> None:
        self._outbox = outbox
        self._options = options
        self._emit = emit
        self._players: dict[str, PlayerSeen] = {}
        self._offers: dict[str, _Offer] = {}
        self._newest_offer: _Offer | None = None
        self._attempt: _Attempt | None = None
        self._saved: dict[str, SavedMatchSeen] = {}
        self._saved_before: dict[str, SavedMatchSeen] = {}
        self._saved_request: Command | None = None
        self._saved_listed_at = -math.inf

    def list_saved(self) -> None:
        self._saved_request = self._outbox.add(Command("show saved", {Kind.SAVED_LIST, Kind.SAVED_ROW}, tries=_TRIES))

    def on_message(self, message: Message, now: float) -> None:
        name = message["name"]
        match message.kind:
            case Kind.WHO:
                self._see_player(message)
            case Kind.LOGS_IN:
                self._see_saved_opponent(name)
            case Kind.LOGS_OUT:
                self._players.pop(name, None)
                self._drop_offer(name)
                self._emit(PlayerSeen(name, ready=False, playing=False))
            case Kind.INVITATION:
                self._see_invitation(name, None if message["resume"] else int(message["length"] or 0), now)
            case Kind.SAVED_WARNING if self._newest_offer:
                self._newest_offer.replaces_saved = True
            case Kind.SAVED_COUNT if name in self._offers:
                self._announce(name, self._offers[name], saved_matches=int(message["count"] or 0))
            case Kind.SAVED_LIST:
                self._saved_before, self._saved = self._saved, {}
                self._saved_listed_at = now if message["empty"] else now + self._options.command_gap_seconds
            case Kind.SAVED_ROW:
                self._see_saved_row(message)
                self._saved_listed_at = now + self._options.command_gap_seconds

    def invite(self, opponent: str, length: int | None) -> None:
        if not self._is_joining:
            self._begin(opponent, f"invite {opponent}" + ("" if length is None else f" {length or 'unlimited'}"))

    def accept(self, opponent: str) -> None:
        offer = self._offers.get(opponent)
        if self._is_joining:
            return
        if offer and not offer.is_announced:
            self._emit(InvitationFailed(opponent, "the invitation has been replaced by another"))
        else:
            self._begin(opponent, f"join {opponent}")

    def match_started(self, opponent: str) -> None:
        self._drop_attempt()
        self._drop_offer(opponent)
        self._saved.pop(opponent, None)

    def match_saved(self, match: SavedMatchSeen) -> None:
        self._saved[match.opponent] = match

    def poll(self, now: float) -> None:
        for name, offer in self._offers.items():
            if now >= offer.announce_by or not offer.count_request.is_open:
                self._announce(name, offer, saved_matches=None)
        attempt = self._attempt
        if attempt and attempt.command and not attempt.command.is_open:
            self._conclude(attempt, attempt.command)
        if self._attempt and now >= self._send_attempt_at:
            self._send_attempt(self._attempt)

    @property
    def wake_at(self) -> float:
        waiting = (offer.announce_by for offer in self._offers.values() if not offer.is_announced)
        return min([self._send_attempt_at, *waiting])

    @property
    def _is_joining(self) -> bool:
        return self._attempt is not None and self._attempt.wish.startswith("join")

    @property
    def _send_attempt_at(self) -> float:
        """Inviting waits for the list of saved matches, which has no last line. Joining can rely on the warning."""
        if self._attempt is None or self._attempt.command:
            return math.inf
        if self._is_joining:
            return -math.inf
        return math.inf if self._saved_request and self._saved_request.is_open else self._saved_listed_at

    def _begin(self, opponent: str, wish: str) -> None:
        self._drop_attempt()
        self._attempt = _Attempt(opponent, wish)

    def _send_attempt(self, attempt: _Attempt) -> None:
        name, offer = attempt.opponent, self._offers.get(attempt.opponent)
        would_replace = self._would_replace_saved(name, offer) if self._is_joining else name in self._saved
        text = f"invite {name}" if would_replace else attempt.wish
        replies = _OUTCOMES if text.startswith("join") else {Kind.INVITE_SENT, *_OUTCOMES}
        attempt.command = self._outbox.add(Command(text, replies, tries=_TRIES))

    def _conclude(self, attempt: _Attempt, command: Command) -> None:
        name, reply = attempt.opponent, command.reply
        was_turned_into_resume = command.text != attempt.wish
        if reply and reply.kind is Kind.NO_SUCH_SAVED:
            self._saved.pop(name, None)
            if name in self._offers:
                self._offers[name].replaces_saved = False
            if was_turned_into_resume:
                attempt.command = None
                return
        self._attempt = None
        if reply is None or reply.kind is not Kind.INVITE_SENT:
            self._emit(InvitationFailed(name, reply.text.removeprefix("** ") if reply else "the server did not answer"))
        elif was_turned_into_resume:
            self._outbox.add(Command(f"tell {name} We have a saved match. Join me and we will finish it.", {Kind.ECHO}))

    def _would_replace_saved(self, name: str, offer: _Offer | None) -> bool:
        if offer is None:
            return name in self._saved
        return offer.length is not None and (offer.replaces_saved or name in self._saved)

    def _see_invitation(self, name: str, length: int | None, now: float) -> None:
        attempt, earlier = self._attempt, self._offers.get(name)
        if attempt and attempt.opponent == name and self._is_joining and earlier and earlier.length != length:
            self._drop_attempt()
            self._emit(InvitationFailed(name, "the invitation has been replaced by another"))
        self._drop_offer(name)
        # The reply also shows that the invitation is complete, for a warning may follow it or may not.
        count_request = self._outbox.add(Command(f"show savedcount {name}", {Kind.SAVED_COUNT}))
        wait = min(_COUNT_SECONDS, self._options.watchdog_seconds) + self._outbox.lag_seconds
        self._offers[name] = self._newest_offer = _Offer(length, count_request, now + wait)

    def _announce(self, name: str, offer: _Offer, saved_matches: int | None) -> None:
        if offer.is_announced:
            return
        offer.is_announced = True
        player = self._players.get(name) or PlayerSeen(name, ready=True, playing=False)
        length = None if self._would_replace_saved(name, offer) else offer.length
        self._emit(Invited(name, length, player.rating, player.experience, saved_matches))

    def _see_player(self, who: Message) -> None:
        name = who["name"]
        ready = who["ready"] == "1" and who["away"] == "0"
        player = PlayerSeen(name, ready, who["opponent"] != "-", float(who["rating"]), int(who["experience"]))
        before, self._players[name] = self._players.get(name), player
        if player != before:
            self._emit(player)
        if before and ready and not before.ready:
            self._see_saved_opponent(name)

    def _see_saved_opponent(self, name: str) -> None:
        if name in self._saved:
            self._saved[name] = replace(self._saved[name], online=True)
            self._emit(self._saved[name])

    def _see_saved_row(self, row: Message) -> None:
        if row["prefix"] == " *":
            return  # being played
        score = int(row["mine"]), int(row["theirs"])
        match = SavedMatchSeen(row["name"], int(row["length"] or 0), *score, online=row["prefix"] == "**")
        self._saved[match.opponent] = match
        if match != self._saved_before.get(match.opponent):
            self._emit(match)

    def _drop_offer(self, name: str) -> None:
        offer = self._offers.pop(name, None)
        if offer and offer.count_request.sent_at is None:
            self._outbox.cancel(offer.count_request)

    def _drop_attempt(self) -> None:
        if self._attempt and self._attempt.command:
            self._outbox.cancel(self._attempt.command)
        self._attempt = None
