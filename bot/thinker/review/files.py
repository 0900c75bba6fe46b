"""Reads a match from a file's bytes, and reviews it."""

from collections.abc import Mapping
from dataclasses import replace

from bot.config.textfile import decode_text
from bot.config.thinking import EngineSettings
from bot.thinker.player import LoadedPlayer
from bot.thinker.review.sources import read_bytes
from engine.errors import UnreadableError
from engine.matchfiles.reading import MAX_MATCH_BYTES, is_binary_match, read_binary_match, read_match_text
from engine.review.appraiser import Appraiser
from engine.review.match import Progress, review_match
from engine.review.report import Review
from engine.rules.transcript import Transcript

_WINDOWS_NOTE = "The file is not UTF-8 and was read as Windows-1252, so accents in the names may be wrong"


def review_file(data: bytes, name: str, appraiser: Appraiser | None = None, progress: Progress | None = None) -> Review:
    """Reads a match file and reviews it. Raises UnreadableError, which gives the name, the line and the cause."""
    return review_match(read_match_file(data, name), appraiser, progress)


def read_match_file(data: bytes, name: str, rules: Mapping[str, bool] | None = None) -> Transcript:
    """Reads a match file of any known format. `rules` are the fields of `Rules` that the user has set."""
    if len(data) > MAX_MATCH_BYTES:
        raise UnreadableError(f"{name} is larger than the limit of {MAX_MATCH_BYTES:,} bytes")
    if is_binary_match(data, name):
        return read_binary_match(data, name, rules)
    try:
        text, notes = decode_text(data, name), []
    except UnreadableError:
        if b"\0" in data:
            raise
        # Older programs write the system's code page. Only names depend on it, so a wrong guess changes no figure.
        text, notes = decode_text(data.decode("cp1252", "replace").encode(), name), [_WINDOWS_NOTE]
    match = read_match_text(text, name, rules)
    return replace(match, notes=(*notes, *match.notes))


def read_match_path(path: str, rules: Mapping[str, bool] | None = None) -> Transcript:
    return read_match_file(read_bytes(path), path, rules)


def appraiser_for(engine: EngineSettings, seconds: float | None = None) -> Appraiser:
    """Returns the appraiser that grades with the settings' nets, match equity table and seed.

    If the settings name any base player but `strong`, the shipped nets do the grading.
    """
    if engine.player != "strong":
        engine = EngineSettings(match_equity_table=engine.match_equity_table, seed=engine.seed)
    player = LoadedPlayer.load(engine)
    return Appraiser(player.policy, player.met, seconds, seed=player.seed)
