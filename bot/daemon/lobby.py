"""Between matches on one connection: whose invitation to take, and whom to invite. No I/O."""

import random
from collections.abc import Callable
from dataclasses import dataclass

from bot.config.rules import is_among
from bot.config.server import ServerConfig
from protocols.actions import Accept, Action, Decline, Invite
from protocols.events import InvitationFailed, Invited, MatchStarted, PlayerSeen, SavedMatchSeen

ACCEPT_SECONDS = 10
"""How long an accepted invitation keeps others out, if the server says nothing more of it."""
REINVITE_SECONDS = 15
WISH_SECONDS = 60
RESUME_TRIES = 3
ROUND_SECONDS = 30 * 60
"""How long a tournament opponent who does not come keeps others out."""
STRANGER_SECONDS = 3600
"""Between invitations to somebody who is not on the operator's list."""
DECLINE_SECONDS = 60
"""Between equal refusals to one player, so that two programs cannot keep each other talking."""
MAX_PLAYERS = 5000


@dataclass(frozen=True, slots=True)
class Stance:
    """What the rest of the daemon wants of the lobby just now."""

    closed: str | None = None
    """Why no match may begin, in words for an inviter."""
    owed: str | None = None
    """An opponent whose match is resumed even so."""
    rounds: tuple[tuple[str, int], ...] = ()
    """The tournament matches that are due: opponent and length."""
    is_competing: bool = False


class Lobby:
    def __init__(self, config: ServerConfig, send: Callable[[Action], None], now: Callable[[], float]) -> None:
        self.config = config
        self._send = send
        self._now = now
        self._opponent: str | None = None
        self._accepted: str | None = None
        self._accepted_until = 0.0
        self._agreed: dict[str, int | None] = {}
        self._left: set[str] = set()
        self._resume_tries: dict[str, int] = {}
        self._ready: dict[str, PlayerSeen] = {}
        self._invited_at: dict[str, float] = {}
        self._declined_at: dict[tuple[str, str], float] = {}
        self._rounds: tuple[tuple[str, int], ...] = ()
        self._rounds_since = self._idle_since = now()
        self._waiting_for: str | None = None
        self._next_invitation = 0.0
        self._wish: tuple[str, int | None, float] | None = None

    @property
    def is_engaged(self) -> bool:
        """Playing, or about to."""
        return self._opponent is not None or (self._accepted is not None and self._now() < self._accepted_until)

    def answer(self, invited: Invited, stance: Stance) -> None:
        if invited.opponent == self._opponent:
            return  # our invitations crossed
        if reason := self._refusal(invited, stance):
            now, key = self._now(), (invited.opponent, reason)
            self._declined_at = {old: at for old, at in self._declined_at.items() if now - at < DECLINE_SECONDS}
            if key not in self._declined_at:
                self._declined_at[key] = now
                self._send(Decline(invited.opponent, reason))
        else:
            self._accepted, self._accepted_until = invited.opponent, self._now() + ACCEPT_SECONDS
            self._agree(invited.opponent, invited.length)
            self._send(Accept(invited.opponent))

    def invite(self, opponent: str, length: int | None) -> None:
        """For an operator. Somebody who is not ready is invited again if they soon become so."""
        self._wish = None if opponent in self._ready else (opponent, length, self._now() + WISH_SECONDS)
        self._invite(opponent, length)

    def _invite(self, opponent: str, length: int | None) -> None:
        now = self._now()
        self._idle_since, self._waiting_for, self._next_invitation = now, opponent, now + REINVITE_SECONDS
        self._invited_at = {name: at for name, at in self._invited_at.items() if now - at < STRANGER_SECONDS}
        self._invited_at[opponent] = now
        self._agree(opponent, length)
        self._send(Invite(opponent, length))

    def note(self, event: InvitationFailed | SavedMatchSeen | PlayerSeen) -> None:
        match event:
            case InvitationFailed() if event.opponent == self._accepted:
                self._accepted = None
            case SavedMatchSeen() if event.online and not self._refusal_to_resume(event.opponent):
                self._resume_tries[event.opponent] = RESUME_TRIES
                if event.opponent == self._waiting_for:
                    self._next_invitation = 0.0
            case PlayerSeen() if not event.ready or event.playing:
                self._ready.pop(event.name, None)
            case PlayerSeen() if len(self._ready) < MAX_PLAYERS:
                if event.name == self._waiting_for and event.name not in self._ready:
                    self._next_invitation = min(self._next_invitation, self._invited_at[event.name] + 1)
                self._ready[event.name] = event

    def sit_down(self, started: MatchStarted, stance: Stance) -> str | None:
        """Why we will not play after all: `join` takes the newest invitation, and some servers seat anybody."""
        name, rules = started.opponent, self.config.invitations
        was_agreed = self._agreed.get(name) == started.length or (name, started.length) in stance.rounds
        self._opponent, self._accepted, self._waiting_for, self._wish = name, None, None, None
        self._agreed.clear()
        self._resume_tries.pop(name, None)
        if was_agreed or started.resumed:
            return None
        objection = rules.player_refusal(Invited(name, started.length))
        if self.config.protocol == "fibs":
            objection = objection or rules.length_refusal(started.length)
        if objection and len(self._left) < MAX_PLAYERS:
            self._left.add(name)
        elif not objection:
            self._left.discard(name)
        return objection

    def stand_up(self) -> None:
        self._opponent, self._idle_since, self._next_invitation = None, self._now(), 0.0

    def tick(self, stance: Stance) -> None:
        """Send an invitation of our own if one is due: a round first, then a saved match, then a new one."""
        if self._note_rounds(stance) and stance.rounds:
            self._next_invitation = 0.0
        if self._wish and self._wish[0] in self._ready and not (self.is_engaged or stance.closed):
            (opponent, length, until), self._wish = self._wish, None
            if self._now() < until:
                self._invite(opponent, length)
        if self.is_engaged or self._now() < self._next_invitation:
            return
        if stance.closed:
            if stance.owed:
                self._invite(stance.owed, None)
        elif stance.rounds:
            self._invite(*min(stance.rounds, key=lambda due: self._invited_at.get(due[0], 0.0)))
        elif self._resume_tries:
            opponent = next(iter(self._resume_tries))
            if tries := self._resume_tries.pop(opponent) - 1:
                self._resume_tries[opponent] = tries
            self._invite(opponent, None)
        elif not stance.is_competing:
            self._invite_if_idle()

    def _invite_if_idle(self) -> None:
        idle = self.config.idle_invitations
        if idle is None or self._now() - self._idle_since < idle.after_seconds:
            return
        if idle.opponents:
            names = [name for name in self._ready if is_among(name, idle.opponents)]
        else:
            names = [name for name, player in self._ready.items() if self._may_approach(player)]
        if names:
            self._invite(random.choice(names), idle.length)

    def _may_approach(self, player: PlayerSeen) -> bool:
        if self._now() - self._invited_at.get(player.name, -STRANGER_SECONDS - 1) < STRANGER_SECONDS:
            return False
        return not self.config.invitations.player_refusal(Invited(player.name, 1, player.rating, player.experience))

    def _note_rounds(self, stance: Stance) -> bool:
        """Whether they have changed."""
        if stance.rounds == self._rounds:
            return False
        self._rounds, self._rounds_since = stance.rounds, self._now()
        return True

    def _agree(self, opponent: str, length: int | None) -> None:
        if len(self._agreed) >= MAX_PLAYERS:
            self._agreed.clear()
        self._agreed[opponent] = length

    def _refusal(self, invited: Invited, stance: Stance) -> str | None:
        name = invited.opponent
        if self.is_engaged and (self._opponent or name != self._accepted):
            return "Sorry, I have another match just now. Please try again later."
        if stance.closed:
            return None if name == stance.owed and invited.length is None else stance.closed
        if lengths := [length for opponent, length in stance.rounds if opponent == name]:
            is_right = invited.length is None or invited.length in lengths
            return None if is_right else f"Our tournament match is to {lengths[0]} points."
        if stance.rounds and (stance.rounds != self._rounds or self._now() - self._rounds_since < ROUND_SECONDS):
            return "Sorry, I have a tournament match to play first."
        if invited.length is None:
            return self._refusal_to_resume(name)
        if name in self._agreed and self._agreed[name] == invited.length:
            return None  # what we have offered ourselves
        return self.config.invitations.refusal(invited)

    def _refusal_to_resume(self, name: str) -> str | None:
        if name in self._left:
            return "Sorry, that is not a match that I agreed to."
        return self.config.invitations.refusal(Invited(name, None))
