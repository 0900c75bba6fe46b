"""A process that runs nothing but a user's function, so that it can be killed when the function hangs."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe
from typing import Any

from engine.errors import PlayerError
from engine.players.answers import checked_answers
from engine.players.parcel import Parcel, pickled
from engine.subprocesses import python_calling

LOAD_SECONDS = 120.0
"""The time allowed for loading the function, which may import a large library or read a model."""
_UNWANTED_SECONDS = 2.0
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"), "1")


class Child:
    """Starts a child process and talks to it. Only one thread at a time may talk to it, but any thread may kill it."""

    def __init__(self) -> None:
        self._pipe, theirs = Pipe()
        with theirs:
            # What the function prints goes to standard error, since a program may be reading standard output.
            self._process = subprocess.Popen(
                python_calling(__name__, "serve", theirs.fileno()),
                stdin=subprocess.PIPE,
                stdout=2,
                pass_fds=[theirs.fileno()],
                env=_ONE_THREAD | dict(os.environ),
                start_new_session=True,
            )

    def load(self, parcel: Parcel) -> None:
        try:
            self.exchange((parcel, sys.path), LOAD_SECONDS)
        except (TimeoutError, EOFError) as error:
            raise PlayerError(f"cannot load the player {parcel.name}: it {error}") from None

    def exchange(self, message: object, seconds: float, is_wanted: Callable[[], bool] = lambda: True) -> Any:
        """Send a message to the process, and return its answer.

        It raises TimeoutError if the answer is late, and EOFError if the process has ended. After either, the caller
        must kill the process. The wait is shorter for an answer that is no longer wanted, since other callers need the
        process.
        """
        try:
            self._pipe.send(message)
            is_answered = self._pipe.poll(waited := min(seconds, _UNWANTED_SECONDS))
            if not is_answered and is_wanted():
                is_answered, waited = self._pipe.poll(seconds - waited), seconds
            answer = self._pipe.recv() if is_answered else None
        except (OSError, EOFError):
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(1)
            raise EOFError(f"ended its process with status {self._process.returncode}") from None
        if not is_answered:
            raise TimeoutError(f"did not answer within {waited:g} s")
        if isinstance(answer, PlayerError):
            raise answer
        return answer

    def kill(self) -> None:
        """Kill the process, and any processes that the function has started."""
        if self._process.returncode is None:
            with suppress(ProcessLookupError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
        assert self._process.stdin
        self._process.stdin.close()


def serve(descriptor: str) -> None:
    """Run the child process: load the parcel that is sent first, and then answer each array of boards.

    The message None is answered with the pickled function.
    """
    pipe = Connection(int(descriptor))
    os.set_inheritable(pipe.fileno(), False)
    threading.Thread(target=_end_with_parent, args=[os.dup(0)], daemon=True).start()
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    sys.stdout = sys.stderr
    with suppress(EOFError, ConnectionError):
        parcel, path = pipe.recv()
        sys.path += [folder for folder in path if folder not in sys.path]
        try:
            function = parcel.load()
        except PlayerError as error:
            pipe.send(error)
            return
        pipe.send(None)
        while True:
            boards = pipe.recv()
            try:
                pipe.send(pickled(function) if boards is None else checked_answers(function, parcel.name, boards))
            except PlayerError as error:
                pipe.send(error)


def _end_with_parent(standard_input: int) -> None:
    """End this process when its parent has gone, even while the function hangs.

    The parent never writes to the child's standard input, so reading it returns only then.
    """
    os.read(standard_input, 1)
    os._exit(0)
