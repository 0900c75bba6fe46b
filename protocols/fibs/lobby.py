"""Between matches: who is there, and invitations in both directions, which replace no saved match unasked."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache

from protocols.events import Event, InvitationFailed, InvitationSent, Invited, PlayerSeen
from protocols.fibs.messages import SHARED_STATUSES, Kind, Message
from protocols.fibs.options import Options
from protocols.fibs.outbox import Command, Outbox
from protocols.fibs.recap import who_lines
from protocols.fibs.saved import SavedMatches

_TRIES = 3
_COUNT_SECONDS = 2.0  # how long an invitation waits for its sender's count of saved matches
_FUTILE_SECONDS = 3600.0  # before a command that loaded a decided match is tried again
_OUTCOMES = {Kind.MATCH_STARTS, Kind.MATCH_RESUMES, Kind.INVITE_FAILED, Kind.ALREADY_PLAYING, Kind.NO_SUCH_SAVED}
# Every connection remembers every player. Without sharing, the objects would grow with the square of the connections.
_shared_player = lru_cache(maxsize=SHARED_STATUSES)(PlayerSeen)


@dataclass(slots=True)
class _Offer:
    """Somebody's latest invitation, which is the one that `join` takes."""

    length: int | None
    count_request: Command
    announce_by: float
    announced: Invited | None = None
    replaces_saved: bool = False


@dataclass(slots=True)
class _Attempt:
    """An `invite` or a `join` that we are trying to send."""

    opponent: str
    wish: str
    """What to send if there is no saved match with the opponent."""
    is_new_match: bool
    replaces_saved: bool
    command: Command | None = None
    has_tried_resuming: bool = False


class FibsLobby:
    def __init__(self, outbox: Outbox, options: Options, saved: SavedMatches, emit: Callable[[Event], None]) -> None:
        self._outbox = outbox
        self._options = options
        self._emit = emit
        self._players: dict[str, PlayerSeen] = {}
        self._offers: dict[str, _Offer] = {}
        self._newest_offer: _Offer | None = None
        self._attempt: _Attempt | None = None
        self._saved = saved
        self._last_command = ""
        self._futile_until: dict[str, float] = {}

    def on_message(self, message: Message, now: float) -> None:
        name = message["name"]
        match message.kind:
            case Kind.WHO:
                self._see_player(message)
            case Kind.LOGS_IN:
                self._saved.see_online(name)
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

    def invite(self, opponent: str, length: int | None, replaces_saved: bool) -> None:
        if self._is_joining:
            return
        wish = f"invite {opponent}" + ("" if length is None else f" {length or 'unlimited'}")
        self._begin(_Attempt(opponent, wish, length is not None, replaces_saved))

    def accept(self, opponent: str, replaces_saved: bool) -> None:
        offer = self._offers.get(opponent)
        if self._is_joining:
            return
        if offer and not offer.announced:
            self._emit(InvitationFailed(opponent, "the invitation has been replaced by another"))
        else:
            is_new_match = offer is None or offer.length is not None
            self._begin(_Attempt(opponent, f"join {opponent}", is_new_match, replaces_saved))

    def match_started(self, opponent: str) -> None:
        self._drop_attempt()
        self._drop_offer(opponent)
        self._saved.begin(opponent)

    def match_was_decided(self, opponent: str, now: float) -> None:
        """The server has loaded a match that is over. It may do so even when asked for a new one."""
        self._saved.give_up(opponent)
        if self._last_command.split()[1:2] == [opponent]:
            self._futile_until[self._last_command] = now + _FUTILE_SECONDS

    def poll(self, now: float) -> None:
        for name, offer in self._offers.items():
            if now >= offer.announce_by or not offer.count_request.is_open:
                self._announce(name, offer, saved_matches=None)
        attempt = self._attempt
        if attempt and attempt.command and not attempt.command.is_open:
            self._conclude(attempt, attempt.command)
        if self._attempt and now >= self._send_attempt_at:
            self._send_attempt(self._attempt, now)

    @property
    def wake_at(self) -> float:
        waiting = (offer.announce_by for offer in self._offers.values() if not offer.announced)
        return min([self._send_attempt_at, *waiting])

    def is_idle(self, now: float) -> bool:
        """Whether no invitation is under way. A received one counts until the bot has had time to answer it."""
        is_invited = any(now < offer.announce_by + self._options.watchdog_seconds for offer in self._offers.values())
        return self._attempt is None and not is_invited

    def recap(self) -> Iterator[str]:
        return who_lines(self._players.values())

    @property
    def _is_joining(self) -> bool:
        return self._attempt is not None and self._attempt.wish.startswith("join")

    @property
    def _send_attempt_at(self) -> float:
        """When to send the attempt. A new match waits for the list of saved ones, as it could replace one unwarned."""
        attempt = self._attempt
        if attempt is None or attempt.command:
            return math.inf
        return self._saved.complete_at if attempt.is_new_match and not self._is_saved(attempt.opponent) else -math.inf

    def _is_saved(self, name: str) -> bool:
        is_warned_of = name in self._offers and self._offers[name].replaces_saved
        return self._saved.exists(name) or (is_warned_of and not self._saved.is_decided(name))

    def _begin(self, attempt: _Attempt) -> None:
        self._drop_attempt()
        self._attempt = attempt

    def _send_attempt(self, attempt: _Attempt, now: float) -> None:
        """Sends the `invite` or `join`, or an invitation to resume if it could replace a saved match unasked."""
        name, text = attempt.opponent, attempt.wish
        if self._saved.is_decided(name):
            if not attempt.is_new_match or now < self._futile_until.get(text, now):
                self._attempt = None
                self._emit(InvitationFailed(name, "the server would load a match that is already decided"))
                return
        elif attempt.is_new_match and not (attempt.has_tried_resuming or attempt.replaces_saved):
            text = f"invite {name}" if self._is_saved(name) or self._saved.may_exist(name) else text
        replies = _OUTCOMES if text.startswith("join") else {Kind.INVITE_SENT, *_OUTCOMES}
        attempt.command, self._last_command = self._outbox.add(Command(text, replies, tries=_TRIES)), text

    def _conclude(self, attempt: _Attempt, command: Command) -> None:
        name, reply, offer = attempt.opponent, command.reply, self._offers.get(attempt.opponent)
        was_turned_into_resume = command.text != attempt.wish
        # Agreeing to resume a match is not agreeing to a new one, so that invitation is announced again.
        is_misannounced = offer and offer.announced and offer.announced.length != offer.length and self._is_joining
        if reply and reply.kind is Kind.NO_SUCH_SAVED:
            self._saved.forget(name)
            if offer:
                offer.replaces_saved = False
            if was_turned_into_resume and not is_misannounced:
                attempt.command, attempt.has_tried_resuming = None, True
                return
        self._attempt = None
        if reply and reply.kind is Kind.INVITE_SENT:
            self._emit(InvitationSent(name))
            if was_turned_into_resume:
                offer_to_resume = f"tell {name} We have a saved match. Join me and we will finish it."
                self._outbox.add(Command(offer_to_resume, {Kind.ECHO}))
            return
        self._emit(InvitationFailed(name, reply.text.removeprefix("** ") if reply else "the server did not answer"))
        if is_misannounced and offer and offer.announced and not self._is_saved(name):
            saved_matches, offer.announced = offer.announced.saved_matches, None
            self._announce(name, offer, saved_matches)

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
        if offer.announced:
            return
        player = self._players.get(name) or PlayerSeen(name, ready=True, playing=False)
        length = None if self._is_saved(name) else offer.length
        offer.announced = Invited(name, length, player.rating, player.experience, saved_matches)
        self._emit(offer.announced)

    def _see_player(self, who: Message) -> None:
        name = who["name"]
        ready = who["ready"] == "1" and who["away"] == "0"
        player = _shared_player(name, ready, who["opponent"] != "-", float(who["rating"]), int(who["experience"]))
        before, self._players[name] = self._players.get(name), player
        if player != before:
            self._emit(player)
        if before and ready and not before.ready:
            self._saved.see_online(name)

    def _drop_offer(self, name: str) -> None:
        offer = self._offers.pop(name, None)
        if offer and offer.count_request.sent_at is None:
            self._outbox.cancel(offer.count_request)

    def _drop_attempt(self) -> None:
        if self._attempt and self._attempt.command:
            self._outbox.cancel(self._attempt.command)
        self._attempt = None
