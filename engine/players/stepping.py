"""Plays many games side by side, a turn at a time, so that a user's function is given thousands of boards in a call."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from engine.evaluate.met import shipped_met
from engine.evaluate.payoffs import Payoffs, payoffs_for
from engine.memory import address
from engine.players import lanes as kernels
from engine.players.function import Function
from engine.players.lanes import LANE, Lanes
from engine.rules.boards import Boards
from engine.rules.movegen import BOARD_BYTES, MAX_PLAYS, STEP_LIST_BYTES
from engine.rules.position import BAR, OPENING
from engine.rules.stakes import Situation

Numbers = NDArray[np.float64]

ROLLS = 21
_FEWEST_BOARDS, _MOST_BOARDS = 256, 4096
"""The bounds on the number of boards in one call. With more, a one-layer net's arrays no longer fit the CPU's cache."""
_CALL_SECONDS = 0.05
"""The time that one call should take. A slow function gets fewer boards, so that a deadline is not missed by much."""


class CutOffError(Exception):
    """The deadline has come, and the work in hand is dropped."""


class Stepper:
    """Makes the plays of many games at once, by calls of a user's function that are sized to take a short time.

    With `abandons_calls` it stops waiting for the function at a deadline. Otherwise it waits for a call that has begun.
    """

    def __init__(self, function: Function, abandons_calls: bool) -> None:
        self.decisions = 0
        """How many plays have been chosen so far, on all threads."""
        self._function, self._abandons_calls = function, abandons_calls
        self._boards_in_a_call = _FEWEST_BOARDS
        self._of_thread = threading.local()

    @property
    def deadline(self) -> float:
        """The deadline of the calling thread, on the monotonic clock."""
        return float(getattr(self._of_thread, "deadline", math.inf))

    @contextmanager
    def cut_off_at(self, deadline: float) -> Iterator[None]:
        earlier, self._of_thread.deadline = self.deadline, deadline
        try:
            yield
        finally:
            self._of_thread.deadline = earlier

    def answers(self, boards: Boards) -> Numbers:
        """Call the user's function on the boards whose game is not over, and return its chances or scores."""
        parts, start = [], 0
        while start < len(boards):
            some = np.ascontiguousarray(boards[start : start + self._boards_in_a_call])
            parts.append(self._call(some))
            start += len(some)
        return np.concatenate([part for part in parts if len(part)] or [np.zeros(0)])

    def with_chances(self, boards: Boards, chances: Numbers) -> Lanes:
        """Make a lane (the record of a game in progress) for each board, from a row of six chances for each unfinished
        one. Impossible outcomes get 0.
        """
        lanes, chances = np.zeros(len(boards), LANE), np.ascontiguousarray(chances, np.float64)
        lanes["board"] = boards
        kernels.set_chances(address(lanes), len(lanes), address(chances))
        return lanes

    def play(self, payoffs: Payoffs, lanes: Lanes) -> None:
        """Make the best play of the roll in each lane, which is a game in progress."""
        results = np.empty((_MOST_BOARDS + MAX_PLAYS, BOARD_BYTES), np.int8)
        ends, steps = np.empty(len(lanes), np.int32), np.empty(STEP_LIST_BYTES, np.int8)
        listed, done = (address(results), address(ends)), 0
        while done < len(lanes):
            start = address(lanes) + LANE.itemsize * done
            count = kernels.list_results(start, len(lanes) - done, self._boards_in_a_call, *listed, address(steps))
            answers = self._call(results[: ends[count - 1]])
            kernels.make_best_plays(address(payoffs), start, count, *listed, address(answers), answers.ndim == 2)
            done += count
        self.decisions += done

    def replies(self, payoffs: Payoffs, lanes: Lanes) -> Lanes:
        """Return the games that follow from each lane (a game in progress) by the best play of each of the 21 rolls.

        The result has shape (n, 21).
        """
        replies = np.repeat(lanes, ROLLS)
        replies["roll"] = np.tile(np.arange(ROLLS), len(lanes))
        self.play(payoffs, replies)
        return replies.reshape(-1, ROLLS)

    def _call(self, boards: Boards) -> Numbers:
        shown = np.empty((len(boards) + 1, 2, BAR), np.int8)
        if not (count := kernels.show(address(boards), len(boards), address(shown))):
            return np.zeros(0)
        began, deadline = time.monotonic(), self.deadline
        if began >= deadline:
            raise CutOffError
        if (answers := self._function(shown[:count], deadline if self._abandons_calls else math.inf)) is None:
            raise CutOffError
        if 2 * count > self._boards_in_a_call:
            affordable = count * _CALL_SECONDS / max(time.monotonic() - began, 1e-6)
            self._boards_in_a_call = int(min(max(affordable, _FEWEST_BOARDS), _MOST_BOARDS))
        return np.ascontiguousarray(answers, np.float64)


def compile_kernels() -> None:
    """Compile the kernels of `engine.players.lanes`, or load them from the cache, before any clock runs, by calling
    each with no work.
    """
    payoffs = payoffs_for(Situation(OPENING), shipped_met(), cubeless=False)
    kernels.roll_dice(0, 0, 0, 0)
    kernels.list_results(0, 0, 0, 0, 0, 0)
    kernels.show(0, 0, 0)
    kernels.set_chances(0, 0, 0)
    kernels.make_best_plays(0, 0, 0, 0, 0, 0, False)
    kernels.value_lanes(0, 0, 0, 0)
    kernels.cube_action(address(payoffs), 0, 0, 0, 0.0, 0.0)


def values(payoffs: Payoffs, lanes: Lanes, replies: Lanes | None = None) -> Numbers:
    """Return the value of each lane (a game in progress) for the player whose decision is searched, and set its cube
    action.

    The value comes from the game's own chances or, if `replies` is given, from the games after its 21 rolls.
    """
    kernels.value_lanes(address(payoffs), address(lanes), lanes.size, 0 if replies is None else address(replies))
    return np.array(lanes["value"])
