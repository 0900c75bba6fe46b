"""Finds match files in folders and zip archives, and reads them one at a time."""

import io
import os
import time
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from pathlib import Path

from engine.errors import InputError
from engine.matchfiles.reading import MAX_MATCH_BYTES, SUFFIXES

_ZIP_ERRORS = (OSError, EOFError, ValueError, NotImplementedError, zipfile.BadZipFile, zlib.error)
_BOUNDED_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
"""The compression methods that are accepted. Python unpacks the others without regard to a size limit."""


@dataclass(frozen=True, slots=True)
class Source:
    path: str
    member: zipfile.ZipInfo | None = None
    """The file within the archive, if the path is that of a zip archive."""
    problem: str | None = None

    @property
    def name(self) -> str:
        return f"{self.path}/{self.member.filename}" if self.member else self.path


@dataclass(frozen=True, slots=True)
class MatchFile:
    name: str
    data: bytes | InputError
    """The file's content, or why it cannot be read. At most one byte more than the limit is read, so that a larger file
    can be refused.
    """
    modified_at: float = 0.0


def find_sources(arguments: Iterable[str]) -> list[Source]:
    """Expands each folder and archive to its match files. One that has none becomes a source with a problem."""
    sources: list[Source] = []
    for argument in arguments:
        paths = _files_in(argument) if os.path.isdir(argument) else [argument]  # noqa: PTH112 (never raises)
        found = [source for path in paths for source in _members(path)]
        sources += found or [Source(argument, problem=f"{argument} has no {', '.join(SUFFIXES)} or .zip file")]
    return sources


def read_sources(sources: Iterable[Source]) -> Iterator[MatchFile]:
    for path, group in groupby(sources, lambda source: source.path):
        with ExitStack() as stack:
            archive = None
            for source in group:
                try:
                    if source.problem:
                        yield MatchFile(source.name, InputError(source.problem))
                    elif source.member:
                        archive = archive or stack.enter_context(zipfile.ZipFile(path))
                        yield _read_member(archive, source.member, source.name)
                    else:
                        yield _read_file(path)
                except _ZIP_ERRORS as error:
                    yield MatchFile(source.name, InputError(_cannot_read(source.name, error)))


def readers_of(name: str, data: bytes, modified_at: float) -> list[Callable[[], MatchFile]]:
    """Returns a function for each match file in this data, which may be a zip archive. Each reads its file
    when called.
    """
    if not name.lower().endswith(".zip"):
        return [partial(MatchFile, name, data, modified_at)]
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except _ZIP_ERRORS as error:
        raise InputError(_cannot_read(name, error)) from None

    def read(source: Source, member: zipfile.ZipInfo) -> MatchFile:
        try:
            return _read_member(archive, member, source.name)
        except _ZIP_ERRORS as error:
            return MatchFile(source.name, InputError(_cannot_read(source.name, error)))

    if not (members := _wanted_members(archive)):
        raise InputError(f"{name} has no {', '.join(SUFFIXES)} file")
    return [partial(read, Source(name, member), member) for member in members]


def read_bytes(path: str) -> bytes:
    """Returns the content of one match file. Raises InputError, which names the cause."""
    [file] = read_sources([Source(path)])
    if isinstance(file.data, InputError):
        raise file.data
    return file.data


def _files_in(folder: str) -> list[str]:
    """Lists the match files and archives at any depth of the folder, sorted, and without hidden ones.

    A folder that cannot be listed is included, so that it is reported when its turn comes.
    """
    found: list[Path] = []
    for parent, folders, names in os.walk(folder, onerror=lambda error: found.append(Path(error.filename))):
        folders[:] = [name for name in folders if not name.startswith(".")]
        found.extend(Path(parent, name) for name in names if _is_wanted(name))
    return [str(path) for path in sorted(found)]


def _is_wanted(name: str) -> bool:
    return name.lower().endswith((*SUFFIXES, ".zip")) and not name.startswith(".")


def _members(path: str) -> list[Source]:
    if not path.lower().endswith(".zip"):
        return [Source(path)]
    try:
        with zipfile.ZipFile(path) as archive:
            return [Source(path, member) for member in _wanted_members(archive)]
    except _ZIP_ERRORS as error:
        return [Source(path, problem=_cannot_read(path, error))]


def _wanted_members(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    members = sorted(archive.infolist(), key=lambda member: member.filename)
    return [member for member in members if _is_wanted(member.filename.rpartition("/")[2])]


def _read_file(path: str) -> MatchFile:
    with Path(path).open("rb") as file:
        return MatchFile(path, file.read(MAX_MATCH_BYTES + 1), os.fstat(file.fileno()).st_mtime)


def _read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str) -> MatchFile:
    if name.lower().endswith(".zip"):
        raise ValueError("it is an archive inside an archive; unpack the outer one first")
    if member.flag_bits & 1 or member.compress_type not in _BOUNDED_METHODS:
        raise ValueError("it has a password or an unusual compression; unpack the archive first")
    with archive.open(member) as file:
        return MatchFile(name, file.read(MAX_MATCH_BYTES + 1), time.mktime((*member.date_time, 0, 0, -1)))


def _cannot_read(name: str, error: Exception) -> str:
    return f"cannot read {name}: {getattr(error, 'strerror', None) or str(error) or 'it is cut short'}"
