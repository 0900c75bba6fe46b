"""`rollgammon bench judge`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from bot.cli.thinking import AsJson, NetFile, checked_seconds, say, thinking_settings


def judge(
    plays: Annotated[int, typer.Option(min=1, max=1_000_000, metavar="N", help="How many plays to compare.")] = 4000,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="The seed of the games that the plays come from.")] = 1,
    time: Annotated[
        float, typer.Option(metavar="S", help="Our seconds for a play. With 0, the net decides without any search.")
    ] = 0.1,
    strong_net: NetFile = None,
    fast_net: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Use this fast net in place of the shipped one.")
    ] = None,
    worst: Annotated[int, typer.Option(min=0, metavar="N", help="How many of our worst plays to show.")] = 3,
    save: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Keep the positions and the other engines' answers in this file, and reuse those that it has.",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Compare our plays with GNU Backgammon's at 2-ply, and let Open Sage at 3-ply judge where they differ.

    The plays are unforced, with contact, and from the shipped nets' games with the cube, for money and at match scores.
    """
    seconds = checked_seconds(time)
    cluster, engine = thinking_settings(None, None, None, strong_net=strong_net, fast_net=fast_net)

    from bot.lab.bench.judge import run_judge
    from bot.lab.bench.judge_report import judge_fields, judge_text
    from bot.lab.bench.peer import PeerError
    from bot.thinker.opening import check_settings

    check_settings(cluster, engine)
    try:
        judgement = run_judge(plays, seed, seconds, cluster, engine, save, say)
    except PeerError as error:
        say(f"rollgammon: {error}")
        raise typer.Exit(1) from None
    print(json.dumps(judge_fields(judgement, worst)) if as_json else judge_text(judgement, worst))
