"""The work of `rollgammon export`. The ending of the file's name chooses the format."""

import os
from collections.abc import Mapping
from pathlib import Path

from bot.cli.positions import read_position_arguments
from bot.cli.reviewing import names_a_record, warm_appraiser
from bot.config.thinking import EngineSettings
from bot.services.records.export import mat_text
from bot.services.records.gradings import stored_review
from bot.services.records.matches import read_match
from bot.thinker.review.files import read_match_path
from engine.errors import InputError
from engine.matchfiles.mat_writing import write_mat
from engine.review.match import review_match
from engine.review.page import write_page
from engine.review.sgf import write_sgf
from engine.rules.picture import png_of, svg_of

_MATCH_FORMATS = (".html", ".sgf", ".mat")
_POSITION_FORMATS = (".svg", ".png")


def export_to(
    output: Path,
    source: list[str],
    records: Path,
    engine: EngineSettings,
    seconds: float | None = None,
    rules: Mapping[str, bool] | None = None,
    dice: str | None = None,
) -> None:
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
    engine: EngineSettings,
    seconds: float | None,
    rules: Mapping[str, bool] | None,
) -> str:
    record = read_match(records, name) if names_a_record(name) else None
    match = record.transcript if record else read_match_path(name, rules)
    if suffix == ".mat":
        return mat_text(record) if record else write_mat(match)
    appraiser = warm_appraiser(engine, seconds)
    review = stored_review(records, record.match.id, match) if record and seconds is None else None
    review = review or review_match(match, appraiser)
    return write_sgf(match, review, appraiser.met) if suffix == ".sgf" else write_page(match, review)
