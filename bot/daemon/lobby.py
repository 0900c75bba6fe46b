"""Decides when the bot accepts an invitation and when it sends one, on one connection. It does no I/O."""

import random
from collections.abc import Callable
from dataclasses import replace

from bot.config.rules import is_among
from bot.config.server import ServerConfig
from bot.config.time_control import TimeControl
from bot.daemon.admission import Availability, Origin, Proposal, objection
from bot.daemon.backoff import Backoffs
from protocols.actions import Accept, Action, Decline, Invite
from protocols.events import InvitationFailed, Invited, MatchStarted, PlayerSeen, SavedMatchSeen

ACCEPT_SECONDS = 10
"""How long an accepted invitation blocks other invitations, if the server says nothing more about it."""
REINVITE_SECONDS = 15
WISH_SECONDS = 60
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


class Lobby:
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
        """The matches that the bot left as they began, by opponent. Resuming one is judged as beginning it would be."""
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
        self._wish: tuple[Proposal, float] | None = None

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

        A player who is not ready is invited again if they become ready within WISH_SECONDS.
        """
        proposal = Proposal(Invited(opponent, length), Origin.NAMED, control)
        self._backoffs.invitations.forget(opponent)
        self._backoffs.resumes.forget(opponent)
        if reason := self._invite(proposal, availability):
            return reason
        self._wish = None if opponent in self._ready else (proposal, self._now() + WISH_SECONDS)
        return None

    def control_for(self, opponent: str) -> TimeControl | None:
        """Returns the time control that the operator gave with the open invitation, if any. Call it before
        `sit_down`.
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

        An unwanted match can start because an invitation cannot be withdrawn, and because some servers seat anybody.
        """
        name, length = started.opponent, None if started.resumed else started.length
        proposal = self._agreed.get(name)
        if proposal is None or proposal.terms.length != length:
            origin = Origin.THEIRS if self.config.traits.has_invitations else Origin.OURS
            proposal = Proposal(Invited(name, length), origin)
        self._opponent, self._accepted, self._waiting_for, self._wish = name, None, None, None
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
        """Notes that something has been played in the running match, which ends any backoff for resuming it."""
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
        if self._wish and self._wish[0].terms.opponent in self._ready and not (self.is_engaged or availability.closed):
            (proposal, until), self._wish = self._wish, None
            if self._now() < until:
                self._invite(proposal, availability)
        if self.is_engaged or self._now() < self._next_invitation:
            return
        if availability.closed:
            if availability.owed and self._may_invite(availability.owed):
                self._invite(Proposal(Invited(availability.owed, None)), availability)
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
        if proposal.origin is not Origin.OURS:  # a stranger is invited only once an hour anyway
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
        origin = Origin.NAMED if idle.opponents else Origin.OURS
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
        if proposal.terms.length is None and proposal.origin is not Origin.NAMED:
            proposal = self._left.get(proposal.terms.opponent, proposal)
        return objection(proposal, self.config, availability)
