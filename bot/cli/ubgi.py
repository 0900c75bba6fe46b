"""`rollgammon ubgi`."""

import sys
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from bot.cli.options import (
    BasePlayer,
    ConfigFile,
    NetFile,
    Pruning,
    Scheduler,
    Workers,
    checked_seconds,
    say,
    thinking_settings,
)
from engine.errors import InputError

if TYPE_CHECKING:
    from bot.library.engine import Engine
    from protocols.ubgi import EngineSide, Go


def ubgi(
    time: Annotated[
        float,
        typer.Option(
            metavar="S",
            help="The seconds for a decision that comes without a limit. With 0, the net decides without any search.",
        ),
    ] = 0.1,
    player: BasePlayer = None,
    pruning: Pruning = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    config: ConfigFile = None,
    net: NetFile = None,
) -> None:
    """Run as an engine for other programs, speaking the UBGI protocol on standard input and output."""
    from contextlib import ExitStack
    from importlib.metadata import version

    from protocols.ubgi import EngineSide, Go

    cluster, settings = thinking_settings(config, workers, scheduler, strong_net=net, player=player, pruning=pruning)
    name = f"Rollgammon {version('rollgammon')}" + f" ({settings.player_name})" * (settings.player != "strong")
    side = EngineSide(name, checked_seconds(time), settings.seed, bool(settings.cubeless))
    engine = None
    with ExitStack() as stack:
        for line in sys.stdin.buffer:
            if (heard := side.hear(line.decode("utf-8-sig", "replace"))) is None:
                return
            # The engine starts at the first `isready` or `go`, which may wait for compiling. The greeting is answered
            # at once.
            if engine is None and (isinstance(heard, Go) or heard == ["readyok"]):
                from bot.library.engine import open_engine

                engine = stack.enter_context(open_engine(cluster, settings, say))
            if isinstance(heard, Go):
                assert engine is not None
                try:
                    heard = _thought_about(heard, side, engine)
                except InputError as error:
                    heard = [side.error("bad_state", str(error))]
            sys.stdout.buffer.write("".join(f"{reply}\n" for reply in heard).encode())
            sys.stdout.buffer.flush()


def _thought_about(go: "Go", side: "EngineSide", engine: "Engine") -> list[str]:
    from bot.library.analysis import Analysis
    from bot.library.positions import public
    from engine.rules.position import Play
    from protocols.ubgi import payload

    def think(has_dice: bool) -> Analysis:
        situation = public(go.situation if has_dice else replace(go.situation, dice=None))
        seconds = go.seconds and go.seconds / (2 if go.role == "turn" else 1)
        return engine.analyze(situation, seconds, trials=go.trials, depth=go.depth, cubeless=go.cubeless, seed=go.seed)

    found = think(has_dice=go.role != "cube")
    info = f"info time_ms {1000 * found.seconds:.0f} eq {found.equity:.4f} pwin {sum(found.chances[:3]):.4f}"
    if go.role == "cube":
        return [info, f"bestcube {'double' if found.double else 'nodouble'}"]
    play = Play(found.best.play.steps, found.best.play.result)
    return [
        info,
        side.turn_line(think(has_dice=False).double, play) if go.role == "turn" else f"bestmove {payload(play)}",
    ]
