"""Runs a user's function on other threads, so that whoever asks can stop waiting for it.

A function that is named by its file or module runs in child processes, and one that hangs is killed. A function that
a program has handed over runs in that program, where it sees the program's own variables. If it hangs there, its thread
is given up.
"""

import logging
import math
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Future, InvalidStateError
from contextlib import suppress
from dataclasses import dataclass, field, replace
from queue import SimpleQueue
from typing import Any

from engine.errors import PlayerError
from engine.players.answers import Answers, BoardArray, checked_answers, failure, narrowed
from engine.players.child import LOAD_SECONDS, Child
from engine.players.parcel import Parcel, pickled

HANG_SECONDS = 10.0
"""A call that takes longer than this is taken to hang. Calls are sized to take some hundredths of a second."""
_CHECK_SECONDS = 0.05
_MOST_CHILDREN = 4
_PROBE_SECONDS, _SEARCH_SECONDS = 0.5, 10.0
"""The time limits for finding the board that hangs or crashes a child: for one smaller call, and for all of them."""

log = logging.getLogger(__name__)


@dataclass(slots=True)
class _CallRequest:
    boards: BoardArray | None
    """The boards to value, or None to ask for the pickled function."""
    answer: Future[Any] = field(default_factory=Future)
    started: float | None = None
    is_abandoned: bool = False

    def is_wanted(self) -> bool:
        return not self.is_abandoned


class Function(ABC):
    """A user's function, wrapped so that any thread may call it with a deadline. Close it when it is no
    longer needed.
    """

    def __init__(self, name: str) -> None:
        self.name = name
        self.report: Callable[[str], object] = lambda message: log.error("%s", message)
        """A callback for the message of a failure that came after the caller had stopped waiting."""
        self._requests: SimpleQueue[_CallRequest | None] = SimpleQueue()
        self._lock = threading.Lock()
        self._is_closed = False
        self._dimensions: int | None = None

    def __call__(self, boards: BoardArray, deadline: float = math.inf) -> Answers | None:
        """Return the function's answers, or None if the deadline, on the monotonic clock, comes first.

        It raises PlayerError if the function fails.
        """
        answers: Answers | None = self._ask(_CallRequest(boards), deadline)
        if answers is not None:
            self._dimensions = self._dimensions or answers.ndim
            if answers.ndim != self._dimensions:
                raise failure(self.name, "returned chances in one call and scores in another", boards)
        return answers

    @abstractmethod
    def parcel(self) -> Parcel:
        """Return the function in the form in which it is sent to workers."""

    def add_spare(self) -> None:  # noqa: B027 (most have none)
        """Start another copy of the function in the background, if that is possible, to answer while a call hangs."""

    def close(self) -> None:
        self._is_closed = True
        self._requests.put(None)

    @abstractmethod
    def _see_to(self, request: _CallRequest) -> None:
        """Deal with a request that is still unanswered. This is called repeatedly for as long as the caller waits."""

    def _ask(self, request: _CallRequest, deadline: float) -> Any:
        self._requests.put(request)
        try:
            while (left := deadline - time.monotonic()) > 0:
                with suppress(TimeoutError):
                    return request.answer.result(min(left, _CHECK_SECONDS))
                if self._is_closed:
                    raise PlayerError(f"the player {self.name} has been closed")
                self._see_to(request)
        finally:
            request.is_abandoned = True
        return None

    def _next_request(self) -> _CallRequest | None:
        """Wait for the next request that is still wanted, or return None once the function is closed."""
        while request := self._requests.get():
            if not request.is_abandoned:
                request.started = time.monotonic()
                return request
        self._requests.put(None)  # Tell the other threads too.
        return None

    def _fail(self, request: _CallRequest, error: PlayerError) -> None:
        with suppress(InvalidStateError):
            request.answer.set_exception(error)
            if request.is_abandoned and not self._is_closed:
                self.report(str(error))

    def _start_thread(self, target: Callable[..., None], *arguments: object) -> None:
        threading.Thread(target=target, args=arguments, name=f"player {self.name}", daemon=True).start()


class InThisProcess(Function):
    """Runs a function in this process. One thread makes all the calls, so the function need not be thread-safe."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(getattr(function, "__qualname__", type(function).__qualname__))
        self._function = function
        self._running: _CallRequest | None = None
        self._start_thread(self._serve)

    def parcel(self) -> Parcel:
        if (content := pickled(self._function)) is None:
            raise PlayerError(f"the player {self.name} cannot be pickled for workers; name it as file.py:function")
        return Parcel(self.name, pickled=content)

    def _serve(self) -> None:
        while request := self._next_request():
            assert request.boards is not None
            self._running = request
            try:
                answers = checked_answers(self._function, self.name, request.boards)
                with suppress(InvalidStateError):
                    request.answer.set_result(answers)
            except PlayerError as error:
                self._fail(request, error)
            with self._lock:
                if self._running is not request:  # this thread was given up, and another has taken its place
                    return
                self._running = None

    def _see_to(self, request: _CallRequest) -> None:
        with self._lock:
            running = self._running
            if running and running.started and time.monotonic() > running.started + HANG_SECONDS:
                assert running.boards is not None
                self._running = None
                self._fail(running, failure(self.name, f"did not answer within {HANG_SECONDS:g} s", running.boards))
                self._start_thread(self._serve)


class InChildProcesses(Function):
    """Runs a function in child processes.

    It starts with one child, and adds more while requests have to wait, as they do behind a call that hangs.
    """

    def __init__(self, parcel: Parcel) -> None:
        """Start the first child. It raises PlayerError if the function cannot be loaded."""
        super().__init__(parcel.name)
        self._parcel = parcel
        self._children: set[Child] = set()
        self._threads, self._starting = 1, 0
        self._searching = threading.Lock()
        self._start_thread(self._serve, self._new_child())

    def parcel(self) -> Parcel:
        return replace(self._parcel, pickled=self._parcel.pickled or self._ask(_CallRequest(None), math.inf))

    def add_spare(self) -> None:
        with self._lock:
            if self._threads < _MOST_CHILDREN and not self._starting:
                self._threads += 1
                self._start_thread(self._serve, None)

    def close(self) -> None:
        with self._lock:
            super().close()
            children, self._children = self._children, set()
        for child in children:
            child.kill()

    def _see_to(self, request: _CallRequest) -> None:
        if request.started is None:
            self.add_spare()

    def _serve(self, child: Child | None) -> None:
        while True:
            with suppress(PlayerError):  # the next request tries again, and is given the error
                child = child or self._new_child()
            if not (request := self._next_request()):
                return
            try:
                child = child or self._new_child()
                seconds = LOAD_SECONDS if request.boards is None else HANG_SECONDS
                request.answer.set_result(child.exchange(request.boards, seconds, request.is_wanted))
            except PlayerError as error:
                self._fail(request, error)
            except (TimeoutError, EOFError) as error:
                self._discard(child)
                child = None
                if request.boards is None:
                    request.answer.set_result(None)
                else:
                    self._fail(request, failure(self.name, str(error), self._culprit(request.boards)))

    def _culprit(self, boards: BoardArray) -> BoardArray:
        """Narrow down the boards of a call that hung or crashed, as far as time allows. Only one such search runs at
        once.
        """
        child, end = None, time.monotonic() + _SEARCH_SECONDS

        def fails(some: BoardArray) -> bool:
            nonlocal child
            try:
                if time.monotonic() < end:
                    child = child or self._new_child()
                    child.exchange(some, min(_PROBE_SECONDS, HANG_SECONDS))
            except (TimeoutError, EOFError):
                self._discard(child)
                child = None
                return True
            except PlayerError:
                pass
            return False

        if not self._searching.acquire(blocking=False):
            return boards
        try:
            return narrowed(boards, fails)
        finally:
            self._discard(child)
            self._searching.release()

    def _new_child(self) -> Child:
        with self._lock:
            if self._is_closed:
                raise PlayerError(f"the player {self.name} has been closed")
            try:
                self._children.add(child := Child())
            except OSError as error:
                raise PlayerError(f"cannot start a process for the player {self.name}: {error.strerror}") from None
            self._starting += 1
        try:
            child.load(self._parcel)
        except BaseException:
            self._discard(child)
            raise
        finally:
            with self._lock:
                self._starting -= 1
        return child

    def _discard(self, child: Child | None) -> None:
        if child:
            child.kill()
            with self._lock:
                self._children.discard(child)


def open_function(player: str | Callable[..., Any]) -> Function:
    return InChildProcesses(Parcel.named(player)) if isinstance(player, str) else InThisProcess(player)
