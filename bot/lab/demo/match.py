"""`rollgammon demo`: the daemon against a sparring bot, over TCP."""

import asyncio

from rich.console import Console
from rich.text import Text

from bot.club.server import Club
from bot.club.settings import ClubSettings
from bot.config.time_control import TimeControl
from bot.lab.club_daemons import club_daemon
from bot.lab.demo.audience import Audience
from bot.lab.demo.commentary import Commentary
from bot.lab.demo.drawing import OURS, THEIRS
from bot.thinker.interface import Thinker

BOT, SPARRING = "RollBot", "Sparring"


async def play_match(
    console: Console, audience: Audience, thinker: Thinker, length: int, seconds: float, seed: int | None
) -> None:
    control, commentary = TimeControl(move_seconds=seconds), Commentary(console, (BOT, SPARRING))
    sparring_thinker, sparring_control = audience.sparring(thinker)
    async with (
        Club(ClubSettings(port=0, seed=seed)) as club,
        club_daemon(club, thinker, {BOT: {}}, control, audience.listeners) as daemon,
        club_daemon(club, sparring_thinker, {SPARRING: {}}, sparring_control) as sparring,
    ):
        introduce(console, club, thinker, audience)
        console.print(fact("Players", Text.assemble(OURS, f" {BOT}: the daemon, with rollouts at {control}")))
        console.print(fact("", Text.assemble(THEIRS, f" {SPARRING}: the same net, without rollouts")))
        await audience.arrival()
        with daemon.stream.subscribe(progress=True) as events, commentary.live:
            sparring.invite(None, BOT, length)
            async for event in events:
                # The printing runs on a thread, because a slow terminal must not delay a move.
                await asyncio.to_thread(commentary.show, [event, *events.take_waiting()])
                if commentary.result:
                    break
        _sum_up(console, commentary, thinker)
        await audience.departure()


def fact(label: str, text: str | Text) -> Text:
    return Text.assemble((f" {label:10}", "dim"), text)


def introduce(console: Console, club: Club, thinker: Thinker, audience: Audience) -> None:
    console.print(fact("Server", f"the built-in club, speaking FIBS on {club.address}"))
    console.print(fact("Cluster", _workers(thinker)))
    if audience.site.address:
        console.print(fact("Page", Text(audience.site.address, "bold")))


def _workers(thinker: Thinker) -> str:
    workers = thinker.status().workers
    return f"{workers} Dask worker{'s' * (workers > 1)}" if workers else "a thread of this process"


def _sum_up(console: Console, commentary: Commentary, thinker: Thinker) -> None:
    result, decisions = commentary.result, commentary.decisions
    assert result
    checker, winner = (OURS, BOT) if result.we_won else (THEIRS, SPARRING)
    high, low = sorted((result.my_score, result.their_score), reverse=True)
    late = sum(decision.margin_seconds < 0 for decision in decisions)
    fallbacks = sum(decision.fallback is not None for decision in decisions)
    seconds = sum(decision.seconds for decision in decisions)
    trials = sum(decision.verdict.trials for decision in decisions if decision.verdict)
    console.print(Text.assemble("\n ", checker, (f" {winner} wins the match {high}-{low}.\n", "bold")))
    thinking = f"{len(decisions)} in {seconds:.1f} s, {late or 'none'} late"
    console.print(fact("Decisions", thinking + f", {fallbacks} by a fallback" * bool(fallbacks)))
    console.print(fact("Rollouts", f"{trials:,} trials on {_workers(thinker)}"))
    console.print(fact("Try next", "rollgammon demo --watch"))
    console.print(fact("", "rollgammon demo --tournament"))
    console.print(fact("", "rollgammon play"))
    console.print(fact("", "rollgammon analyze 4HPwATDgc/ABMA --dice 31"))
