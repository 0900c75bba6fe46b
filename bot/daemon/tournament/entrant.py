"""Follows one server's tournaments: it registers the bot, and learns its pairings and its final place. It
does no I/O.
"""

import time
import uuid
from collections.abc import Callable, Iterator
from typing import Literal

from pydantic import BaseModel, Field

from bot.config.rules import TournamentRules
from bot.daemon.events import AnnouncedPairing, Round, RoundAtRisk, RoundResult, TournamentChanged
from bot.daemon.tournament.tells import Listed, Notice, read_tell

MAX_BRACKET = 1000


class TournamentEntry(BaseModel):
    """What the bot remembers of one tournament that it has entered. It is part of a server's state file."""

    id: int
    """The director's number for the tournament."""
    key: str = Field(default_factory=lambda: uuid.uuid4().hex)
    """The id under which the records keep the bot's participation in this tournament."""
    title: str = ""
    state: Literal["registering", "registered", "playing", "finished", "refused", "cancelled"] = "registering"
    is_withdrawn: bool = False
    """Whether the operator has taken the bot out. The state is then `cancelled`."""
    is_knockout: bool | None = None
    format: str | None = None
    due: AnnouncedPairing | None = None
    last_round_played: int = 0
    """The last round that the bot has finished.

    It is kept because the director may still list that match as still to be played.
    """
    bracket: list[AnnouncedPairing] = Field(default_factory=list)
    matches: dict[int, str] = Field(default_factory=dict)
    """The ids of the bot's matches, by round."""
    forfeit_reasons: dict[int, str] = Field(default_factory=dict)
    """Why each forfeited round was forfeited, by round."""
    place: int | None = None
    players: int | None = None
    tries: int = 0
    heard_at: float = Field(default_factory=time.time)

    @property
    def is_active(self) -> bool:
        return self.state in ("registering", "registered", "playing")

    @property
    def name(self) -> str:
        return self.title or f"Tourney #{self.id}"

    def add_to_bracket(self, pairing: AnnouncedPairing, is_ours: bool) -> bool:
        """Adds or updates a pairing, and returns whether the bracket changed. A pairing that has a result never
        changes.
        """
        for index, known in enumerate(self.bracket):
            if (known.round, known.number) == (pairing.round, pairing.number):
                if known.outcome != "open" or known == pairing:
                    return False
                self.bracket[index] = pairing
                return True
        # the limit is higher for the bot's own matches, so that others cannot crowd them out
        if len(self.bracket) >= MAX_BRACKET * (1 + is_ours):
            return False
        self.bracket.append(pairing)
        self.bracket.sort(key=lambda one: (one.round, one.number))
        return True

    def event(self, server: str, player: str) -> TournamentChanged:
        return TournamentChanged(
            server,
            self.id,
            self.name,
            "withdrawn" if self.is_withdrawn else self.state,
            self.due,
            tuple(self.bracket),
            self.place,
            self.players,
            self.key,
            player,
            self.format,
            tuple(self._round(pairing, player) for pairing in self.bracket if player in pairing.players),
        )

    def risk(self, server: str, obstacle: str) -> RoundAtRisk:
        """Makes the warning that this obstacle puts the round that is due at risk."""
        assert self.due
        return RoundAtRisk(server, self.id, self.name, self.due.round, obstacle)

    def _round(self, pairing: AnnouncedPairing, player: str) -> Round:
        has_won = pairing.players[0] == player and pairing.outcome != "both forfeit"
        result: RoundResult
        if pairing.outcome == "open" or pairing.outcome == "bye":
            result = pairing.outcome
        elif pairing.outcome == "played":
            result = "won" if has_won else "lost"
        else:
            result = "won by forfeit" if has_won else "lost by forfeit"
        return Round(
            pairing.round,
            next((name for name in pairing.players if name != player), None),
            pairing.length,
            result,
            pairing.score if has_won or not pairing.score else (pairing.score[1], pairing.score[0]),
            self.forfeit_reasons.get(pairing.round),
            self.matches.get(pairing.round),
        )


MAX_ENTRIES = 100
MAX_LISTED = 1000
QUIET_SECONDS = 7 * 24 * 3600
"""A tournament of which nothing is heard for this long counts as over, since TourneyBot's words for that are unknown.
"""
MAX_REGISTRATION_TRIES = 3


class Entrant:
    """Talks to the tournament director on one connection.

    `entries` holds what the bot remembers of each tournament. It outlives the connection, and is changed in place.
    """

    def __init__(
        self,
        player: str,
        rules: TournamentRules | None,
        entries: dict[int, TournamentEntry],
        tell: Callable[[str, str], None],
        changed: Callable[[TournamentEntry], None],
    ) -> None:
        """If `rules` is None, the bot plays only in the tournaments that the operator has joined."""
        self.rules = rules
        self.may_register = True
        self._player = player
        self._entries = entries
        self._tell = tell
        self._changed = changed
        self._listed: dict[int, Listed] = {}
        self._next_poll: float | None = None
        self._obstacles: dict[tuple[int, int], str | None] = {}
        """For each round that the director has announced on this connection, what last kept the bot from playing it."""

    def due(self) -> Iterator[tuple[TournamentEntry, str, int]]:
        """Yields the matches that the bot has to play now, each as its tournament, its opponent and its length."""
        for entry in self._entries.values():
            if entry.is_active and entry.due:
                first, second = entry.due.players
                yield entry, second if first == self._player else first, entry.due.length

    def entry_for(self, opponent: str, length: int) -> TournamentEntry | None:
        return next((entry for entry, *match in self.due() if match == [opponent, length]), None)

    @property
    def is_competing(self) -> bool:
        """Whether the bot may be paired at any moment. A director can start a tournament as soon as the bot
        is in it.
        """
        return any(entry.is_active for entry in self._entries.values())

    def join(self, tournament: int) -> None:
        entry = self._entries.get(tournament)
        if entry is None or not entry.is_active:
            entry = self._new_entry(tournament)
            self._changed(entry)
        entry.tries += 1
        self._ask(f"register {tournament}")

    def withdraw(self, tournament: int) -> TournamentEntry | None:
        """Takes the bot out of a tournament, and returns what it remembered of it before, or None if it was not in it.

        A director lets nobody out after the start. The bot then stops coming to its rounds, and forfeits them.
        """
        entry = self._entries.get(tournament)
        if entry is None or not entry.is_active:
            return None
        before = entry.model_copy()
        entry.state, entry.is_withdrawn, entry.due = "cancelled", True, None
        self._ask(f"dropout {tournament}")
        self._changed(entry)
        return before

    def note_obstacle(self, entry: TournamentEntry, obstacle: str | None) -> None:
        """Notes what keeps the bot from the round that is due, to be given as the reason if the round is forfeited."""
        if entry.due and (key := (entry.id, entry.due.round)) in self._obstacles:
            self._obstacles[key] = obstacle

    def sat_down(self, entry: TournamentEntry, match_id: str) -> None:
        if entry.due and entry.matches.get(entry.due.round) != match_id:
            entry.matches[entry.due.round] = match_id
            self._changed(entry)

    def played(self, entry: TournamentEntry, we_won: bool) -> None:
        if entry.due:
            entry.last_round_played, entry.due = entry.due.round, None
        if entry.is_knockout and not we_won:
            entry.state = "finished"
        self._changed(entry)

    def poll(self, now: float) -> None:
        """Asks the director for news when it is time to, since tells can get lost. Call it often between rounds."""
        is_first = self._next_poll is None
        if self._next_poll is not None and now < self._next_poll:
            return
        self._next_poll = now + self._rules.poll_seconds
        if self.rules and self.rules.register_automatically and self.may_register:
            self._ask("tourneys")
        for entry in list(self._entries.values()):
            is_recent = time.time() - entry.heard_at < QUIET_SECONDS
            if entry.state == "registering" and entry.tries < MAX_REGISTRATION_TRIES:
                self.join(entry.id)
            elif entry.state == "registering":
                entry.state = "refused"  # TourneyBot's words for a refusal are unknown, so no acceptance counts as one
                self._changed(entry)
            elif entry.is_active and is_recent:
                if is_first and entry.state == "playing":
                    self._ask_for_results(entry)
                self._ask(f"matches {entry.id}", f"next {entry.id}")
            elif entry.is_active:
                entry.state, entry.due = "finished", None
                self._changed(entry)
            elif is_first and is_recent and (entry.state == "finished" or entry.is_withdrawn) and entry.place is None:
                self._ask(f"next {entry.id}")

    def hear(self, sender: str, text: str, is_private: bool) -> None:
        if sender != self._rules.director:
            return
        match read_tell(text):
            case Listed() as listed:
                self._consider(listed)
            case AnnouncedPairing() as pairing:
                self._update(pairing.tournament, pairing)
            case Notice() as notice if is_private:
                self._update(notice.tournament, notice)

    @property
    def _rules(self) -> TournamentRules:
        return self.rules or TournamentRules()

    def _ask(self, *commands: str) -> None:
        for command in commands:
            self._tell(self._rules.director, command)

    def _ask_for_results(self, entry: TournamentEntry) -> None:
        self._ask(f"matches finished tourney {entry.id}")

    def _new_entry(self, tournament: int) -> TournamentEntry:
        listed = self._listed.get(tournament, Listed(tournament, ""))
        self._entries.pop(tournament, None)
        if len(self._entries) >= MAX_ENTRIES:
            del self._entries[min(self._entries.values(), key=lambda old: (old.is_active, old.heard_at)).id]
        entry = TournamentEntry(id=tournament, title=listed.title, is_knockout=listed.is_knockout, format=listed.format)
        self._entries[tournament] = entry
        return entry

    def _consider(self, listed: Listed) -> None:
        # This is only an announcement. Ask for the list, which has the match length that the rules may test.
        if listed.is_knockout is None:
            self._next_poll = 0.0
            return
        if len(self._listed) >= MAX_LISTED:
            self._listed.clear()
        is_first_sight = listed.tournament not in self._listed
        self._listed[listed.tournament] = listed
        entry = self._entries.get(listed.tournament)
        # A director that has lost its records has forgotten our entry, and gives the old numbers to new events.
        if entry and is_first_sight and listed.state == "signup" and entry.state in ("registered", "playing"):
            if entry.state == "playing" or entry.title != listed.title:
                entry.state, entry.due = "cancelled", None
                self._changed(entry)
            self.join(listed.tournament)
            entry = self._entries[listed.tournament]
        if entry and (entry.is_active or entry.state == "refused" or listed.state != "signup"):
            if (entry.is_knockout, entry.format) != (listed.is_knockout, listed.format):
                entry.is_knockout, entry.format, entry.title = listed.is_knockout, listed.format, listed.title
                self._changed(entry)
            return
        if entry and entry.state == "cancelled" and entry.title in (listed.title, ""):
            return
        is_open = listed.state in ("signup", None) and self.may_register
        if is_open and self.rules and self.rules.wants(listed.title, listed.length):
            self.join(listed.tournament)

    def _update(self, tournament: int, news: AnnouncedPairing | Notice) -> None:
        entry = self._entries.get(tournament)
        if entry is None:
            is_ours = self._player in news.players if isinstance(news, AnnouncedPairing) else news.what == "registered"
            if not (is_ours and self.rules):
                return
            entry = self._new_entry(tournament)  # the bot was entered by hand, or before its state file was lost
            if entry.format is None and isinstance(news, AnnouncedPairing):
                self._ask("tourneys")
        before = entry.model_copy(deep=True)
        if isinstance(news, AnnouncedPairing):
            self._take_pairing(entry, news)
        else:
            self._take_notice(entry, news)
        if entry != before:
            entry.heard_at = time.time()
            self._changed(entry)

    def _take_pairing(self, entry: TournamentEntry, pairing: AnnouncedPairing) -> None:
        if not pairing.players:
            if entry.is_active and pairing.round > max((known.round for known in entry.bracket), default=0):
                self._ask(f"matches {entry.id}")
                # keep it, so that an answer in the same unknown words is not asked about again
                entry.bracket.append(pairing)
            return
        is_ours = self._player in pairing.players
        if entry.add_to_bracket(pairing, is_ours) and is_ours and pairing.outcome in ("forfeit", "both forfeit"):
            entry.forfeit_reasons[pairing.round] = self._forfeit_reason(entry, pairing)
        if not is_ours or pairing.round <= entry.last_round_played or entry.is_withdrawn:
            return
        if pairing.outcome == "open":
            self._obstacles.setdefault((entry.id, pairing.round), None)
        if pairing.outcome != "open":
            entry.last_round_played = pairing.round
            if entry.due and entry.due.round <= pairing.round:
                entry.due = None
            if entry.is_active:
                is_out = entry.is_knockout and pairing.players[0] != self._player
                entry.state = "finished" if is_out else "playing"
        elif entry.place is None and pairing != entry.due:
            entry.state, entry.due = "playing", pairing
            if pairing.round > 1:
                self._ask_for_results(entry)

    def _forfeit_reason(self, entry: TournamentEntry, pairing: AnnouncedPairing) -> str:
        """Works out why a round was forfeited from what the bot was doing, since a director gives no reason."""
        key, verb = (entry.id, pairing.round), "finish" if pairing.round in entry.matches else "begin"
        if pairing.outcome == "forfeit" and pairing.players[0] == self._player:
            return f"{pairing.players[1]} did not {verb} the match in time"
        if entry.is_withdrawn:
            return "the operator had withdrawn the bot"
        if key not in self._obstacles:
            return "the bot was not logged in"
        return self._obstacles[key] or f"the bot was ready, but the players did not {verb} the match in time"

    def _take_notice(self, entry: TournamentEntry, notice: Notice) -> None:
        entry.title = notice.title or entry.title
        if notice.what == "finished":
            if entry.place is None:
                self._ask_for_results(entry)
            entry.due, entry.place, entry.players = None, notice.place, notice.players
            if not entry.is_withdrawn:
                entry.state = "finished"
        elif notice.what == "confirm dropout":
            if entry.is_withdrawn:
                self._ask("yes")
        elif notice.what == "no match":
            entry.due = None
        elif notice.what == "cancelled":
            if entry.is_active:
                entry.state, entry.due = "cancelled", None
        elif entry.state in ("registering", "refused"):
            entry.state = notice.what
            if entry.format is None and notice.what == "registered":
                self._ask("tourneys")
