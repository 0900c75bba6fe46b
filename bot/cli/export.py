"""`rollgammon export`: it writes a match or a position to a file, in the format that the file's suffix names."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bot.cli.analyze import read_position_arguments
from bot.cli.options import ConfigFile, NetFile, thinking_settings
from bot.cli.review import (
    Beavers,
    Crawford,
    Cube,
    Jacoby,
    StateDir,
    Time,
    given_rules,
    names_a_record,
    optional_seconds,
    records_folder,
    warm_appraiser,
)
from engine.errors import InputError

if TYPE_CHECKING:
    from bot.config.thinking import EngineSettings


def export(
    source: Annotated[
        list[str],
        typer.Argument(
            metavar="SOURCE...", help="A match file, the id of a recorded match, or a position as for analyze."
        ),
    ],
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="A new file: .html, .sgf or .mat for a match; .svg or .png for a position.",
        ),
    ],
    dice: Annotated[str | None, typer.Option(metavar="31", help="For a position: the dice to show.")] = None,
    time: Time = None,
    jacoby: Jacoby = None,
    beavers: Beavers = None,
    crawford: Crawford = None,
    cube: Cube = None,
    config: ConfigFile = None,
    state_dir: StateDir = None,
    net: NetFile = None,
) -> None:
    """Write a reviewed match as a web page or for GNU Backgammon, or a position as a picture."""

    _, engine = thinking_settings(config, None, None, strong_net=net)
    rules = given_rules(jacoby, beavers, crawford, cube)
    export_to(output, source, records_folder(config, state_dir), engine, optional_seconds(time), rules, dice)


_MATCH_FORMATS = (".html", ".sgf", ".mat")
_POSITION_FORMATS = (".svg", ".png")


def export_to(
    output: Path,
    source: list[str],
    records: Path,
    engine: "EngineSettings",
    seconds: float | None = None,
    rules: Mapping[str, bool] | None = None,
    dice: str | None = None,
) -> None:
    from engine.rules.picture import png_of, svg_of

    suffix = output.suffix.lower()
    if suffix not in (*_MATCH_FORMATS, *_POSITION_FORMATS):
        raise InputError(f"{output} must end in .html, .sgf or .mat for a match, or in .svg or .png for a position")
    if os.path.lexists(output):
        raise InputError(f"cannot write {output}: it exists already")
    if suffix in _POSITION_FORMATS:
        situation = read_position_arguments(source, dice)
        data = png_of(situation) if suffix == ".png" else svg_of(situation).encode()
    elif len(source) > 1 or dice:
        raise InputError(f"{suffix} is for one match; a position goes to .svg or .png")
    else:
        data = _match_text(suffix, source[0], records, engine, seconds, rules).encode()
    try:
        with output.open("xb") as file:
            file.write(data)
    except OSError as error:
        raise InputError(f"cannot write {output}: {error.strerror}") from None


def _match_text(
    suffix: str,
    name: str,
    records: Path,
    engine: "EngineSettings",
    seconds: float | None,
    rules: Mapping[str, bool] | None,
) -> str:
    from bot.services.records.gradings import stored_review
    from bot.services.records.matches import mat_text, read_match
    from bot.thinker.review.files import read_match_path
    from engine.matchfiles.mat_writing import write_mat
    from engine.review.match import review_match
    from engine.review.page import write_page
    from engine.review.sgf import write_sgf

    record = read_match(records, name) if names_a_record(name) else None
    match = record.transcript if record else read_match_path(name, rules)
    if suffix == ".mat":
        return mat_text(record) if record else write_mat(match)
    appraiser = warm_appraiser(engine, seconds)
    review = stored_review(records, record.match.id, match) if record and seconds is None else None
    review = review or review_match(match, appraiser)
    return write_sgf(match, review, appraiser.met) if suffix == ".sgf" else write_page(match, review)
