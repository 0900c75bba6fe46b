"""`rollgammon calibrate`."""

import json
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from bot.cli.options import say
from engine.errors import InputError

FIT_MATCHES, CHECK_MATCHES, CHECK_LENGTH = 30, 200, 3


def calibrate(
    output: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write a new calibration; the bot uses engine/data/calibration.json."),
    ] = None,
    check: Annotated[
        bool, typer.Option("--check", help="Test the bot's calibration, and exit with 1 if a PR is off by over 15%.")
    ] = False,
    matches: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=2,
            max=10_000,
            help="How many matches to play at each strength.",
            show_default="30, or 200 to check",
        ),
    ] = None,
    pr: Annotated[
        list[str] | None,
        typer.Option("--pr", metavar="PR", help="A PR to check. It may be repeated.", show_default="3, 6, 10 and 20"),
    ] = None,
    length: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=25, help="The match length for --check, in points.", show_default="3"),
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="The seed of the dice and the mistakes.")] = 0,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON line for each PR checked.")] = False,
) -> None:
    """Measure how large a weakened bot's mistakes must be for each PR, or check that they are."""
    if check == bool(output):
        raise InputError("give either --output FILE, to make a calibration, or --check, to test the bot's")
    if output and (pr or length or as_json):
        raise InputError("--pr, --length and --json are only for --check")
    if output and (output.is_dir() or not output.parent.is_dir()):
        raise InputError(f"--output: {output} is not a file in a folder that exists")

    from bot.config.thinking import EngineSettings
    from bot.lab import calibration
    from bot.thinker.opening import warm_player
    from bot.thinker.strength import shipped_calibration
    from engine.files import replace_file
    from engine.review.appraiser import Appraiser

    ratings = [_rating(text) for text in pr or ()] or calibration.CHECKED_PRS
    player = warm_player(EngineSettings(), say)
    if output:
        text = calibration.fit(player, Appraiser(), matches or FIT_MATCHES, seed, say).to_json()
        try:
            replace_file(output, text.encode())
        except OSError as error:
            print(text)
            raise InputError(f"cannot write {output}: {error.strerror}; the calibration is printed above") from None
        return
    is_good = True
    for rating in ratings:
        finding = calibration.check(
            player, Appraiser(), shipped_calibration(), rating, matches or CHECK_MATCHES, length or CHECK_LENGTH, seed
        )
        print(json.dumps(asdict(finding)) if as_json else calibration.finding_text(finding), flush=True)
        is_good &= finding.is_within_tolerance
    sys.exit(0 if is_good else 1)


def _rating(text: str) -> float:
    from bot.config.strength import parse_strength

    strength = parse_strength(text)
    if strength.pr is None:
        raise InputError(f"--pr: the level {strength.name} makes no mistakes on purpose")
    return strength.pr
