"""The two kinds of player in a duel: our engine with any base player, or another program that speaks UBGI."""

import os
import queue
import shlex
import signal
import subprocess
import threading
import time
from contextlib import suppress
from typing import Protocol

from bot.library.analysis import Analysis
from bot.library.engine import Engine
from bot.library.plays import find_play, legal_plays
from bot.library.positions import Situation
from bot.services.logs import printable
from engine.errors import InputError
from engine.rules.position import Step

PATIENCE_SECONDS = 120.0
"""How long a program may take over any answer, beyond the time that it was given. Starting may mean compiling."""
_QUIT_SECONDS = 5.0
_LONGEST_LINE = 1 << 16


class SideError(Exception):
    """Another program has ended, fallen silent or broken the rules."""


class Side(Protocol):
    name: str
    has_cube: bool

    def new_game(self) -> None: ...
    def play(self, situation: Situation, cubeless: bool) -> tuple[Step, ...]: ...
    def doubles(self, situation: Situation) -> bool: ...
    def takes(self, situation: Situation) -> bool:
        """Whether this side takes a double. The situation is seen by the doubler."""


class OwnSide:
    def __init__(self, engine: Engine, seconds: float) -> None:
        self.name = f"{engine._settings.player_name} " + (f"at {seconds:g} s" if seconds else "alone")
        self.has_cube = engine._player.has_cube
        self._engine, self._seconds = engine, seconds

    def new_game(self) -> None:
        pass

    def play(self, situation: Situation, cubeless: bool) -> tuple[Step, ...]:
        return self._engine.analyze(situation, self._seconds, cubeless=cubeless or None).best.play.steps

    def doubles(self, situation: Situation) -> bool:
        return self._cube(situation).double

    def takes(self, situation: Situation) -> bool:
        return self._cube(situation).take

    def _cube(self, situation: Situation) -> Analysis:
        return self._engine.analyze(situation, self._seconds)


class UbgiSide:
    """Another program that plays through UBGI, and is told only the checkers and the dice.

    It plays without the cube, because UBGI cannot ask whether a double is taken.
    """

    has_cube = False

    def __init__(self, command: str, seconds: float | None) -> None:
        """Starts the program. If `seconds` is None, it may think for as long as it likes."""
        self.name, self._seconds = command, seconds
        try:
            if not (words := shlex.split(command)):
                raise ValueError("the command is empty")
            pipe = subprocess.PIPE
            self._process = subprocess.Popen(words, stdin=pipe, stdout=pipe, start_new_session=True)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot start {command!r}: {getattr(error, 'strerror', error)}") from None
        self._lines: queue.Queue[str | None] = queue.Queue(1000)
        threading.Thread(target=self._read, name="ubgi", daemon=True).start()
        self._go = "go role chequer"

    def greet(self) -> None:
        for line in self._ask(["ubgi"], "ubgiok"):
            if line.startswith("id name "):
                self.name = printable(line.removeprefix("id name ")[:60])
            elif line.startswith("proto ") and line != "proto 0.1":
                self._go = "go chequer"
        self._ask(["isready"], "readyok")

    def new_game(self) -> None:
        self._ask(["newgame", "isready"], "readyok")

    def play(self, situation: Situation, cubeless: bool) -> tuple[Step, ...]:
        assert situation.dice
        go = self._go + ("" if self._seconds is None else f" movetime {1000 * self._seconds:.0f}")
        lines = [f"position gnubgid {situation.position.id}", "dice {} {}".format(*situation.dice), go]
        word, _, written = self._ask(lines, "bestmove", "bestmoveid")[-1].partition(" ")
        if word == "bestmoveid":
            written = next((str(one) for one in legal_plays(situation) if one.result.flipped().id == written), written)
        try:
            return find_play(situation, written).steps
        except InputError as error:
            raise SideError(f"{self.name} was asked for {situation!r}, but {error}") from None

    def doubles(self, situation: Situation) -> bool:
        return False

    def takes(self, situation: Situation) -> bool:
        return True

    def close(self) -> None:
        assert self._process.stdin
        with suppress(OSError), self._process.stdin as commands:
            commands.write(b"quit\n")
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_QUIT_SECONDS)
        with suppress(ProcessLookupError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()

    def _ask(self, lines: list[str], *answers: str) -> list[str]:
        """Sends the lines, and returns the program's output up to and including a line that begins with one of
        `answers`.
        """
        assert self._process.stdin
        with suppress(OSError):  # if the program has ended, that is reported below
            self._process.stdin.write("".join(f"{line}\n" for line in lines).encode())
            self._process.stdin.flush()
        heard: list[str] = []
        end = time.monotonic() + (patience := PATIENCE_SECONDS + (self._seconds or 0))
        while not heard or heard[-1].partition(" ")[0] not in answers:
            try:
                if (left := end - time.monotonic()) <= 0:
                    raise queue.Empty
                line = self._lines.get(timeout=left)
            except queue.Empty:
                raise SideError(f"{self.name} did not answer `{lines[-1]}` within {patience:g} s") from None
            if line is None:
                raise SideError(f"{self.name} ended before it answered `{lines[-1]}`")
            if line.startswith("error"):
                raise SideError(f"{self.name} answered `{'; '.join(lines)}` with {line!r:.200}")
            heard += [] if line.startswith("info") else [line]
        return heard

    def _read(self) -> None:
        assert self._process.stdout
        with self._process.stdout as output:
            while line := output.readline(_LONGEST_LINE):
                self._lines.put(" ".join(line.decode(errors="replace").split()))
        self._lines.put(None)
