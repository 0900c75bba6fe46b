"""`rollgammon worker`."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from bot.cli.options import say, validated

PemFile = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", help="A PEM file for a tls:// scheduler: the authority, this worker's certificate, or its key."
    ),
]


def worker(
    scheduler: Annotated[
        str, typer.Option(metavar="ADDRESS", help="The scheduler's address: tcp://HOST:PORT or tls://HOST:PORT.")
    ],
    threads: Annotated[int, typer.Option(min=1, max=1024, help="How many cores to use.")] = 1,
    host: Annotated[
        str | None, typer.Option(help="The address to listen on; by default the one that leads to the scheduler.")
    ] = None,
    tls_ca_file: PemFile = None,
    tls_cert: PemFile = None,
    tls_key: PemFile = None,
) -> None:
    """Run a Dask worker that does rollouts for a scheduler. It rejoins whenever the scheduler restarts."""
    import asyncio

    from bot.config.thinking import ClusterSettings, EngineSettings
    from bot.thinker.opening import warm_player

    files = {"ca_file": tls_ca_file, "cert_file": tls_cert, "key_file": tls_key}
    tls = {key: path for key, path in files.items() if path} or None
    settings = validated(ClusterSettings, {"scheduler": scheduler, "tls": tls})
    assert settings.scheduler is not None
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("bot").setLevel(logging.INFO)

    from bot.cluster.security import security_from
    from bot.cluster.worker import serve

    security = security_from(settings.tls)
    warm_player(EngineSettings(), say)
    asyncio.run(serve(settings.scheduler, security, threads, host))
