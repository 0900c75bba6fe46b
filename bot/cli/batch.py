"""Lines or a JSON array in, JSON Lines out."""

import json
import time
from collections.abc import Iterable
from typing import TextIO

from bot.config.textfile import Line
from bot.library.engine import Engine
from bot.library.positions import public
from bot.thinker.analysis.questions import entries, read_batch_entry
from engine.errors import InputError, UnreadableError


def answer_all(engine: Engine, lines: Iterable[Line], seconds: float, output: TextIO) -> int:
    """Prints a line of JSON for each entry of a batch, and returns how many entries were refused."""
    refused = 0
    for line in entries(lines):
        began = time.monotonic()
        try:
            if line.problem:
                raise UnreadableError(line.problem)
            situation = public(read_batch_entry(line.text))
            fields = engine.analyze(situation, max(began + seconds - time.monotonic(), 0.0)).to_dict()
            fields["seconds"] = round(time.monotonic() - began, 5)
        except InputError as error:
            fields = {"error": str(error), "line": line.number}
            refused += 1
        print(json.dumps(fields), file=output, flush=True)
    return refused
