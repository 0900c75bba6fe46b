"""`rollgammon demo --tournament`: eight bots find a knock-out at the club, enter it and play it out, on the clock."""

import asyncio

from rich.console import Console
from rich.text import Text

from bot.club.server import Club
from bot.club.settings import ClubSettings, TournamentSettings
from bot.config.time_control import TimeControl
from bot.daemon.events import AnnouncedPairing, Decided, TournamentChanged
from bot.lab.club_daemons import club_daemon
from bot.lab.demo.audience import Audience
from bot.lab.demo.drawing import draw_bracket
from bot.lab.demo.match import fact, introduce
from bot.thinker.interface import Thinker

PLAYERS = ("AnchorBot", "BlitzBot", "BlotBot", "CubeBot", "GammonBot", "PipBot", "PrimeBot", "RollBot")
ROUNDS = ("Quarter", "Semi", "Final")
RESERVE_SECONDS_PER_POINT = 4


async def play_tournament(
    console: Console, audience: Audience, thinker: Thinker, length: int, seconds: float, seed: int | None
) -> None:
    thinker, delay_seconds = audience.paced(thinker, seconds)
    control = TimeControl(delay_seconds=delay_seconds, reserve_seconds_per_point=RESERVE_SECONDS_PER_POINT)
    event = TournamentSettings(id=1, title="Demo Cup", players=len(PLAYERS), lengths=[length], time_controls=[control])
    results: dict[tuple[int, int], AnnouncedPairing] = {}
    decisions = 0
    async with (
        Club(ClubSettings(port=0, seed=seed)) as club,
        club_daemon(
            club, thinker, {name: {"tournaments": {}} for name in PLAYERS}, listeners=audience.listeners
        ) as daemon,
    ):
        introduce(console, club, thinker, audience)
        console.print(fact("Event", f"a knock-out of {len(PLAYERS)} bots, in {length}-point matches"))
        console.print(fact("Clock", f"{control}, kept by the club\n"))
        await audience.arrival()
        with daemon.stream.subscribe() as events, console.status("Registering") as status:
            club.director.open(event)
            async for news in events:
                if isinstance(news, Decided):
                    decisions += 1
                    status.update(f"Playing: {decisions:,} decisions")
                elif isinstance(news, TournamentChanged):
                    for pairing in news.bracket:
                        if pairing.outcome != "open" and (pairing.round, pairing.number) not in results:
                            results[pairing.round, pairing.number] = pairing
                            await asyncio.to_thread(console.print, _result(pairing))
                    if len(results) == len(PLAYERS) - 1:
                        break
        flag_falls = club.counts.flag_falls
        console.print(Text.assemble("\n", draw_bracket(results.values()), "\n"), soft_wrap=True)
        console.print(Text(f" {results[len(ROUNDS), 1].players[0]} wins the {event.title}.\n", "bold"))
        console.print(
            fact("Decisions", f"{decisions:,}, with {flag_falls or 'no'} loss{'es' * (flag_falls != 1)} on time")
        )
        await audience.departure()


def _result(pairing: AnnouncedPairing) -> Text:
    winner, loser = pairing.players
    score = "{}-{}".format(*pairing.score) if pairing.score else "by forfeit"
    return fact(ROUNDS[pairing.round - 1], Text.assemble((winner, "bold"), f" beats {loser} {score}"))
