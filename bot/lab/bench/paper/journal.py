"""Finished tasks, kept on disk so that a run can resume.

The file has a JSON object on each line: `format`, the `task`'s key, and its `results`, a row for each decision or pair.
"""

import json
from pathlib import Path
from typing import Any

from engine.errors import InputError, UnreadableError

FORMAT_VERSION = 1

Rows = list[list[Any]]


class Journal:
    def __init__(self, folder: Path) -> None:
        self.path = folder / "results.jsonl"
        self.results: dict[str, Rows] = {}
        try:
            folder.mkdir(parents=True, exist_ok=True)
            with self.path.open("a+b") as file:
                file.seek(0)
                data = file.read()
        except OSError as error:
            raise InputError(f"cannot keep results in {folder}: {error.strerror}") from None
        self._is_cut_off = not data.endswith(b"\n") and bool(data)
        for number, line in enumerate(data.splitlines(), 1):
            self._read(line, number)

    def add(self, task: str, rows: Rows) -> None:
        line = json.dumps({"format": FORMAT_VERSION, "task": task, "results": rows})
        try:
            with self.path.open("a", encoding="utf-8") as file:
                file.write("\n" * self._is_cut_off + line + "\n")
        except OSError as error:
            raise InputError(f"cannot write {self.path}: {error.strerror}") from None
        self.results[task], self._is_cut_off = rows, False

    def _read(self, line: bytes, number: int) -> None:
        try:
            entry = json.loads(line)
            if entry["format"] <= FORMAT_VERSION:
                self.results[entry["task"]] = [list(row) for row in entry["results"]]
                return
        except (ValueError, LookupError, TypeError, RecursionError):
            if b'{"format"'.startswith(line[:9]):  # A killed run left this line unfinished, so its task is run again.
                return
            raise UnreadableError(f"{self.path}, line {number}, is not a result of `bench paper`") from None
        raise UnreadableError(
            f"{self.path} has format {entry['format']}; this release reads {FORMAT_VERSION}, so upgrade"
        )
