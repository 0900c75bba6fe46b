"""Tesauro and Galperin's experiment for any base player: the equity that it loses alone, and with rollouts."""

import zlib
from collections.abc import Callable, Sequence
from concurrent.futures import as_completed
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from bot.cluster.executor import open_executor
from bot.config.thinking import ClusterSettings, EngineSettings
from bot.lab.bench.cases import Case, Choice, play_choice
from bot.lab.bench.paper.published import LOSSES
from bot.lab.bench.plotting import FAINT_INK, GRID
from bot.lab.estimate import Estimate, ratio_of
from bot.library.engine import Engine, open_engine
from bot.library.positions import public
from engine.rules.stakes import Situation
from engine.search.player import player_for

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DECISIONS_IN_A_TASK = 4

_engines: dict[EngineSettings, Engine] = {}
"""The engines that this process has opened. They are kept between tasks, since a user's function may be slow to load.
"""


class ComparedPlays(NamedTuple):
    alone: Choice
    with_rollouts: Choice
    trials: int
    seconds: float
    base_decisions: int


@dataclass(frozen=True, slots=True)
class Experiment:
    settings: EngineSettings
    seconds: float | None
    """The most time for a move. If it is None, the settings' number of trials is the limit."""

    def run(
        self,
        cases: Sequence[Case],
        cluster: ClusterSettings,
        results: list[tuple[Case, ComparedPlays]],
        advance: Callable[[int], object],
    ) -> None:
        """Makes every graded decision, alone and with rollouts, each on one core.

        It appends to `results` as it goes, so an interrupted run keeps its work.
        """
        chunks = [cases[start : start + _DECISIONS_IN_A_TASK] for start in range(0, len(cases), _DECISIONS_IN_A_TASK)]
        try:
            with open_executor(cluster) as executor:
                tasks = {executor.submit(self.decide, [case.situation for case in chunk]): chunk for chunk in chunks}
                try:
                    for task in as_completed(tasks):
                        results += zip(tasks[task], task.result(), strict=True)
                        advance(len(tasks[task]))
                finally:
                    for task in tasks:
                        task.cancel()
        finally:
            while _engines:
                _engines.popitem()[1].close()

    def decide(self, situations: Sequence[Situation]) -> list[ComparedPlays]:
        if self.settings not in _engines:
            _engines[self.settings] = open_engine(ClusterSettings(workers=0), self.settings, print)
        engine, decided = _engines[self.settings], []
        counter = engine._player.function or player_for(engine._player.policy)
        for situation in map(public, situations):
            seed = zlib.crc32(situation.id.encode(), self.settings.seed & 0xFFFFFFFF)
            alone, before = engine.analyze(situation, 0, cubeless=True, seed=seed), counter.decisions
            found = engine.analyze(situation, self.seconds, cubeless=True, seed=seed)
            choices = play_choice(alone.best.play.result), play_choice(found.best.play.result)
            decided.append(ComparedPlays(*choices, found.trials, found.seconds, counter.decisions - before))
        return decided

    def summary(self, results: Sequence[tuple[Case, ComparedPlays]]) -> dict[str, Any]:
        """Returns the fields that `improve --json` prints. Losses are cubeless equity per decision."""
        alone = [case.loss(one.alone) for case, one in results]
        improved = [case.loss(one.with_rollouts) for case, one in results]
        seconds = sum(one.seconds for _, one in results)
        return {
            "player": self.settings.player_name,
            "positions": len(results),
            "base_loss": _fields(Estimate.of(alone)),
            "rollout_loss": _fields(Estimate.of(improved)),
            "gain": _fields(Estimate.of(before - after for before, after in zip(alone, improved, strict=True))),
            "ratio": _fields(ratio_of(alone, improved)),
            "mean_seconds": round(seconds / len(results), 4),
            "mean_trials": round(sum(one.trials for _, one in results) / len(results), 1),
            "decisions_per_second": round(sum(one.base_decisions for _, one in results) / seconds),
        }


def describe(summary: dict[str, Any]) -> str:
    def thousandths(key: str) -> str:
        return f"{_estimate(summary[key], 1000):.1f}"

    ratio = f"{_estimate(summary['ratio']):.2f}" if summary["ratio"] else "none, since nothing was lost with rollouts"
    return (
        f"Equity that {summary['player']} loses in a decision, in thousandths, over {summary['positions']} positions:\n"
        f"  Alone          {thousandths('base_loss')}\n"
        f"  With rollouts  {thousandths('rollout_loss')}\n"
        f"  Gain           {thousandths('gain')}\n"
        f"  Ratio          {ratio}\n"
        f"A move took {summary['mean_seconds']:.2f} s and {summary['mean_trials']:,.0f} trials on average, "
        f"at {summary['decisions_per_second']:,} base decisions a second on one core.\n"
        "Each ± is a standard error. Tesauro and Galperin's ratios were from 2.5 to 6.6, at 5 to 65 s on 32 nodes."
    )


def draw(summary: dict[str, Any]) -> "Figure":
    """Draws the player's loss alone and with rollouts, above those of the players in Tesauro and Galperin's paper."""
    from matplotlib.figure import Figure

    own = _estimate(summary["base_loss"], 1000), _estimate(summary["rollout_loss"], 1000)
    rows = [(summary["player"], *own)] + [
        (f"the paper's {row.player}", Estimate(1000 * row.base_loss, None), Estimate(1000 * row.rollout_loss, None))
        for row in LOSSES
        if row.pruning != "optimistic"
    ]
    figure = Figure(figsize=(8, 4), layout="constrained")
    axes = figure.subplots()
    places = range(len(rows))
    axes.hlines(places, [row[1].mean for row in rows], [row[2].mean for row in rows], color=GRID, linewidth=3)
    for column, (label, colour) in enumerate((("Alone", FAINT_INK), ("With rollouts", "#0969da"))):
        losses = [row[1:][column] for row in rows]
        errors = [loss.standard_error or 0 for loss in losses]
        axes.errorbar([loss.mean for loss in losses], places, xerr=errors, fmt="o", color=colour, label=label)
    axes.set_yticks(places, [row[0] for row in rows])
    axes.set(xscale="log", xlabel="Equity lost in a decision, in thousandths (the paper's are on other positions)")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="lower right")
    return figure


def _fields(estimate: Estimate | None) -> dict[str, float | None] | None:
    if estimate is None:
        return None
    return {
        "mean": round(estimate.mean, 6),
        "standard_error": estimate.standard_error and round(estimate.standard_error, 6),
    }


def _estimate(fields: dict[str, Any], scale: float = 1) -> Estimate:
    return Estimate(scale * fields["mean"], fields["standard_error"] and scale * fields["standard_error"])
