"""Runs the tournaments: starts them, announces pairings, takes results and rules on no-shows."""

import asyncio
import logging
import time
from dataclasses import dataclass, field

from bot.clock.loop_lag import Countdown
from bot.club.lobby import ClubLobby
from bot.club.matches import Matches
from bot.club.records import Records
from bot.club.results import Result
from bot.club.settings import DIRECTOR, TournamentSettings
from bot.club.tournament import Pairing, Tournament
from bot.config.time_control import TimeControl

_MAX_INTERRUPTIONS = 20
_log = logging.getLogger(__name__)


@dataclass(slots=True)
class _Wait:
    """The director's wait for the two players of an undecided tournament pairing to start their match."""

    tournament: Tournament
    pairing: Pairing
    timer: Countdown | None = None
    inviters: set[str] = field(default_factory=set)
    """The players who have invited the other since the two were last at a table together."""
    interruptions: list[str] = field(default_factory=list)
    """For each interruption of the match, the player who caused it."""


class Director:
    def __init__(self, lobby: ClubLobby, matches: Matches, records: Records) -> None:
        self._lobby = lobby
        self._matches = matches
        self._records = records
        self._loop = asyncio.get_running_loop()
        self._waits: dict[str, _Wait] = {}
        self._start_timers: dict[int, asyncio.TimerHandle] = {}
        self._has_changed = asyncio.Event()
        self.tournaments = {each.settings.id: each for each in records.load("tournament", Tournament)}

    def take_up(self) -> None:
        """Resumes the stored tournaments after a restart. Everybody gets the full time to come back."""
        for tournament in self.tournaments.values():
            self._plan_start(tournament)
            for pairing in tournament.open_pairings:
                self._wait_for(_Wait(tournament, pairing))

    def stop(self) -> None:
        for timer in (*self._start_timers.values(), *(wait.timer for wait in self._waits.values())):
            if timer:
                timer.cancel()
        self._waits.clear()

    def open(self, settings: TournamentSettings) -> None:
        """Opens a tournament for registration. One whose id is known takes the new settings only if it has
        not started.
        """
        tournament = self.tournaments.get(settings.id)
        if tournament is None:
            tournament = self.tournaments[settings.id] = Tournament(settings=settings)
        elif tournament.state == "cancelled" and not tournament.rounds and tournament.settings != settings:
            tournament.state = "signup"
        elif tournament.state != "signup":
            if tournament.settings != settings:
                _log.warning("%s is %s, so its new settings are ignored", tournament.label, tournament.state)
            return
        tournament.settings = settings
        self._shout(f"Registration is open for {tournament.label}.")
        self._plan_start(tournament)
        self._save(tournament)

    def register(self, tournament: Tournament, name: str) -> None:
        tournament.ratings[name] = self._lobby.accounts.by_name[name].rating
        self._save(tournament)
        self._plan_start(tournament)

    def withdraw(self, tournament: Tournament, name: str) -> None:
        del tournament.ratings[name]
        self._save(tournament)

    def start(self, tournament: Tournament) -> None:
        if tournament.state != "signup":
            return
        if len(tournament.ratings) < 2:
            self.cancel(tournament, "too few players")
            return
        tournament.ratings = {name: self._lobby.accounts.by_name[name].rating for name in tournament.ratings}
        tournament.start()
        self._advance(tournament)

    def cancel(self, tournament: Tournament, reason: str) -> None:
        for pairing in tournament.open_pairings:
            self._end_wait(pairing)
        tournament.state = "cancelled"
        self._save(tournament)
        notice = f"{tournament.label} was cancelled: {reason}."
        _log.info("%s", notice)
        for name in tournament.ratings:
            self._tell(name, notice, keep=True)

    async def wait_until_finished(self, tournament_id: int) -> None:
        """Waits until the tournament has finished or has been cancelled."""
        while self.tournaments[tournament_id].state in ("signup", "running"):
            self._has_changed.clear()
            await self._has_changed.wait()

    def report(self, tournament_id: int) -> list[str]:
        """Returns every round and the standings, as lines to print."""
        tournament = self.tournaments[tournament_id]
        lines = [f"{tournament.label}: {tournament.state}"]
        for number, pairings in enumerate(tournament.rounds, 1):
            lines += [f"Round {number}", *(f"  {tournament.line(pairing)}" for pairing in pairings)]
        return [*lines, "Standings", *(f"  {line}" for line in tournament.standing_lines())]

    def remind(self, name: str) -> None:
        for wait in self._waits_of(name):
            self._instruct(wait, name)
            self._tell(name, wait.tournament.line(wait.pairing))

    def claim(self, names: tuple[str, str], length: int) -> tuple[str, TimeControl | None] | None:
        for wait in self._waits_of(*names):
            settings, pairing = wait.tournament.settings, wait.pairing
            if settings.length(pairing.round) == length:
                return pairing.tag, settings.time_control(pairing.round)
        return None

    def invited(self, host: str, guest: str, length: int) -> None:
        for wait in self._waits_of(host, guest):
            if wait.tournament.settings.length(wait.pairing.round) == length:
                wait.inviters.add(host)

    def interrupted(self, leaver: str, opponent: str) -> None:
        for wait in self._waits_of(leaver, opponent):
            wait.inviters.clear()
            wait.interruptions.append(leaver)
            if wait.interruptions.count(leaver) > _MAX_INTERRUPTIONS:
                self._forfeit(wait, opponent)
            else:
                self._wait_for(wait)
                for name in wait.pairing.players:
                    self._instruct(wait, name)

    def finished(self, tag: str | None, result: Result) -> None:
        """Takes the result of a finished match. Any rounds that the match has held up get their full time to start
        again.
        """
        names = result.winner, result.loser
        waits = self._waits_of(*names) if tag is None else [one for name in names for one in self._waits_of(name)]
        for wait in waits:
            if wait.pairing.tag != tag:
                self._wait_for(wait)
        if tag in self._waits:
            self._decide(self._waits[tag], result.winner, result.score)

    def _waits_of(self, *names: str) -> list[_Wait]:
        return [wait for wait in self._waits.values() if set(names) <= set(wait.pairing.players)]

    def _plan_start(self, tournament: Tournament) -> None:
        settings = tournament.settings
        if timer := self._start_timers.pop(settings.id, None):
            timer.cancel()
        if len(tournament.ratings) >= settings.players:
            seconds = 0.0
        elif settings.starts_at:
            seconds = settings.starts_at.timestamp() - time.time()
        else:
            return
        self._start_timers[settings.id] = self._loop.call_later(seconds, self.start, tournament)

    def _advance(self, tournament: Tournament) -> None:
        tournament.advance()
        self._save(tournament)
        if tournament.state == "running":
            for pairing in tournament.rounds[-1]:
                if pairing.is_open:
                    self._wait_for(wait := _Wait(tournament, pairing))
                    for name in pairing.players:
                        self._instruct(wait, name)
                self._announce(tournament, pairing)
            return
        standings = tournament.standings()
        for standing in standings:
            if standing.place == 1 or not tournament.is_knockout:
                self._bid_farewell(tournament, standing.name)
        winners = [standing.name for standing in standings if standing.place == 1]
        self._shout(f"{' and '.join(winners)} {'wins' if len(winners) == 1 else 'win'} {tournament.label}.")

    def _wait_for(self, wait: _Wait) -> None:
        if wait.timer:
            wait.timer.cancel()
        wait.timer = Countdown(wait.tournament.settings.no_show_seconds, lambda: self._time_is_up(wait))
        self._waits[wait.pairing.tag] = wait

    def _instruct(self, wait: _Wait, name: str) -> None:
        """Tells a player the deadline, the clock and what to type, on lines that client programs ignore."""
        if not (wait.timer and (member := self._lobby.members.get(name))):
            return
        settings, pairing = wait.tournament.settings, wait.pairing
        [opponent] = set(pairing.players) - {name}
        saved = self._matches.saved_between(name, opponent)
        is_begun = saved is not None and saved.tag == pairing.tag
        invitation = f"invite {opponent}" if is_begun else f"invite {opponent} {settings.length(pairing.round)}"
        control = settings.time_control(pairing.round) or self._matches.time_control
        lines = [
            f"Round {pairing.round} of {wait.tournament.label} must {'resume' if is_begun else 'begin'} "
            f"within {max(0.0, wait.timer.seconds_left):.0f} s, or it is forfeited.",
            f"The clock is {control}. Whoever runs out of time loses." if control else "There is no clock.",
            *["Type 'toggle ready', so that you can be invited."] * (not member.has("ready")),
            f"Type '{invitation}', or 'join {opponent}' once {opponent} has invited you.",
        ]
        for line in lines:
            member.connection.notify(f"tourney: {line}")

    def _end_wait(self, pairing: Pairing) -> None:
        if timer := self._waits.pop(pairing.tag).timer:
            timer.cancel()

    def _time_is_up(self, wait: _Wait) -> None:
        players, members = wait.pairing.players, self._lobby.members
        online = [name for name in players if name in members]
        if len(online) == 2 and members[players[0]].opponent is members[players[1]]:
            return  # they are playing each other, and a new wait starts when they stop
        if any((table := self._matches.table_of(members[name])) and table.tag for name in online):
            self._wait_for(wait)  # a player who has another tournament's round to finish is not a no-show
            return
        stayed = [name for name in online if name not in wait.interruptions[-1:]]
        claimants = [name for name in online if name in wait.inviters] or stayed or online
        if len(claimants) == 1:
            self._forfeit(wait, claimants[0])
        elif wait.tournament.is_knockout:
            # Somebody has to reach the next round: whoever leads their saved match, or else the higher seed.
            saved = self._matches.saved_between(*players)
            points = dict(zip(saved.names, saved.score, strict=True)) if saved and saved.tag == wait.pairing.tag else {}
            seeded = (name for name in wait.tournament.ratings if name in players)
            self._forfeit(wait, max(seeded, key=lambda name: points.get(name, 0)))
        else:
            self._forfeit(wait, None)

    def _forfeit(self, wait: _Wait, winner: str | None) -> None:
        saved = self._matches.saved_between(*wait.pairing.players)
        if saved and saved.tag == wait.pairing.tag:
            self._matches.discard(*saved.names)
        self._decide(wait, winner, None)

    def _decide(self, wait: _Wait, winner: str | None, score: tuple[int, int] | None) -> None:
        tournament, pairing = wait.tournament, wait.pairing
        self._end_wait(pairing)
        pairing.is_open, pairing.winner, pairing.score = False, winner, score
        self._save(tournament)
        self._announce(tournament, pairing)
        for name in pairing.players:
            self._bid_farewell(tournament, name)
        if not tournament.open_pairings:
            self._advance(tournament)

    def _announce(self, tournament: Tournament, pairing: Pairing) -> None:
        line = tournament.line(pairing)
        _log.info("%s", line)
        for name in pairing.players:
            self._tell(name, line)

    def _bid_farewell(self, tournament: Tournament, name: str) -> None:
        if farewell := tournament.farewell(name):
            self._tell(name, farewell, keep=True)

    def _tell(self, name: str, text: str, keep: bool = False) -> None:
        if member := self._lobby.members.get(name):
            member.connection.notify(f"12 {DIRECTOR} {text}")
        elif keep:
            self._lobby.store_message(DIRECTOR, self._lobby.accounts.by_name[name], text)

    def _shout(self, text: str) -> None:
        _log.info("%s", text)
        self._lobby.shout(DIRECTOR, text)

    def _save(self, tournament: Tournament) -> None:
        self._records.put("tournament", str(tournament.settings.id), tournament)
        self._has_changed.set()
