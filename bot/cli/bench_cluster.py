"""`rollgammon bench scaling` and `rollgammon bench cluster`."""

import json
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bot.cli.thinking import AsJson, say

if TYPE_CHECKING:
    from bot.lab.bench.throughput import Throughput

_FEWEST_SIMULATED = 8


def scaling(
    time: Annotated[float, typer.Option(min=0.1, max=60, metavar="S", help="The seconds for each decision.")] = 2.0,
    decisions: Annotated[int, typer.Option(min=2, help="How many decisions to time with each number of workers.")] = 3,
    real: Annotated[
        int, typer.Option(min=1, max=256, help="Measure 1, 2, 4 and so on real workers, up to this many.")
    ] = 2,
    simulated: Annotated[
        int, typer.Option(min=0, max=1024, help="Measure 8, 16, 32 and so on simulated workers, up to this many.")
    ] = 256,
    as_json: AsJson = False,
) -> None:
    """Measure trials per second as workers are added: first a few real ones, then many simulated ones."""
    import asyncio

    from bot.lab.bench.scaling import simulate
    from bot.lab.bench.throughput import measure_throughput

    show = say if as_json else print

    async def measure() -> dict[str, Any]:
        show(f"Real workers, {decisions} decisions of {time:g} s each:")
        rows = []
        for workers in _doublings(1, real):
            rows.append(await measure_throughput(workers, time, decisions))
            show(_throughput_line(rows[-1]))
        trial_seconds, simulations = 1 / rows[0].bare_trials_per_second, []
        if sizes := _doublings(_FEWEST_SIMULATED, simulated):
            show(f"Simulated: real scheduler and workers, but a trial sleeps for its {1000 * trial_seconds:.2f} ms:")
            async for row in simulate(sizes, trial_seconds, time, decisions):
                simulations.append(asdict(row))
                show(
                    f"{row.workers:>4} workers {row.trials_per_second:>9,.0f} trials/s, "
                    f"efficiency {row.efficiency:.1%} ± {row.efficiency_error:.1%}, "
                    f"{row.tasks_per_second:.0f} tasks/s, scheduler {row.scheduler_load:.0%} of a core, {row.late} late"
                )
        return {"time": time, "decisions": decisions, "real": [asdict(row) for row in rows], "simulated": simulations}

    _warm_up()
    try:
        figures = asyncio.run(measure())
    except (TimeoutError, ChildProcessError) as error:
        say(f"rollgammon: {error}")
        raise typer.Exit(1) from None
    if as_json:
        print(json.dumps(figures))


def cluster(
    workers: Annotated[int, typer.Option(min=1, max=256, help="How many local Dask workers to start.")] = 2,
    timed: Annotated[int, typer.Option(min=1, help="How many decisions to check for lateness.")] = 200,
    time: Annotated[
        float, typer.Option(min=0.01, max=60, metavar="S", help="The time limit of each of those decisions.")
    ] = 0.15,
    long: Annotated[
        int, typer.Option(min=2, help="How many decisions of 1 s to compare with the speed without Dask.")
    ] = 8,
    memory: Annotated[int, typer.Option(min=1, help="How many short decisions to watch memory over.")] = 2000,
    as_json: AsJson = False,
) -> None:
    """Measure late decisions, Dask's overhead and memory growth on local workers."""
    import asyncio

    from bot.lab.bench.deadlines import measure_lateness, measure_memory
    from bot.lab.bench.throughput import measure_throughput

    show = say if as_json else print
    _warm_up()
    lateness = asyncio.run(measure_lateness(workers, time, timed))
    show(
        f"{lateness.late} of {timed} decisions at {time:g} s were late, and {lateness.fallbacks} fell back; "
        f"median {1000 * lateness.median_seconds:.1f} ms, longest {1000 * lateness.longest_seconds:.1f} ms."
    )
    throughput = asyncio.run(measure_throughput(workers, 1.0, long))
    show(f"At 1 s, over {long} decisions: {_throughput_line(throughput).strip()}.")
    used = asyncio.run(measure_memory(workers, memory))
    show(f"Memory in MB after each tenth of {used.decisions:,} decisions:")
    for name, samples in (("largest worker", used.worker_megabytes), ("this process", used.daemon_megabytes)):
        show(f"  {name:<15}" + " ".join(f"{sample:.0f}" for sample in samples))
    if as_json:
        print(json.dumps({"lateness": asdict(lateness), "throughput": asdict(throughput), "memory": asdict(used)}))


def _warm_up() -> None:
    from bot.config.thinking import EngineSettings
    from bot.thinker.opening import warm_player

    warm_player(EngineSettings(), say)


def _doublings(first: int, last: int) -> list[int]:
    return [first << power for power in range((last // first).bit_length())]


def _throughput_line(row: "Throughput") -> str:
    return (
        f"{row.workers:>4} workers {row.trials_per_second:>9,.0f} trials/s, {row.share:.1%} ± {row.share_error:.1%} "
        f"of the bare kernel's {row.bare_trials_per_second:,.0f} on as many threads"
    )
