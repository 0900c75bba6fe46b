"""Starts one of our functions in a new Python, which never runs or imports the script of the program that uses us."""

import sys
from pathlib import Path


def python_calling(module: str, function: str, *arguments: object) -> list[str]:
    """Return the command line that calls this function of this module in a new Python.

    Our own folder comes first on its path, ahead of any `bot.py` or `engine.py` of the user's.
    """
    root = str(Path(__file__).absolute().parents[1])
    program = f"import sys; sys.path.insert(0, {root!r}); from {module} import {function}; {function}(*sys.argv[1:])"
    return [sys.executable, "-P", "-c", program, *map(str, arguments)]
