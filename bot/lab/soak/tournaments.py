"""The soak test's tournaments: round robins with a latecomer and a no-show, during invitations and config reloads."""

import asyncio
import random
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from bot.club.server import Club
from bot.club.settings import TournamentSettings
from bot.club.tournament import Pairing, Tournament
from bot.daemon.daemon import Daemon
from bot.lab.club_daemons import club_config, running
from bot.lab.loopback import LOOPBACK
from bot.lab.soak.rig import ENTRANT, QUICK, SoakRig
from bot.services.records.tournaments import TournamentRow, list_tournaments
from protocols import events as wire
from protocols.actions import Invite
from protocols.fibs.link import connect
from protocols.fibs.options import Options

NO_SHOW_SECONDS = 12
LATE_BY_SECONDS = {"punctual": 0, "latecomer": NO_SHOW_SECONDS / 2}
"""How many seconds after being paired each of the bot's tournament opponents logs in, by name."""
ABSENTEE = "absentee"
EVENT_SECONDS = 600
POLL_SECONDS = 0.1
STRANGER_SECONDS = 1
"""Seconds between the invitations of the stranger, a player from outside the tournament."""


@dataclass(frozen=True, slots=True)
class TournamentFigures:
    wanted: int = 0
    finished: int = 0
    played: int = 0
    """The number of tournament rounds that the bot played."""
    won_by_forfeit: int = 0
    lost_by_forfeit: int = 0
    """The number of rounds that the bot forfeited. Each is its fault, as its opponents come in time or not at all."""
    wrong_records: int = 0
    """The number of tournaments whose recorded place or rounds differ from the director's."""
    reloads: int = 0

    def failures(self) -> Iterator[str]:
        if self.finished < self.wanted:
            yield f"only {self.finished} of {self.wanted} tournaments came to an end"
        if self.lost_by_forfeit:
            yield f"rounds forfeited: {self.lost_by_forfeit}"
        if self.wrong_records:
            yield f"tournaments with a wrong record: {self.wrong_records}"

    def __str__(self) -> str:
        return (
            f"{self.finished}, with {self.reloads} reloads; the bot played {self.played} rounds, "
            f"won {self.won_by_forfeit} by forfeit and forfeited {self.lost_by_forfeit}"
        )


class Tournaments:
    def __init__(self, rig: SoakRig, wanted: int, seed: int) -> None:
        self._rig = rig
        self._wanted = wanted
        self._chance = random.Random(seed)
        self._password = (rig.folder / "password").read_text()
        self._events: list[Tournament] = []
        self._reloads = 0

    async def play(self, say: Callable[[str], None]) -> None:
        """Plays the tournaments one after another, and gives up if one does not end in time."""
        club = self._rig.club.club
        with suppress(TimeoutError):
            for number in range(1, self._wanted + 1):
                assert club
                async with asyncio.timeout(EVENT_SECONDS):
                    await self._play_one(club, number)
                say(f"{number} of {self._wanted} tournaments")

    def figures(self) -> TournamentFigures:
        """Returns the figures. Call it once the daemon has stopped, and so has written all its records."""
        return judge(self._events, self._rig.state_dir, self._wanted, self._reloads)

    async def _play_one(self, club: Club, number: int) -> None:
        """Plays one tournament. In every second one, the bot is already playing the stranger when it is announced."""
        others, is_seated = [*LATE_BY_SECONDS, ABSENTEE], asyncio.Event()
        settings = {"format": "round_robin", "players": 1 + len(others), "no_show_seconds": NO_SHOW_SECONDS}
        async with asyncio.TaskGroup() as tasks:
            pests = [tasks.create_task(self._keep_reloading())]
            if number % 2:
                pests.append(tasks.create_task(self._invite_and_idle(club, number, is_seated)))
                await is_seated.wait()
            club.director.open(
                TournamentSettings.model_validate(settings | {"id": number, "title": "Soak", "lengths": [1]})
            )
            self._events.append(event := club.director.tournaments[number])
            await _until(lambda: ENTRANT in event.ratings)
            if not number % 2:
                pests.append(tasks.create_task(self._invite_and_idle(club, number, is_seated)))
                await asyncio.sleep(2 * STRANGER_SECONDS)
            for name in others:
                await club.set_account(name, self._password)
                club.director.register(event, name)
            pests += (tasks.create_task(self._come_to_rounds(club, event, name)) for name in LATE_BY_SECONDS)
            await club.director.wait_until_finished(number)
            for pest in pests:
                pest.cancel()

    async def _keep_reloading(self) -> None:
        while True:
            await asyncio.sleep(self._chance.uniform(0.5, 4))
            self._rig.reload_renamed(self._chance)
            self._reloads += 1

    async def _invite_and_idle(self, club: Club, number: int, is_seated: asyncio.Event) -> None:
        name = "stranger_" + "".join(chr(ord("a") + int(digit)) for digit in str(number))  # names have no digits
        async with connect(LOOPBACK, club.port, name, self._password, Options(stall_seconds=0)) as link:
            while True:
                with suppress(TimeoutError):
                    async with asyncio.timeout(STRANGER_SECONDS):
                        async for event in link:
                            if isinstance(event, wire.MatchStarted):
                                is_seated.set()
                link.send(Invite(ENTRANT, 7))

    async def _come_to_rounds(self, club: Club, event: Tournament, name: str) -> None:
        config = club_config(club, self._rig.folder, {name: QUICK | {"tournaments": {"register_automatically": False}}})
        while True:
            await asyncio.sleep(POLL_SECONDS)
            for pairing in (one for one in event.open_pairings if name in one.players):
                await asyncio.sleep(LATE_BY_SECONDS[name])
                async with running(Daemon(config, self._rig.sparring.thinker)):
                    await _until(lambda: not pairing.is_open)  # noqa: B023 (it is awaited at once)


async def _until(condition: Callable[[], bool]) -> None:
    while not condition():  # noqa: ASYNC110 (the director has no event for these)
        await asyncio.sleep(POLL_SECONDS)


def judge(events: list[Tournament], state_dir: Path, wanted: int, reloads: int) -> TournamentFigures:
    """Counts the bot's rounds by the director's own results, and checks the records against them."""
    results = {event.settings.id: list(map(_result, _pairings(event))) for event in events}
    every = [result for one in results.values() for result in one]
    finished = [event for event in events if event.state == "finished"]
    rows = list_tournaments(state_dir)
    wrong = sum(
        [_story(row) for row in rows if row.tournament == event.settings.id]
        != [(event.final_place(ENTRANT), results[event.settings.id])]
        for event in finished
    )
    forfeits = every.count("won by forfeit"), every.count("lost by forfeit")
    return TournamentFigures(wanted, len(finished), every.count("won") + every.count("lost"), *forfeits, wrong, reloads)


def _pairings(event: Tournament) -> Iterator[Pairing]:
    return (one for pairings in event.rounds for one in pairings if ENTRANT in one.players and not one.is_open)


def _result(pairing: Pairing) -> str:
    return ("won" if pairing.winner == ENTRANT else "lost") + " by forfeit" * (pairing.score is None)


def _story(row: TournamentRow) -> tuple[int | None, list[str]]:
    return row.place, [one.result for one in row.rounds]
