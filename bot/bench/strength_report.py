"""The results of `bench strength` as JSON and as text."""

from dataclasses import asdict
from itertools import pairwise
from typing import Any

from bot.bench.cases import Case, Choice, plays_by_choice
from bot.bench.columns import in_columns
from bot.bench.estimate import Estimate
from bot.bench.phases import PHASES, phase_of
from bot.bench.results import PR_PER_EQUITY, Results, Run
from bot.bench.sage_peer import SAGE
from engine.rules.diagram import diagram
from engine.rules.ids import gnubg_id
from engine.rules.notation import write_play

_GROUPS = (*PHASES, *(f"cube: {phase}" for phase in PHASES))


def strength_fields(results: Results, worst: int) -> dict[str, Any]:
    changes = _changes(results)
    return {
        "file": results.file_name,
        "decisions": len(results.cases),
        "cubeless": results.cubeless,
        "runs": [_run_fields(results, run, changes.get(run.name), worst) for run in results.runs],
        "absent": results.absent,
    }


def strength_text(results: Results, worst: int) -> str:
    processors = " and ".join(sorted({run.processor for run in results.runs}))
    parts = [
        f"{len(results.cases)} decisions of {results.file_name}{', cubeless' * results.cubeless}, on {processors}.\n"
        "PR is 500 times the mean equity lost, ± one standard error. Change is from the line above, paired.",
        _overview(results),
        *results.absent,
        *_caveats(results),
        _by_phase(results),
    ]
    own = [run for run in results.runs if not run.is_peer] or results.runs
    shown = max(own, key=lambda run: run.cpu_seconds)
    if blunders := _worst(results, shown, worst):
        parts.append(f"The worst decisions of {shown.name}:")
        parts += [_blunder_text(case, choice) for case, choice in blunders]
    return "\n\n".join(parts)


def _caveats(results: Results) -> list[str]:
    has_cubes = any(case.kind == "cube" for case in results.cases)
    if has_cubes and any(run.player.startswith(SAGE) for run in results.runs):
        return [f"{SAGE}'s interface loads its nets again for each cube decision, and its CPU time includes that."]
    return []


def _run_fields(results: Results, run: Run, change: Estimate | None, worst: int) -> dict[str, Any]:
    rating = results.rating(run)
    return run.model_dump(exclude={"choices"}) | {
        "pr": asdict(rating),
        "loss": rating.mean / PR_PER_EQUITY,
        "pr_change": asdict(change) if change else None,
        "phases": {
            group: {"decisions": len(ratings), "pr": asdict(Estimate.of(ratings))}
            for group, ratings in _ratings_by_group(results, run).items()
        },
        "worst": [
            {
                "position": gnubg_id(case.situation),
                "phase": _group_of(case),
                "chosen": _in_words(case, choice),
                "best": _in_words(case, case.best),
                "loss": case.losses[choice],
            }
            for case, choice in _worst(results, run, worst)
        ],
    }


def _changes(results: Results) -> dict[str, Estimate]:
    """By run, from the same player's level before it."""
    pairs = (pair for runs in results.by_player.values() for pair in pairwise(runs))
    return {after.name: results.change(before, after) for before, after in pairs}


def _overview(results: Results) -> str:
    changes = _changes(results)
    rows = [["", "PR", "Loss", "Change", "CPU ms", "Mean ms", "Longest ms"]]
    for run in results.runs:
        rating, change = results.rating(run), f"{changes[run.name]:+.2f}" if run.name in changes else ""
        seconds = run.cpu_seconds, run.mean_seconds, run.longest_seconds
        times = ["" if each is None else f"{1000 * each:,.2f}" for each in seconds]
        rows.append([run.name, f"{rating:.2f}", f"{rating.mean / PR_PER_EQUITY:.5f}", change, *times])
    return in_columns(rows)


def _by_phase(results: Results) -> str:
    by_run = {run.name: _ratings_by_group(results, run) for run in results.runs}
    groups = next(iter(by_run.values()))
    rows = [["PR by phase", *groups], ["decisions", *(str(len(ratings)) for ratings in groups.values())]]
    rows += [[name, *(f"{Estimate.of(each):.2f}" for each in ratings.values())] for name, ratings in by_run.items()]
    return in_columns(rows)


def _ratings_by_group(results: Results, run: Run) -> dict[str, list[float]]:
    ratings: dict[str, list[float]] = {group: [] for group in _GROUPS}
    for case, loss in zip(results.cases, results.losses(run), strict=True):
        ratings[_group_of(case)].append(PR_PER_EQUITY * loss)
    return {group: each for group, each in ratings.items() if each}


def _group_of(case: Case) -> str:
    return "cube: " * (case.kind == "cube") + phase_of(case.situation.position)


def _worst(results: Results, run: Run, count: int) -> list[tuple[Case, Choice]]:
    errors = [(case, choice) for case, choice in zip(results.cases, run.choices, strict=True) if case.losses[choice]]
    return sorted(errors, key=lambda error: -error[0].losses[error[1]])[:count]


def _blunder_text(case: Case, choice: Choice) -> str:
    return (
        f"{diagram(case.situation)}\n{gnubg_id(case.situation)} ({_group_of(case)})\n"
        f"Chose {_in_words(case, choice)}; best is {_in_words(case, case.best)}. Loss {case.losses[choice]:.3f}."
    )


def _in_words(case: Case, choice: Choice) -> str:
    if case.kind == "cube":
        return choice
    return write_play(case.situation.position, plays_by_choice(case.situation)[choice].steps)
