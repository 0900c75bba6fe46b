"""One position's answer at the command line: progress on a terminal, and on Ctrl-C the result so far."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic

from bot.library.analysis import Analysis

_LONG_SECONDS = 1.0


def print_answer(think: Callable[..., Analysis], seconds: float, trials: int | None, as_json: bool) -> None:
    """Runs an analysis and prints it. It shows progress on a terminal, and on Ctrl-C prints the result so far.

    `think` must take the argument `progress`. `seconds` and `trials` are its limits, which scale the progress bar.
    """
    latest: Analysis | None = None

    def note(analysis: Analysis) -> None:
        nonlocal latest
        latest = analysis
        show(analysis)

    def print_analysis(analysis: Analysis, is_interrupted: bool) -> None:
        if as_json:
            fields = analysis.to_dict() | ({"interrupted": True} if is_interrupted else {})
            print(json.dumps(fields | {"seconds": round(monotonic() - began, 5)}), flush=True)
        else:
            print(str(analysis) + "\nInterrupted: this is the result so far." * is_interrupted, flush=True)

    try:
        with _progress_bar(seconds, trials) as show:
            began = monotonic()
            answer = think(progress=note)
    except KeyboardInterrupt:
        if latest:
            print_analysis(latest, is_interrupted=True)
        raise
    print_analysis(answer, is_interrupted=False)


@contextmanager
def _progress_bar(seconds: float, trials: int | None) -> Iterator[Callable[[Analysis], None]]:
    """Yields a function that shows the result so far in a progress bar, if the analysis is long and on a terminal."""
    if seconds <= _LONG_SECONDS or not sys.stderr.isatty():
        yield lambda analysis: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Looking ahead", total=1)

        def show(found: Analysis) -> None:
            if found.situation.dice:
                leader, actions = f"{found.best.play} {found.equity:+.3f}", len(found.candidates)
            else:
                leader, actions = f"no double {found.no_double:+.3f}, take {found.double_take:+.3f}", 2
            done = found.trials / actions / trials if trials else found.seconds / seconds
            bar.update(task, completed=done, description=f"{found.trials:,} trials: {leader}")

        yield show
