"""Has Rollgammon and the other engines make the graded decisions, and times them."""

import math
import statistics
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import psutil

from bot.config.thinking import ClusterSettings, EngineSettings
from bot.lab.bench.cases import Case
from bot.lab.bench.honesty import misses_of
from bot.lab.bench.machine import on_one_core, processor_name
from bot.lab.bench.peers import GNUBG_PLIES, SAGE_PLIES, Chooser, PeerError, Sage, open_gnubg
from bot.lab.bench.results import Run, printable
from bot.library.engine import open_engine
from bot.library.positions import public
from bot.thinker.opening import warm_player
from engine.errors import InputError
from engine.rules.ids import gnubg_id
from engine.rules.stakes import Situation
from engine.search.verdicts import CubeVerdict, PlayVerdict

Verdict = PlayVerdict | CubeVerdict
Announce = Callable[[str], None]

_LEAST_CPU_SECONDS = 1e-9
"""The least CPU time that is recorded, because some systems' CPU clocks are too coarse to see a short run."""


def run_budgets(
    cases: Sequence[Case], budgets: Sequence[float], cluster: ClusterSettings, engine: EngineSettings, say: Announce
) -> Iterator[Run]:
    """Yields Rollgammon's choices in the graded decisions for each time limit, deciding exactly as `analyze` does.

    The CPU time includes that of the workers.
    """
    player = _own_name(engine, cluster.local_workers)
    with open_engine(cluster, engine, say) as opened:

        def think(seconds: float, situation: Situation) -> Verdict:
            return opened.analyze(public(situation), seconds)._verdict

        for seconds in budgets:
            yield _own_run(player, f"{seconds:g} s" if seconds else "net alone", cases, partial(think, seconds))


def run_look_ahead(cases: Sequence[Case], engine: EngineSettings, say: Announce) -> Run:
    """Makes the graded decisions by averaging the net's values over all of the next two rolls, with no trials or clock.

    This tests how well the net values the positions at which a search stops.
    """
    if engine.has_function:
        raise InputError("--look-ahead measures nets; for a function, give --time and --depth 2")
    player = warm_player(engine, say)
    player = replace(player, settings=replace(player.settings, depth=2, follows_budget=False))

    def think(situation: Situation) -> Verdict:
        if situation.dice:
            return player.play_search(situation, math.inf).finish()
        return player.cube_search(situation, math.inf).finish()

    name = _own_name(engine.model_copy(update={"depth": None}), workers=0)
    return _own_run(f"{name} look-ahead", "2-ply", cases, think)


def run_gnubg(cases: Sequence[Case], cubeless: bool) -> Iterator[Run]:
    for plies in GNUBG_PLIES:
        # Each level gets a new process, so that it finds no evaluations of the previous level in gnubg's cache.
        with open_gnubg() as gnubg:
            choose = gnubg.value if cases[0].kind == "value" else partial(gnubg.choose, cubeless=cubeless)
            run = _peer_run(gnubg.name, plies, cases, partial(choose, plies=plies))
        yield run


def run_sage(cases: Sequence[Case], cubeless: bool) -> Iterator[Run]:
    for plies in SAGE_PLIES:
        with on_one_core():
            sage = Sage(plies, cubeless)
            run = _peer_run(sage.name, plies, cases, sage.value if cases[0].kind == "value" else sage.choose)
        yield run


def _own_name(engine: EngineSettings, workers: int) -> str:
    nets = [printable(path.name) for path in (engine.strong_net, engine.fast_net) if path]
    details = [f"{workers} worker{'s' * (workers > 1)}"] * (workers > 0) + nets
    details += [name for name in (engine.player_name, engine.pruning) if name and name != "strong"]
    details += [f"depth {engine.depth}"] * (engine.depth is not None) + [f"seed {engine.seed}"] * (engine.seed > 0)
    return f"Rollgammon ({', '.join(details)})" if details else "Rollgammon"


def _own_run(player: str, level: str, cases: Sequence[Case], think: Callable[[Situation], Verdict]) -> Run:
    choices, seconds, misses = [], [], []
    children_began, cpu_seconds = _children_cpu_seconds(), -time.process_time()
    for case in cases:
        began = time.monotonic()
        verdict = think(case.situation)
        seconds.append(time.monotonic() - began)
        choices.append(case.choice_of(verdict))
        misses.append(misses_of(case, verdict))
    cpu_seconds += time.process_time()
    cpu_seconds += sum(spent - children_began.get(child, 0.0) for child, spent in _children_cpu_seconds().items())
    return Run(
        player=player,
        level=level,
        is_peer=False,
        processor=processor_name(),
        cpu_seconds=max(cpu_seconds / len(cases), _LEAST_CPU_SECONDS),
        mean_seconds=statistics.fmean(seconds),
        longest_seconds=max(seconds),
        choices=choices,
        misses=misses if any(misses) else [],
    )


def _peer_run(player: str, plies: int, cases: Sequence[Case], choose: Chooser) -> Run:
    answers = [choose(case.situation) for case in cases]
    for case, answer in zip(cases, answers, strict=True):
        if not case.allows(answer.choice):
            raise PeerError(f"{player} made an illegal play in {gnubg_id(case.situation)}")
    return Run(
        player=player,
        level=f"{plies}-ply",
        is_peer=True,
        processor=processor_name(),
        cpu_seconds=max(statistics.fmean(answer.cpu_seconds for answer in answers), _LEAST_CPU_SECONDS),
        choices=[answer.choice for answer in answers],
    )


def _children_cpu_seconds() -> dict[int, float]:
    """Returns the CPU time that each child process has used, by process id."""
    spent = {}
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            times = child.cpu_times()
            spent[child.pid] = times.user + times.system
    return spent
