"""`rollgammon club`."""

from pathlib import Path
from typing import Annotated

import typer


def club(
    port: Annotated[
        int | None, typer.Option(help="The port to listen on; 0 takes any free one.", show_default="4321")
    ] = None,
    host: Annotated[str | None, typer.Option(help="The address to listen on.", show_default="127.0.0.1")] = None,
    config: Annotated[
        Path | None,
        typer.Option("--config", "-c", metavar="FILE", help="The club's config. The other options override it."),
    ] = None,
    state_dir: Annotated[Path | None, typer.Option(help="Keep accounts, matches and tournaments here.")] = None,
    time_control: Annotated[
        str | None, typer.Option(help="The name of a time control, or keys like delay_seconds=0.3,reserve_seconds=5.")
    ] = None,
    lag: Annotated[float | None, typer.Option(metavar="S", help="Seconds added to every round trip.")] = None,
    misbehave: Annotated[
        bool, typer.Option("--misbehave", help="Imitate the known faults of FIBS, to test a client.")
    ] = False,
    seed: Annotated[int | None, typer.Option(help="Make dice and faults repeatable, for tests.")] = None,
) -> None:
    """Run the club, a built-in backgammon server that speaks the FIBS protocol."""
    import asyncio
    import logging

    from bot.club.serve import serve

    options = {
        "port": port,
        "host": host,
        "state_dir": state_dir,
        "time_control": time_control,
        "lag_seconds": lag,
        "misbehave": misbehave or None,
        "seed": seed,
    }
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    asyncio.run(serve(config, {key: value for key, value in options.items() if value is not None}))
