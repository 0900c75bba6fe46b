"""Measures the speed of our engine, GNU Backgammon and Open Sage.

They take turns on one core, so that other load affects all alike.
"""

import math
import textwrap
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from itertools import islice
from typing import Any, NamedTuple

from bot.lab.bench.machine import on_one_core, processor_name
from bot.lab.bench.peers import Gnubg, PeerError, Sage, TimedCount, open_gnubg
from bot.lab.bench.workloads import ADJUSTED_DEPTH, PLAIN_DEPTH, TRIALS, Workloads, outlasts_a_rollout, self_play, timed
from bot.lab.estimate import Estimate
from bot.thinker.player import LoadedPlayer
from engine.columns import in_columns
from engine.rules.position import Position
from engine.rules.stakes import Situation

# These amounts take about a second in each measure. The peers' work has to be sized beforehand.
_POSITIONS_A_SECOND = 1000
_STARTS_A_SECOND = 16
_CALIBRATE_ROUNDS_A_SECOND = 80


class _Measure(NamedTuple):
    title: str
    compared_with: str | None = None


_MEASURES = {
    "gnubg_evaluations": _Measure("Evaluations, gnubg's calibrate"),
    "fast_evaluations": _Measure("Evaluations, fast net", "gnubg_evaluations"),
    "strong_evaluations": _Measure("Evaluations, strong net", "gnubg_evaluations"),
    "sage_evaluations": _Measure("Evaluations, Open Sage", "gnubg_evaluations"),
    "gnubg_decisions": _Measure("Decisions, gnubg at 0-ply"),
    "fast_decisions": _Measure("Decisions, fast net", "gnubg_decisions"),
    "sage_decisions": _Measure("Decisions, Open Sage at 1-ply", "gnubg_decisions"),
    "move_generation": _Measure("Rolls with all plays generated"),
    "adjusted_trials": _Measure("Luck-adjusted trials"),
}
_METHOD = (
    "All rates are per second of CPU time, on positions with contact from self-play; each repeat has new ones.",
    "Evaluations: every play of the 21 rolls, updated from its parent as in a rollout, with the time to generate and "
    "compare the plays included and the bear-off table off. gnubg's calibrate evaluates random boards from scratch, "
    "and gets the better of its own figure and its CPU time.",
    f"Decisions: plain cubeless rollouts of {PLAIN_DEPTH} rolls from the same starts. gnubg runs its own `rollout`, "
    "with its cache, and is timed inside its process.",
    "Open Sage ranks the plays of one roll at a time through its Python interface, whose overhead is included.",
    f"Trials: {ADJUSTED_DEPTH} rolls with both nets, adjusted for luck after the two that look-ahead covers.",
)


@dataclass(frozen=True, slots=True)
class Speed:
    processor: str
    repeats: int
    players: dict[str, str]
    """The shapes of the nets, and the versions of the other engines."""
    per_second: dict[str, Estimate]
    times_gnubg: dict[str, Estimate]
    """Each speed as a multiple of gnubg's. The ratio is taken in each repeat of the measurement, and then averaged."""
    absent: list[str]


class _SamplePositions(NamedTuple):
    turns: list[Situation]
    starts: list[Position]


def measure_speed(player: LoadedPlayer, repeats: int, seconds: float) -> Speed:
    """Takes every measure `repeats` times. `seconds` is about the CPU time of one measure in one repeat."""
    policy = player.policy
    players = {"fast_net": (policy.fast or policy.strong).shape, "strong_net": policy.strong.shape}
    rates: dict[str, list[float]] = defaultdict(list)
    absent: list[str] = []
    with on_one_core(), ExitStack() as stack:
        measurers: list[Callable[[_SamplePositions], dict[str, TimedCount]]] = [
            lambda sample: _own(player, sample, seconds)
        ]
        try:
            gnubg = stack.enter_context(open_gnubg())
            players["gnubg"] = gnubg.name
            measurers.append(lambda sample: _gnubg(gnubg, sample, seconds))
        except PeerError as error:
            absent.append(str(error))
        try:
            sage = Sage(plies=1, cubeless=True)
            players["sage"] = sage.name
            measurers.append(lambda sample: _sage(sage, sample))
        except PeerError as error:
            absent.append(str(error))
        for sample in islice(_samples(player, seconds), repeats):
            for measurer in list(measurers):
                try:
                    for name, work in measurer(sample).items():
                        rates[name].append(work.done / work.cpu_seconds)
                except PeerError as error:
                    absent.append(str(error))
                    measurers.remove(measurer)
    whole = {name: rates[name] for name in _MEASURES if len(rates[name]) == repeats}
    ratios = {
        name: Estimate.of(ours / theirs for ours, theirs in zip(whole[name], whole[base], strict=True))
        for name in whole
        if (base := _MEASURES[name].compared_with) in whole
    }
    return Speed(processor_name(), repeats, players, {name: Estimate.of(whole[name]) for name in whole}, ratios, absent)


def speed_fields(speed: Speed) -> dict[str, Any]:
    return asdict(speed) | {"method": list(_METHOD)}


def speed_text(speed: Speed) -> str:
    rows = [["", "Per second", "Times gnubg"]]
    for name, rate in speed.per_second.items():
        ratio = speed.times_gnubg.get(name)
        rows.append([_MEASURES[name].title, f"{rate:,.0f}", f"{ratio:.2f}" if ratio else ""])
    players = "; ".join(
        f"{key.replace('_', ' ')} {name}" if "net" in key else name for key, name in speed.players.items()
    )
    heading = f"One core of {speed.processor}; the mean of {speed.repeats} repeats ± one standard error."
    method = "\n".join(textwrap.fill(paragraph, 100, subsequent_indent="  ") for paragraph in _METHOD)
    return "\n\n".join([f"{heading}\nPlayers: {players}.", in_columns(rows), *speed.absent, method])


def _samples(player: LoadedPlayer, seconds: float) -> Iterator[_SamplePositions]:
    games = self_play(player, seed=0)
    # Every seventh turn is taken, so that a few starting positions span several games and both sides.
    starts = (turn.position for turn in islice(games, 6, None, 7) if outlasts_a_rollout(turn.position))
    while True:
        turns = list(islice(games, math.ceil(_POSITIONS_A_SECOND * seconds)))
        yield _SamplePositions(turns, list(islice(starts, math.ceil(_STARTS_A_SECOND * seconds))))


def _own(player: LoadedPlayer, sample: _SamplePositions, seconds: float) -> dict[str, TimedCount]:
    workloads, strong = Workloads(player), player.policy.strong
    fast, positions = player.policy.fast or strong, [turn.position for turn in sample.turns]
    steps = {
        "fast_evaluations": workloads.evaluations(fast, positions),
        "strong_evaluations": workloads.evaluations(strong, positions),
        "fast_decisions": workloads.decisions(fast, sample.starts),
        "move_generation": workloads.move_generation(positions),
        "adjusted_trials": workloads.adjusted_trials(sample.starts),
    }
    steps["move_generation"]()  # the first call compiles the kernel, and is not timed
    return {name: timed(step, seconds) for name, step in steps.items()}


def _gnubg(gnubg: Gnubg, sample: _SamplePositions, seconds: float) -> dict[str, TimedCount]:
    return {
        "gnubg_evaluations": gnubg.calibrate(math.ceil(_CALIBRATE_ROUNDS_A_SECOND * seconds)),
        "gnubg_decisions": gnubg.roll_out(sample.starts, TRIALS, PLAIN_DEPTH),
    }


def _sage(sage: Sage, sample: _SamplePositions) -> dict[str, TimedCount]:
    plays = sage.rank_plays(sample.turns)
    return {"sage_evaluations": plays, "sage_decisions": TimedCount(len(sample.turns), plays.cpu_seconds)}
