"""A folder of small JSON files, in which the page keeps what must outlive the process."""

import asyncio
import logging
from contextlib import suppress
from pathlib import Path
from typing import Generic, TypeVar

from pydantic import BaseModel

from engine.files import replace_file

M = TypeVar("M", bound=BaseModel)

log = logging.getLogger(__name__)


class FileStore(Generic[M]):
    """Stores pydantic models by name, one to a file.

    Each file is replaced in one step and on a thread, so a crash damages nothing and a slow disk delays no match.
    """

    def __init__(self, folder: Path, model: type[M]) -> None:
        self.folder = folder
        self.problem: str | None = None
        """The reason why the last file could not be written, or None."""
        self._model = model
        self._waiting: dict[str, M | None] = {}
        self._writer: asyncio.Task[None] | None = None

    @property
    def is_behind(self) -> bool:
        """Whether some value that was put may not have reached the disk."""
        return bool(self._writer or self.problem)

    def read_all(self) -> dict[str, M]:
        found = {}
        with suppress(OSError):
            found = {path.stem: self.read(path.stem) for path in self.folder.glob("*.json")}
        return {name: value for name, value in found.items() if value}

    def read(self, name: str) -> M | None:
        """Reads one value, or returns None.

        A file that cannot be used is kept, since a later release may have written it.
        """
        path = self._path(name)
        try:
            return self._model.model_validate_json(path.read_bytes())
        except FileNotFoundError:
            pass
        except OSError as error:
            log.error("Cannot read %s (%s): going on without it", path, error.strerror)
        except ValueError:
            log.error("%s is damaged or of a newer version: going on without it", path)
        return None

    def put(self, name: str, value: M | None) -> None:
        """Starts to write the value, or to delete the file if the value is None."""
        self._waiting[name] = value
        self._writer = self._writer or asyncio.create_task(self._write_waiting())

    async def written(self, patience_seconds: float) -> None:
        """Waits until everything that was put is on the disk, or until the time is up."""
        if self._writer:
            await asyncio.wait([self._writer], timeout=patience_seconds)

    def make_folder(self) -> None:
        """Creates the folder. Only its owner may read it, because a saved match reveals the dice to come."""
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)

    async def _write_waiting(self) -> None:
        try:
            while self._waiting:
                name = next(iter(self._waiting))
                try:
                    await asyncio.to_thread(self._write, name, self._waiting.pop(name))
                    self.problem = None
                except OSError as error:
                    if not self.problem:
                        log.error("Cannot write to %s (%s): a restart would lose its changes", self.folder, error)
                    self.problem = error.strerror or str(error)
        finally:
            self._writer = None

    def _write(self, name: str, value: M | None) -> None:
        if value is None:
            for path in self.folder.glob(f"{name}.*"):
                path.unlink(missing_ok=True)
        else:
            self.make_folder()
            replace_file(self._path(name), value.model_dump_json().encode())

    def _path(self, name: str) -> Path:
        return self.folder / f"{name}.json"
