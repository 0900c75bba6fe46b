"""The functions that run on a worker. The scheduler imports this module too, so the engine is imported only on use."""

import hashlib
import importlib.metadata
import os
import pickle
import time
import uuid
from collections import deque
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict

from distributed import get_worker

import engine
from engine.players.parcel import Parcel

if TYPE_CHECKING:
    from engine.players.function import Function
    from engine.search.policy import Evaluator, Policy

REPORTS_TOPIC = "rollgammon-reports"
MAX_POLICIES = 8

Digests = tuple[str, str | None, tuple[tuple[str, Any], ...]]
"""Identifies a policy by the content hashes of its strong and fast nets, and by its other fields. These are plain
values, so that any release can read them.

A user's function has a unique name in place of the first hash, and its `Parcel` is sent in place of nets.
"""
_FUNCTION = "function "

_policies: dict[Digests, "Evaluator"] = {}
_functions: dict[Digests, "Function"] = {}
_late_failures: dict[Digests, deque[str]] = {}
"""The failures of a user's function that came after its task had stopped waiting. The next report carries one."""


class Enrolment(TypedDict):
    version: str
    has_nets: bool
    clock: float
    pid: int


class TaskReport(TypedDict):
    """What a worker sends back when a task has ended. Its times are on the worker's monotonic clock."""

    key: str
    result: bytes | None
    """The pickled list of results. It is None after an error, or if the task started too late to be of use."""
    error: str | None
    late_failure: str | None
    started: float
    finished: float


@cache
def version() -> str:
    """Returns the release and a hash of the engine's code, so that two checkouts of one release are told apart."""
    root = Path(engine.__file__).parent
    digest = hashlib.sha256()
    for path in (*sorted(root.rglob("*.py")), Path(__file__)):
        if path.parent.name != "train":
            digest.update(path.read_text(encoding="utf-8").encode())
    return f"{importlib.metadata.version('rollgammon')}+{digest.hexdigest()[:8]}"


def mismatch(their_version: object) -> str:
    return f"runs rollgammon {their_version}, but this is {version()}"


def digests_of(policy: "Policy | Parcel") -> Digests:
    if isinstance(policy, Parcel):
        return f"{_FUNCTION}{uuid.uuid4().hex}", None, ()
    traits = tuple((name, value) for name, value in vars(policy).items() if name not in ("strong", "fast"))
    return policy.strong.digest, policy.fast.digest if policy.fast else None, traits


def contents_of(policy: "Policy | Parcel") -> list[bytes]:
    """Returns what `enrol` must be sent on a worker that does not yet hold the policy."""
    if isinstance(policy, Parcel):
        return [pickle.dumps(policy)]
    return [net.to_bytes() for net in (policy.strong, policy.fast) if net]


@cache
def warm_up_once() -> None:
    from engine.search.warm import warm_up

    version()  # caches the version of the code that is loaded now, whatever an upgrade puts on the disk later
    warm_up()


def enrol(wanted_version: str, digests: Digests, nets: list[bytes]) -> Enrolment:
    """Gets the worker ready to play with these nets, taken from `nets` or from the package.

    Other releases call this to learn our version, so its name, arguments and answer must stay as they are.
    """
    if wanted_version == version():
        warm_up_once()
        if digests not in _policies:
            (_keep_function if digests[0].startswith(_FUNCTION) else _keep_policy)(digests, nets)
    return Enrolment(version=version(), has_nets=digests in _policies, clock=time.monotonic(), pid=os.getpid())


def release(digests: Digests) -> None:
    """Forgets a policy, and ends the processes of a user's function."""
    _policies.pop(digests, None)
    _late_failures.pop(digests, None)
    if function := _functions.pop(digests, None):
        function.close()


def roll_out(key: str, digests: Digests, work: bytes, seconds: float, stop_by: float) -> None:
    """Runs the work items in turn, each for at most `seconds`, and none past `stop_by`.

    The result is sent as a Dask event. Fetching a task's value would take a second request, which a hung worker would
    never answer.
    """
    started = time.monotonic()
    result = error = None
    try:
        if digests not in _policies:
            error = "it does not hold our nets"
        elif started < stop_by:
            result = pickle.dumps(_results(_policies[digests], work, seconds, stop_by))
    except Exception as exception:
        error = f"a rollout raised {exception!r:.200}"
    late = failures.popleft() if (failures := _late_failures.get(digests)) else None
    report = TaskReport(
        key=key, result=result, error=error, late_failure=late, started=started, finished=time.monotonic()
    )
    get_worker().log_event(REPORTS_TOPIC, report)


def _results(policy: "Evaluator", work: bytes, seconds: float, stop_by: float) -> list[Any]:
    runner, items = pickle.loads(work)
    with policy.cut_off_at(stop_by):
        return [runner(policy, item, min(seconds, left)) for item in items if (left := stop_by - time.monotonic()) > 0]


def _keep_policy(digests: Digests, sent: list[bytes]) -> None:
    from engine.evaluate.net import net_from_bytes, shipped_net
    from engine.search.player import player_for
    from engine.search.policy import Policy

    nets = {net.digest: net for net in (shipped_net("strong"), shipped_net("fast"), *map(net_from_bytes, sent))}
    strong, fast, traits = digests
    if strong in nets and (fast is None or fast in nets):
        policy = Policy(nets[strong], None if fast is None else nets[fast], **dict(traits))
        player_for(policy)  # packs the nets now, not in the first batch
        _keep(digests, policy)


def _keep_function(digests: Digests, sent: list[bytes]) -> None:
    """Loads a user's function on this worker. It runs in child processes, because Dask cannot stop a task
    that hangs.
    """
    from engine.players.function import InChildProcesses
    from engine.players.policy import FunctionPolicy

    for parcel in sent:
        policy = FunctionPolicy(function := InChildProcesses(pickle.loads(parcel)), abandons_calls=True)
        _functions[digests], _late_failures[digests] = function, deque(maxlen=MAX_POLICIES)
        function.report = _late_failures[digests].append
        try:
            policy.rate()
        except BaseException:
            release(digests)
            raise
        _keep(digests, policy)


def _keep(digests: Digests, policy: "Evaluator") -> None:
    if len(_policies) >= MAX_POLICIES:
        release(next(iter(_policies)))
    _policies[digests] = policy
