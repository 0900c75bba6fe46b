"""Takes the club's matches from invitation to result, by starting, saving, resuming and rating them."""

import asyncio
import logging
from collections import Counter, deque
from collections.abc import Iterable
from typing import Protocol

from bot.club.accounts import rating_change
from bot.club.lobby import ClubLobby, Invitation, Member, RefusedError
from bot.club.records import Records
from bot.club.results import Counts, Result
from bot.club.settings import ClubSettings
from bot.club.table import ClubTable, SavedClubMatch
from bot.config.time_control import Clock, TimeControl
from engine.errors import UnreadableError
from engine.rules.referee import DiceSource, Referee, fair_dice

_RESULTS_KEPT = 100_000
_log = logging.getLogger(__name__)


class Organiser(Protocol):
    """The interface of the tournament director, who is told about ordinary matches and may claim them as rounds."""

    def claim(self, names: tuple[str, str], length: int) -> tuple[str, TimeControl | None] | None:
        """Returns the name and the time control of the tournament pairing that a new match would decide.

        It returns None if the match would decide no pairing.
        """

    def invited(self, host: str, guest: str, length: int) -> None: ...

    def interrupted(self, leaver: str, opponent: str) -> None: ...

    def finished(self, tag: str | None, result: Result) -> None: ...


class Matches:
    organiser: Organiser

    def __init__(self, settings: ClubSettings, lobby: ClubLobby, records: Records) -> None:
        self._settings = settings
        self._lobby = lobby
        self._records = records
        self._tables: dict[Member, ClubTable] = {}
        self._sittings: Counter[tuple[str, str]] = Counter()
        self._saved = {_key(saved.names): saved for saved in records.load("match", SavedClubMatch)}
        self.counts = Counts()
        self.results: deque[Result] = deque(maxlen=_RESULTS_KEPT)
        self.has_new_result = asyncio.Event()

    @property
    def time_control(self) -> TimeControl | None:
        """The time control of a match for which no tournament sets one."""
        return self._settings.time_control

    def table_of(self, member: Member) -> ClubTable | None:
        return self._tables.get(member)

    def saved_between(self, *names: str) -> SavedClubMatch | None:
        """Returns these players' saved match, if any. A running match is saved after every action, in case
        of a crash.
        """
        return self._saved.get(_key(names))

    def saved_of(self, name: str) -> list[SavedClubMatch]:
        return [saved for saved in self._saved.values() if name in saved.names]

    def discard(self, *names: str) -> None:
        self._saved.pop(_key(names), None)
        self._records.put("match", _key(names), None)

    def invite(self, host: Member, guest: Member, length: int | None) -> None:
        saved = self.saved_between(host.name, guest.name)
        if guest is host:
            raise RefusedError("You can't invite yourself.")
        if host.opponent:
            raise RefusedError("You are already playing.")
        if length is not None:
            self.organiser.invited(host.name, guest.name, length)
        elif saved:
            self.organiser.invited(host.name, guest.name, saved.length)
        else:
            raise RefusedError(f"There's no saved match with {guest.name}. Please give a match length.")
        if guest.opponent:
            raise RefusedError(f"{guest.name} is already playing with someone else.")
        if not guest.has("ready"):
            raise RefusedError(f"{guest.name} is refusing games.")
        host.invitation = Invitation(guest.name, length)
        if not host.has("ready"):
            host.account.toggles.add("ready")
            self._lobby.accounts.save(host.account)
            self._lobby.show_status(host)
        if length is None:
            host.send(f"** You invited {guest.name} to resume a saved match.")
            guest.connection.notify(f"{host.name} wants to resume a saved match with you.")
        else:
            host.send(f"** You invited {guest.name} to {_a_match(length)}.")
            guest.connection.notify(f"{host.name} wants to play {_a_match(length)} with you.")
        guest.connection.notify(f"Type 'join {host.name}' to accept.")
        if saved and length is not None:
            kind = _a_match(saved.length).split(" ", 1)[1]
            guest.connection.notify(f"WARNING: Don't accept if you want to continue the saved {kind}!")

    def join(self, guest: Member, host: Member) -> None:
        if guest.opponent:
            raise RefusedError("You can't play two games at once")
        if host.opponent:
            raise RefusedError(f"Error: {host.name} is already playing with someone else.")
        if not host.invitation or host.invitation.guest != guest.name:
            raise RefusedError(f"{host.name} didn't invite you.")
        length = host.invitation.length
        table = self._resumed(host, guest) if length is None else self._started(host, guest, length)
        for member, opponent in ((host, guest), (guest, host)):
            self._tables[member] = table
            member.opponent, member.invitation = opponent, None
        self._lobby.show_status(*table.members)
        if length is None:
            guest.send(f"You are now playing with {host.name}. Your running match was loaded.")
            host.send(f"{guest.name} has joined you. Your running match was loaded.")
            saved_length = f"{table.referee.length}-point" if table.referee.length else "unlimited"
            report = f"{host.name} and {guest.name} are resuming their {saved_length} match."
        else:
            guest.send(f"** You are now playing {_a_match(length)} with {host.name}")
            host.send(f"{'** ' * (length > 0)}Player {guest.name} has joined you for {_a_match(length)}.")
            report = f"{host.name} and {guest.name} start {_a_match(length)}."
        self._report(report, table)
        table.open()

    def interrupt(self, leaver: Member, notice: str) -> None:
        """Saves and ends the member's running match, if any, and tells the opponent why."""
        table, opponent = self.table_of(leaver), leaver.opponent
        if table and opponent:
            self._save(table)
            opponent.send(f"{notice} The game was saved.")
            self._clear(table)
            self.organiser.interrupted(leaver.name, opponent.name)

    def _started(self, host: Member, guest: Member, length: int) -> ClubTable:
        names = host.name, guest.name
        tag, control = self.organiser.claim(names, length) or (None, None)
        control = control or self.time_control
        # An unlimited match has no clock, since it has no result that a loss on time could decide.
        clocks = (control.start(length), control.start(length)) if control and length else None
        referee = Referee(length, self._dice(names), crawford=host.has("crawford") or guest.has("crawford"))
        return self._table(names, referee, clocks, tag)

    def _resumed(self, host: Member, guest: Member) -> ClubTable:
        saved = self.saved_between(host.name, guest.name)
        if not saved:
            raise RefusedError(f"There's no saved match with {host.name}. Please give a match length.")
        try:
            referee = Referee.restore(saved.referee, self._dice(saved.names))
        except UnreadableError as error:
            _log.error("%s against %s: %s", *saved.names, error)
            raise RefusedError("ERROR: Saved match is corrupt. Please start another one.") from None
        return self._table(saved.names, referee, saved.clocks, saved.tag)

    def _table(
        self, names: tuple[str, str], referee: Referee, clocks: tuple[Clock, Clock] | None, tag: str | None
    ) -> ClubTable:
        members = self._lobby.members[names[0]], self._lobby.members[names[1]]
        return ClubTable(members, referee, clocks, tag, self.counts, self._changed)

    def _dice(self, names: tuple[str, str]) -> DiceSource:
        if self._settings.seed is None:
            return fair_dice()
        # Each start or resume has its own stream of dice, so that simultaneous matches do not disturb each other's.
        self._sittings[names] += 1
        return fair_dice(f"{self._settings.seed} {names} {self._sittings[names]}")

    def _changed(self, table: ClubTable) -> None:
        if table.referee.winner is None:
            self._save(table)
        else:
            self._finish(table, table.referee.winner)

    def _save(self, table: ClubTable) -> None:
        saved = table.saved()
        self._saved[_key(saved.names)] = saved
        self._records.put("match", _key(saved.names), saved)

    def _finish(self, table: ClubTable, seat: int) -> None:
        winner, loser = table.members[seat].account, table.members[1 - seat].account
        length, score = table.referee.length, (table.referee.score[seat], table.referee.score[1 - seat])
        for account, opponent_rating in ((winner, loser.rating), (loser, winner.rating)):
            account.experience += length
            account.rating += rating_change(
                account.rating, account.experience, opponent_rating, length, won=account is winner
            )
            self._lobby.accounts.save(account)
        self.discard(winner.name, loser.name)
        self._clear(table)
        self._report(f"{winner.name} wins {_a_match(length)} against {loser.name}  {score[0]}-{score[1]} .", table)
        result = Result(winner.name, loser.name, length, score, table.ended_on_time)
        self.results.append(result)
        self.has_new_result.set()
        self.organiser.finished(table.tag, result)

    def _clear(self, table: ClubTable) -> None:
        table.close()
        for member in table.members:
            self._tables.pop(member, None)
            member.opponent = None
        self._lobby.show_status(*table.members)

    def _report(self, line: str, table: ClubTable) -> None:
        self._lobby.broadcast(line, "report", but=table.members)
        _log.info("%s%s", line, " (on time)" * table.ended_on_time)


def _key(names: Iterable[str]) -> str:
    return " ".join(sorted(names))


def _a_match(length: int) -> str:
    return f"a {length} point match" if length else "an unlimited match"
