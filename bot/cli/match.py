"""`rollgammon match`, which plays a series against another engine, and `external`, which plays inside gnubg."""

import json
import logging
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bot.cli.options import (
    AsJson,
    BasePlayer,
    ConfigFile,
    NetFile,
    Pruning,
    Scheduler,
    Workers,
    checked_seconds,
    progress_bar,
    say,
    thinking_settings,
)
from engine.errors import InputError

if TYPE_CHECKING:
    from bot.config.thinking import ClusterSettings, EngineSettings
    from bot.lab.duel.series import DuelResult
    from bot.lab.duel.sides import Side
    from bot.thinker.player import LoadedPlayer


_GNUBG_MAX_LENGTH = 64
_USUAL_GAMES = 100

Seconds = Annotated[
    float, typer.Option(metavar="S", help="The seconds for each decision. With 0, the net decides without any search.")
]


def match(
    opponent: Annotated[
        str,
        typer.Option(
            metavar="WHO",
            help="The opponent: gnubg:PLIES, with 0 to 4 plies; a base player, such as lin-1 or mine.py:evaluate; or "
            "ubgi:COMMAND.",
        ),
    ] = "gnubg:2",
    player: Annotated[
        str | None,
        typer.Option(metavar="WHO", help="Who plays our side: a base player, or ubgi:COMMAND.", show_default="strong"),
    ] = None,
    length: Annotated[
        int | None,
        typer.Option(min=1, max=_GNUBG_MAX_LENGTH, metavar="N", help="The match length, in points.", show_default="5"),
    ] = None,
    matches: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="How many matches to play.", show_default="1")
    ] = None,
    games: Annotated[
        int | None,
        typer.Option(
            min=1,
            metavar="N",
            help="Play this many money games; not against gnubg. Without --length or --matches, 100 are played.",
        ),
    ] = None,
    time: Seconds = 0.1,
    opponent_time: Annotated[
        float | None,
        typer.Option(
            metavar="S",
            help="The opponent's seconds for a decision. By default a base player has --time, and a UBGI command has "
            "no limit.",
        ),
    ] = None,
    cubeless: Annotated[bool, typer.Option("--cubeless", help="Play without the cube; not against gnubg.")] = False,
    analysis: Annotated[
        int | None, typer.Option(min=0, max=4, metavar="PLIES", help="Have gnubg measure both sides' error rates.")
    ] = None,
    save: Annotated[Path | None, typer.Option(metavar="FOLDER", help="Keep each match as a .mat file.")] = None,
    seed: Annotated[
        int | None, typer.Option(min=0, max=1 << 31, help="The seed of the first match's dice; random by default.")
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    config: ConfigFile = None,
    net: NetFile = None,
    pruning: Pruning = None,
    as_json: AsJson = False,
) -> None:
    """Play a series against GNU Backgammon, a base player or a UBGI engine, and say which side is stronger.

    GNU Backgammon referees its own matches. All others are refereed here, in pairs that have the same dice with the
    seats swapped. The options for workers, the config, the net and pruning apply to --player, not to the opponent.
    """
    import secrets

    first_seed = secrets.randbelow(1 << 31) if seed is None else seed
    seconds, command = checked_seconds(time), _ubgi_command(player)
    own = command or thinking_settings(config, workers, scheduler, strong_net=net, player=player, pruning=pruning)
    if opponent.strip().lower().partition(":")[0] == "gnubg":
        if isinstance(own, str) or games or cubeless or opponent_time is not None:
            raise InputError("against gnubg there is no --games, --cubeless, --opponent-time or --player ubgi:COMMAND")
        _against_gnubg(opponent, own, length or 5, matches or 1, seconds, analysis, save, first_seed, as_json)
        return
    if analysis is not None:
        raise InputError("--analysis is for matches against gnubg; use --save, and `rollgammon review`")
    if games and (length or matches):
        raise InputError("give either --games, or --length and --matches")
    try:
        theirs = _ubgi_command(opponent) or thinking_settings(None, None, None, player=opponent)
    except InputError as error:
        raise InputError(f"--opponent is gnubg:PLIES, ubgi:COMMAND or a base {error}") from None
    their_seconds = (
        checked_seconds(opponent_time) if opponent_time is not None else None if isinstance(theirs, str) else seconds
    )

    entrants = (own, None if command else seconds), (theirs, their_seconds)
    length, count = (length or 5, matches or 1) if length or matches else (0, games or _USUAL_GAMES)
    run_duel(entrants, length, count, cubeless, first_seed, partial(_keep, save) if save else None, as_json)


def _ubgi_command(who: str | None) -> str | None:
    prefix, _, command = (who or "").strip().partition(":")
    return command if prefix.lower() == "ubgi" else None


def _against_gnubg(
    opponent: str,
    settings: tuple["ClusterSettings", "EngineSettings"],
    length: int,
    matches: int,
    seconds: float,
    analysis: int | None,
    save: Path | None,
    first_seed: int,
    as_json: bool,
) -> None:
    import asyncio

    from bot.lab.gnubg.host import GnubgTerms, HostError, PlayedMatch, find_gnubg, opponent_plies, play_match
    from bot.lab.gnubg.summary import describe, summarise
    from bot.thinker.opening import open_thinker, warm_player

    terms = GnubgTerms(opponent_plies(opponent), length, seconds, analysis)
    played: list[PlayedMatch] = []

    async def play_all(program: str, player: "LoadedPlayer") -> None:
        async with open_thinker(settings[0], player, announce=say) as thinker:
            for dice_seed in range(first_seed, first_seed + matches):
                played.append(last := await play_match(program, thinker, terms, dice_seed))
                won = sum(each.is_won for each in played)
                outcome = f"{'won' if last.is_won else 'lost'} {last.result.our_score}-{last.result.their_score}"
                say(f"Match {len(played)} of {matches}: {outcome}. So far {won} won, {len(played) - won} lost.")
                if save:
                    _keep(save, f"gnubg-{dice_seed}.mat", last.match_file)

    try:
        program = find_gnubg()
        with closing(warm_player(settings[1], say)) as player:
            asyncio.run(play_all(program, player))
    except HostError as error:
        say(f"rollgammon: {error}")
        raise typer.Exit(1) from None
    finally:  # an interrupted series still has a result
        if played:
            summary = summarise(terms, played) | {"seed": first_seed}
            print(json.dumps(summary) if as_json else describe(summary))


def external(
    port: Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on; 0 takes any free one.")] = 10000,
    host: Annotated[str, typer.Option(help="The address to listen on; there is no authentication.")] = "127.0.0.1",
    time: Seconds = 1.0,
    workers: Workers = None,
    scheduler: Scheduler = None,
    config: ConfigFile = None,
    net: NetFile = None,
    player: BasePlayer = None,
    pruning: Pruning = None,
) -> None:
    """Play inside your own GNU Backgammon, as its external player."""
    import asyncio

    from bot.lab.gnubg.external_player import ExternalPlayer
    from bot.thinker.opening import open_thinker

    seconds = checked_seconds(time)
    settings = thinking_settings(config, workers, scheduler, strong_net=net, player=player, pruning=pruning)
    logging.basicConfig(format="%(message)s")
    logging.getLogger("bot").setLevel(logging.INFO)

    async def sit() -> None:
        async with (
            open_thinker(*settings, announce=say) as thinker,
            ExternalPlayer(thinker, seconds).listening(host, port) as address,
        ):
            print(f"Listening. In GNU Backgammon, enter: set player 0 external {address}", flush=True)
            await asyncio.Event().wait()

    with suppress(KeyboardInterrupt):
        asyncio.run(sit())


def _keep(folder: Path, name: str, text: str) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot save matches in {folder}: {error.strerror}") from None


Entrant = tuple["str | tuple[ClusterSettings, EngineSettings]", float | None]
"""One side of a duel: a UBGI command or the settings of our own engine, and its seconds for a decision."""


def run_duel(
    entrants: tuple[Entrant, Entrant],
    length: int,
    count: int,
    cubeless: bool,
    seed: int,
    keep: Callable[[str, str], None] | None,
    as_json: bool,
) -> None:
    """Plays a series under our own referee, and prints its result. `keep` is given each match file's name and text."""
    from bot.lab.duel.series import Duel, describe
    from bot.lab.duel.sides import SideError
    from engine.matchfiles.mat_writing import write_mat

    played: list[DuelResult] = []
    try:
        with ExitStack() as stack:
            first, second = (_side(*entrant, stack) for entrant in entrants)
            duel = Duel((first, second), length, cubeless or not (first.has_cube and second.has_cube), seed)
            with progress_bar() as bar:
                for number in bar.track(range(count), description="Playing"):
                    played.append(duel.play(number))
                    if keep:
                        keep(f"duel-{seed}-{number + 1}.mat", write_mat(played[-1].transcript))
    except SideError as error:
        say(f"rollgammon: {error}")
        raise typer.Exit(1) from None
    finally:  # an interrupted series still has a result
        if played:
            summary = duel.summary(played)
            print(json.dumps(summary) if as_json else describe(summary))


def _side(who: "str | tuple[ClusterSettings, EngineSettings]", seconds: float | None, stack: ExitStack) -> "Side":
    from bot.lab.duel.sides import OwnSide, UbgiSide
    from bot.library.engine import open_engine

    if not isinstance(who, str):
        return OwnSide(stack.enter_context(open_engine(*who, announce=say)), seconds or 0.0)
    side = stack.enter_context(closing(UbgiSide(who, seconds)))
    side.greet()
    return side
