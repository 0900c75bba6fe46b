"""`rollgammon health`."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from engine.errors import InputError


def health(
    config: Annotated[
        Path | None,
        typer.Option(
            "--config", "-c", metavar="FILE", help="The daemon's config, whose [monitor] table gives the address."
        ),
    ] = None,
) -> None:
    """Check a running daemon's health. It prints any problems, and exits with 0 if the daemon is logged in, else 1."""
    from http.client import HTTPException

    from bot.config.load import load_config
    from bot.config.operations import MonitorSettings
    from bot.services.logs import printable
    from bot.services.monitor.probe import fetch

    settings = load_config(config).monitor if config else MonitorSettings()
    if settings is None:
        raise InputError(f"{config} has no [monitor] table, so the daemon answers no health checks")
    address = f"{settings.host}:{settings.port}"
    try:
        answer = json.loads(fetch(settings, "/health"))
        is_healthy, problems = answer["healthy"] is True, list(map(str, answer["problems"]))
    except OSError as error:
        is_healthy, problems = False, [f"no daemon answers at {address}: {error.strerror or error}"]
    except (HTTPException, ValueError, LookupError, TypeError):
        is_healthy, problems = False, [f"what answers at {address} is not the daemon's monitor"]
    print(printable("; ".join(["healthy" if is_healthy else "unhealthy", *problems])))
    sys.exit(0 if is_healthy else 1)
