"""Decides whom the bot plays, and when it accepts or sends an invitation. It does no I/O.

`objection` judges every invitation, sent or received, and every match as it starts. The backoffs keep failing
invitations and resumes from being repeated without end. The matchmaker uses both for one connection.
"""

import logging
import random
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto

from bot.config.rules import NOT_YOU, is_among
from bot.config.server import ServerConfig
from bot.config.time_control import TimeControl
from protocols.actions import Accept, Action, Decline, Invite
from protocols.events import InvitationFailed, Invited, MatchStarted, PlayerSeen, SavedMatchSeen

IN_A_TOURNAMENT = "Sorry, I am in a tournament, and may be paired at any moment. Please ask again when it is over."


@dataclass(frozen=True, slots=True)
class Availability:
    """Whom the bot is free to play just now, apart from the operator's rules."""

    closed: str | None = None
    """Why no new match may begin, in words for an inviter, or None if one may."""
    interrupted_opponent: str | None = None
    """The opponent of a match that a lost connection has just interrupted.

    That match resumes even while no new match may begin.
    """
    rounds: tuple[tuple[str, int], ...] = ()
    """The tournament matches that are due, each as its opponent and its length."""
    is_competing: bool = False
    """Whether the bot has entered a tournament, and keeps itself free for its rounds."""
    casual_opponents: frozenset[str] = frozenset()
    """The opponents of due tournament rounds with whom the bot has a saved match that is not part of a tournament.

    A server keeps only one saved match for two players, so the round replaces it.
    """


class ProposalOrigin(Enum):
    """Who chose the terms of a match. The more of them the operator chose, the fewer of the invitation rules apply."""

    THEIRS = auto()
    OURS = auto()
    """The operator chose the length, and the opponent may be anybody."""
    NAMED = auto()
    """The operator chose both the length and the opponent."""


@dataclass(frozen=True, slots=True)
class Proposal:
    """A match that somebody has proposed, with the opponent and the length in `terms`."""

    terms: Invited
    origin: ProposalOrigin = ProposalOrigin.THEIRS
    control: TimeControl | None = None
    """The time control that the operator chose for this match, in place of the config's."""


def objection(proposal: Proposal, server: ServerConfig, availability: Availability) -> str | None:
    """Returns why the bot will not play the proposed match, in words for the other player, or None if it will."""
    terms, rules = proposal.terms, server.invitations
    name, length = terms.opponent, terms.length
    if name == availability.interrupted_opponent and length is None:
        return None
    if availability.closed:
        return availability.closed
    if lengths := [length for opponent, length in availability.rounds if opponent == name]:
        if length is None or length in lengths:
            return None
        if proposal.origin is ProposalOrigin.THEIRS:
            return f"Our tournament match is to {lengths[0]} points."
    if is_blocked(name, server) or is_among(name, server.usernames):
        return NOT_YOU
    if proposal.origin is ProposalOrigin.NAMED:
        return None
    refusal = rules.refusal if proposal.origin is ProposalOrigin.THEIRS or length is None else rules.player_refusal
    return refusal(terms) or (IN_A_TOURNAMENT if availability.is_competing else None)


def is_blocked(name: str, server: ServerConfig) -> bool:
    """Whether the config blocks this player.

    On bgammon.org a blocked name also covers the guest of that name. `allow` does not cover guests in that way, since
    anybody can log in as that guest.
    """
    prefixes = server.traits.guest_prefixes
    return any(is_among(name.lower().removeprefix(prefix), server.invitations.block) for prefix in ("", *prefixes))


FREE_INVITATIONS = 8
FREE_RESUMES = 3
FIRST_PAUSE_SECONDS = 60
LONGEST_PAUSE_SECONDS = 24 * 3600
MAX_OPPONENTS = 1000

log = logging.getLogger(__name__)


class Backoff:
    """Counts each opponent's failed invitations or resumes in a row, and makes the bot wait before it tries again.

    The waits begin at failure number `free_tries`, and each is twice as long as the one before.
    """

    def __init__(self, words: str, free_tries: int, now: Callable[[], float]) -> None:
        """`words` is the message for the operator. It is a format string with the fields `count` and `opponent`."""
        self._words = words
        self._free_tries = free_tries
        self._now = now
        self._failures: dict[str, tuple[int, float]] = {}
        """For each opponent, the number of failures and the time at which the pause ends. The oldest comes first."""

    @property
    def problems(self) -> list[str]:
        return [self._problem(opponent) for opponent in self._failures if self.is_paused(opponent)]

    def is_paused(self, opponent: str) -> bool:
        return opponent in self._failures and self._now() < self._failures[opponent][1]

    def note_failure(self, server: str, opponent: str) -> None:
        count = self._failures.pop(opponent, (0, 0.0))[0] + 1
        doublings = count - self._free_tries
        seconds = min(FIRST_PAUSE_SECONDS << doublings, LONGEST_PAUSE_SECONDS) if doublings >= 0 else 0
        self._failures[opponent] = count, self._now() + seconds
        if len(self._failures) > MAX_OPPONENTS:
            del self._failures[next(iter(self._failures))]
        if seconds:
            log.warning("%s: %s; pausing for %d min", server, self._problem(opponent), seconds // 60)

    def forget(self, opponent: str) -> None:
        self._failures.pop(opponent, None)

    def _problem(self, opponent: str) -> str:
        return self._words.format(count=self._failures[opponent][0], opponent=opponent)


class Backoffs:
    """One account's waits after failed invitations and resumes.

    They outlast its connections, since a loop of failures can include a new login.
    """

    def __init__(self, now: Callable[[], float]) -> None:
        self.invitations = Backoff("{count} invitations to {opponent} have led to no match", FREE_INVITATIONS, now)
        self.resumes = Backoff("{count} resumes of the match with {opponent} have led to no move", FREE_RESUMES, now)

    @property
    def problems(self) -> list[str]:
        return self.invitations.problems + self.resumes.problems


ACCEPT_SECONDS = 10
"""How long an accepted invitation blocks other invitations, if the server says nothing more about it."""
REINVITE_SECONDS = 15
DEFERRED_SECONDS = 60
CROSSING_SECONDS = 300
"""For this long after the bot's invitation, the opponent's invitation to the same match counts as accepting it."""
RESUME_TRIES = 3
ROUND_SECONDS = 30 * 60
"""How long the bot declines other matches while it waits for a tournament opponent who does not come."""
STRANGER_SECONDS = 3600
"""The least time between two invitations to a player who is not on the operator's list."""
DECLINE_SECONDS = 60
"""The least time between identical refusals to one player, so that two programs cannot keep each other talking."""
MAX_PLAYERS = 5000
KEEPS_STALLING = "Sorry, our saved match keeps stalling. Please try again later."


class Matchmaker:
    """Answers invitations and sends the bot's own, between the matches of one connection."""

    def __init__(
        self,
        config: ServerConfig,
        send: Callable[[Action], None],
        now: Callable[[], float],
        backoffs: Backoffs | None = None,
    ) -> None:
        self.config = config
        self._send = send
        self._now = now
        self._backoffs = backoffs or Backoffs(now)
        self._opponent: str | None = None
        self._is_resume_fruitless = False
        """Whether the running match was resumed, and nothing has been played in it since."""
        self._accepted: str | None = None
        self._accepted_until = 0.0
        self._agreed: dict[str, Proposal] = {}
        self._left: dict[str, Proposal] = {}
        """The matches that the bot refused and left as soon as they began, by opponent.

        A request to resume one must pass the rules for a new match.
        """
        self._resume_tries: dict[str, int] = {}
        self._set_aside: set[str] = set()
        """The opponents whose match the operator told the bot to leave. The bot does not offer to resume those."""
        self._ready: dict[str, PlayerSeen] = {}
        self._invited_at: dict[str, float] = {}
        self._declined_at: dict[tuple[str, str], float] = {}
        self._rounds: tuple[tuple[str, int], ...] = ()
        self._rounds_since = self._idle_since = now()
        self._waiting_for: str | None = None
        self._next_invitation = 0.0
        self._deferred_invitation: tuple[Proposal, float] | None = None

    @property
    def is_engaged(self) -> bool:
        """Whether the bot is playing a match, or has accepted one that is about to start."""
        return self._opponent is not None or (self._accepted is not None and self._now() < self._accepted_until)

    def answer(self, invited: Invited, availability: Availability) -> None:
        if invited.opponent == self._opponent:
            return  # the opponent's invitation crossed ours, and the match has already begun
        name, agreed = invited.opponent, self._agreed.get(invited.opponent)
        is_recent = name in self._invited_at and self._now() < self._invited_at[name] + CROSSING_SECONDS
        proposal = agreed if agreed and is_recent and agreed.terms.length == invited.length else Proposal(invited)
        reason = self._busy(name, availability) or self._objection(proposal, availability)
        if invited.length is None and self._backoffs.resumes.is_paused(name) and name not in dict(availability.rounds):
            reason = reason or KEEPS_STALLING
        if reason:
            now, key = self._now(), (invited.opponent, reason)
            self._declined_at = {old: at for old, at in self._declined_at.items() if now - at < DECLINE_SECONDS}
            if key not in self._declined_at:
                self._declined_at[key] = now
                self._send(Decline(invited.opponent, reason))
        else:
            self._accepted, self._accepted_until = invited.opponent, self._now() + ACCEPT_SECONDS
            self._agree(proposal)
            self._send(Accept(invited.opponent, invited.opponent in availability.casual_opponents))

    def invite(
        self, opponent: str, length: int | None, availability: Availability, control: TimeControl | None = None
    ) -> str | None:
        """Sends an invitation for the operator, or returns why the rules forbid it.

        A player who is not ready is invited again if they become ready within DEFERRED_SECONDS.
        """
        proposal = Proposal(Invited(opponent, length), ProposalOrigin.NAMED, control)
        self._backoffs.invitations.forget(opponent)
        self._backoffs.resumes.forget(opponent)
        if reason := self._invite(proposal, availability):
            return reason
        self._deferred_invitation = None if opponent in self._ready else (proposal, self._now() + DEFERRED_SECONDS)
        return None

    def control_for(self, opponent: str) -> TimeControl | None:
        """Returns the time control that the operator gave when inviting this opponent, if any.

        Call it before `sit_down`, which forgets the invitation.
        """
        return next((one.control for name, one in self._agreed.items() if name.lower() == opponent.lower()), None)

    def note(self, event: InvitationFailed | SavedMatchSeen | PlayerSeen) -> None:
        if isinstance(event, PlayerSeen) and event.name in dict(self._rounds):
            # A director counts our invitation only if the opponent is logged in, whether or not they are ready.
            self._backoffs.invitations.forget(event.name)
            if event.name == self._waiting_for:
                self._invite_again_soon(event.name)
        match event:
            case InvitationFailed():
                self._note_failure(event.opponent)
            case SavedMatchSeen() if event.online and event.opponent not in self._set_aside:
                self._resume_tries[event.opponent] = RESUME_TRIES
                if event.opponent == self._waiting_for:
                    self._next_invitation = 0.0
            case PlayerSeen() if not event.ready or event.playing:
                self._ready.pop(event.name, None)
            case PlayerSeen() if len(self._ready) < MAX_PLAYERS:
                if event.name == self._waiting_for and event.name not in self._ready:
                    self._invite_again_soon(event.name)
                self._ready[event.name] = event

    def sit_down(self, started: MatchStarted, availability: Availability) -> str | None:
        """Notes that a match has started. Returns why the bot will not play it after all, or None if it will.

        An unwanted match can start because an invitation cannot be withdrawn, and because some servers let anybody join
        the bot's match.
        """
        name, length = started.opponent, None if started.resumed else started.length
        proposal = self._agreed.get(name)
        if proposal is None or proposal.terms.length != length:
            origin = ProposalOrigin.THEIRS if self.config.traits.has_invitations else ProposalOrigin.OURS
            proposal = Proposal(Invited(name, length), origin)
        self._opponent, self._accepted, self._waiting_for, self._deferred_invitation = name, None, None, None
        self._is_resume_fruitless = started.resumed and self.config.traits.saves_matches
        self._backoffs.invitations.forget(name)
        self._agreed.clear()
        self._resume_tries.pop(name, None)
        self._set_aside.discard(name)
        reason = self._objection(proposal, availability)
        if not reason:
            self._left.pop(name, None)
        elif length is not None and len(self._left) < MAX_PLAYERS:
            self._left[name] = proposal
        return reason

    def note_progress(self) -> None:
        """Notes that something has been played in the running match, which ends any wait before resuming it."""
        if self._opponent:
            self._is_resume_fruitless = False
            self._backoffs.resumes.forget(self._opponent)

    def stand_up(self) -> None:
        if self._opponent and self._is_resume_fruitless:
            self._backoffs.resumes.note_failure(self.config.name, self._opponent)
        self._opponent, self._idle_since, self._next_invitation = None, self._now(), 0.0

    def resume_later(self, opponent: str) -> None:
        """Notes that the bot is leaving this opponent's match, and should offer to resume it once it is free."""
        self._resume_tries[opponent] = RESUME_TRIES

    def set_aside(self, opponent: str) -> None:
        self._resume_tries.pop(opponent, None)
        self._set_aside.add(opponent)

    def is_round_first(self, availability: Availability) -> bool:
        """Whether a tournament round is due, and any other match must give way to it."""
        self._note_rounds(availability)
        return bool(availability.rounds) and self._now() - self._rounds_since < ROUND_SECONDS

    def tick(self, availability: Availability) -> None:
        """Sends an invitation if one is due. A tournament round comes first, then a saved match, and then a
        new match.
        """
        self._note_rounds(availability)
        if (
            self._deferred_invitation
            and self._deferred_invitation[0].terms.opponent in self._ready
            and not (self.is_engaged or availability.closed)
        ):
            (proposal, until), self._deferred_invitation = self._deferred_invitation, None
            if self._now() < until:
                self._invite(proposal, availability)
        if self.is_engaged or self._now() < self._next_invitation:
            return
        if availability.closed:
            if availability.interrupted_opponent and self._may_invite(availability.interrupted_opponent):
                self._invite(Proposal(Invited(availability.interrupted_opponent, None)), availability)
        elif availability.rounds:
            # An urgent round ignores the backoff for resumes, which could outlast the director's deadline. The backoff
            # for invitations holds, since the director has already counted the unanswered ones.
            is_paused = self._backoffs.invitations.is_paused
            is_urgent = self.is_round_first(availability)
            rounds = [
                due for due in availability.rounds if self._may_invite(due[0]) or (is_urgent and not is_paused(due[0]))
            ]
            if rounds:
                due = min(rounds, key=lambda due: self._invited_at.get(due[0], 0.0))
                self._invite(Proposal(Invited(*due)), availability)
        elif availability.is_competing:
            return
        elif opponent := next(filter(self._may_invite, self._resume_tries), None):
            if tries := self._resume_tries.pop(opponent) - 1:
                self._resume_tries[opponent] = tries
            self._invite(Proposal(Invited(opponent, None)), availability)
        else:
            self._invite_if_idle(availability)

    def _invite(self, proposal: Proposal, availability: Availability) -> str | None:
        if reason := self._objection(proposal, availability):
            return reason
        now, opponent = self._now(), proposal.terms.opponent
        self._idle_since, self._waiting_for, self._next_invitation = now, opponent, now + REINVITE_SECONDS
        self._invited_at = {name: at for name, at in self._invited_at.items() if now - at < STRANGER_SECONDS}
        self._invited_at[opponent] = now
        if proposal.origin is not ProposalOrigin.OURS:  # a stranger is invited only once an hour anyway
            # this is forgotten when a match with them starts
            self._backoffs.invitations.note_failure(self.config.name, opponent)
        self._agree(proposal)
        self._send(Invite(opponent, proposal.terms.length, opponent in availability.casual_opponents))
        return None

    def _may_invite(self, opponent: str) -> bool:
        return not (self._backoffs.invitations.is_paused(opponent) or self._backoffs.resumes.is_paused(opponent))

    def _note_failure(self, opponent: str) -> None:
        """Notes that an invitation, ours or theirs, has failed."""
        agreed = self._agreed.get(opponent)
        if agreed:
            self._agreed[opponent] = replace(agreed, control=None)
        if opponent == self._accepted:
            self._accepted = None
            if agreed and agreed.terms.length is None:
                self._backoffs.resumes.note_failure(self.config.name, opponent)

    def _invite_again_soon(self, opponent: str) -> None:
        self._next_invitation = min(self._next_invitation, self._invited_at[opponent] + 1)

    def _invite_if_idle(self, availability: Availability) -> None:
        idle, now = self.config.idle_invitations, self._now()
        if idle is None or now - self._idle_since < idle.after_seconds:
            return
        if idle.opponents:
            players = [player for name, player in self._ready.items() if is_among(name, idle.opponents)]
        else:
            lately = {name for name, at in self._invited_at.items() if now - at < STRANGER_SECONDS}
            players = [player for name, player in self._ready.items() if name not in lately]
        origin = ProposalOrigin.NAMED if idle.opponents else ProposalOrigin.OURS
        for player in random.sample(players, len(players)):
            terms = Invited(player.name, idle.length, player.rating, player.experience)
            if self._may_invite(player.name) and not self._invite(Proposal(terms, origin), availability):
                return

    def _note_rounds(self, availability: Availability) -> None:
        if availability.rounds != self._rounds:
            self._rounds, self._rounds_since = availability.rounds, self._now()
            if self._rounds:
                self._next_invitation = 0.0

    def _agree(self, proposal: Proposal) -> None:
        if len(self._agreed) >= MAX_PLAYERS:
            self._agreed.clear()
        self._agreed[proposal.terms.opponent] = proposal

    def _busy(self, name: str, availability: Availability) -> str | None:
        """Returns why the bot is too busy for a match with this player, or None if it is free."""
        if self.is_engaged and (self._opponent or name != self._accepted):
            return "Sorry, I have another match just now. Please try again later."
        if self.is_round_first(availability) and not availability.closed and name not in dict(availability.rounds):
            return "Sorry, I have a tournament match to play first."
        return None

    def _objection(self, proposal: Proposal, availability: Availability) -> str | None:
        if proposal.terms.length is None and proposal.origin is not ProposalOrigin.NAMED:
            proposal = self._left.get(proposal.terms.opponent, proposal)
        return objection(proposal, self.config, availability)
