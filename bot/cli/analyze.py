"""`rollgammon analyze` and `rollout`: they read one position or a batch of them, and print what the engine finds."""

import json
import math
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Annotated, TextIO

import typer

from bot.cli.options import (
    MAX_SECONDS,
    AsJson,
    BasePlayer,
    ConfigFile,
    NetFile,
    Pruning,
    Scheduler,
    Workers,
    checked_seconds,
    say,
    thinking_settings,
)
from engine.errors import InputError, UnreadableError
from engine.rules.stakes import Situation

if TYPE_CHECKING:
    from bot.config.textfile import Line
    from bot.library.analysis import Analysis
    from bot.library.engine import Engine


DEFAULT_SECONDS = 1.0
_POSITION = (
    "The position: a GNU Backgammon position id, with or without its match id, an XGID, a FIBS board or an .xgp file. "
    "With -, it is read from standard input."
)

DiceOption = Annotated[
    str | None,
    typer.Option(
        metavar="31",
        help="The roll to play. By default it is the position's own; without one, the cube decision is analysed.",
    ),
]
Cubeless = Annotated[bool, typer.Option("--cubeless", help="Value plays as if there were no cube.")]
Seed = Annotated[int | None, typer.Option(metavar="N", help="The seed of the trials' dice; 0 by default.")]
TrialLevel = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        help="How well the moves within trials are played, from 0 to 4. By default 1, or more as time allows.",
    ),
]
FastNetFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Use this fast net in place of the shipped one.")
]
MetFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Use this match equity table in place of the shipped one.")
]


def analyze(
    position: Annotated[list[str] | None, typer.Argument(help=_POSITION)] = None,
    dice: DiceOption = None,
    batch: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Analyse each line of this file, or each item of its JSON array; - is standard input."
        ),
    ] = None,
    time: Annotated[
        float | None,
        typer.Option(
            metavar="S",
            help="The most seconds for a decision; 1 by default. With 0, the net decides without any search.",
        ),
    ] = None,
    trials: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="The most trials for each candidate. With this there is no time limit, unless you give --time.",
        ),
    ] = None,
    depth: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="End each trial after this many rolls; 0 plays to the end. By default it grows with the time.",
        ),
    ] = None,
    confidence: Annotated[
        float | None,
        typer.Option(
            metavar="P", help="How sure the search must be that a candidate is worse before dropping it, such as 0.99."
        ),
    ] = None,
    pruning: Pruning = None,
    trial_level: TrialLevel = None,
    player: BasePlayer = None,
    cubeless: Cubeless = False,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    config: ConfigFile = None,
    net: NetFile = None,
    fast_net: FastNetFile = None,
    met: MetFile = None,
    as_json: AsJson = False,
) -> None:
    """Rank the plays for a roll, or decide whether to double and take."""
    from bot.config.textfile import open_lines
    from bot.library.engine import open_engine
    from bot.library.positions import public
    from bot.thinker.analysis.questions import MAX_CHARACTERS

    if bool(position) == bool(batch):
        raise InputError("give either a position or --batch FILE")
    if batch and dice is not None:
        raise InputError('--dice is for one position; in a batch each line has its own "dice"')
    seconds = checked_seconds(time) if time is not None else MAX_SECONDS if trials else DEFAULT_SECONDS
    search = {"max_trials": trials, "depth": depth, "confidence": confidence, "cubeless": cubeless or None}
    files = {"strong_net": net, "fast_net": fast_net, "match_equity_table": met}
    settings = thinking_settings(
        config,
        workers,
        scheduler,
        player=player,
        pruning=pruning,
        trial_level=trial_level,
        seed=seed,
        **search,
        **files,
    )

    if position:
        situation = public(read_position_arguments(position, dice))
        with open_engine(*settings, announce=say) as engine:
            print_answer(partial(engine.analyze, situation, seconds), seconds, None, as_json)
    elif batch:
        with open_lines(batch, MAX_CHARACTERS) as lines, open_engine(*settings, announce=say) as engine:
            refused = answer_all(engine, lines, seconds, sys.stdout)
        if refused:
            raise InputError(f'{refused} of the lines could not be used; their answers have an "error"')


def rollout(
    position: Annotated[list[str], typer.Argument(help=_POSITION)],
    trials: Annotated[
        int,
        typer.Option(
            metavar="N", min=1, max=10**8, help="The number of trials for each play, or for each cube action."
        ),
    ],
    dice: DiceOption = None,
    depth: Annotated[
        int,
        typer.Option(metavar="N", min=0, max=1000, help="End each trial after this many rolls; 0 plays to the end."),
    ] = 0,
    plays: Annotated[int, typer.Option(metavar="K", min=1, help="How many of the best plays to roll out.")] = 4,
    play: Annotated[
        list[str] | None, typer.Option(metavar="'8/5 6/5'", help="Roll out this play instead; repeat it for several.")
    ] = None,
    trial_level: TrialLevel = None,
    player: BasePlayer = None,
    cubeless: Cubeless = False,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    config: ConfigFile = None,
    net: NetFile = None,
    fast_net: FastNetFile = None,
    met: MetFile = None,
    as_json: AsJson = False,
) -> None:
    """Roll out the best plays for a roll, or both cube actions, with a fixed number of trials each."""
    from bot.library.engine import open_engine
    from bot.library.positions import public

    files = {"strong_net": net, "fast_net": fast_net, "match_equity_table": met}
    settings = thinking_settings(
        config,
        workers,
        scheduler,
        player=player,
        trial_level=trial_level,
        seed=seed,
        cubeless=cubeless or None,
        **files,
    )
    situation = public(read_position_arguments(position, dice))
    with open_engine(*settings, announce=say) as engine:
        print_answer(
            partial(engine.rollout, situation, trials, plays=play or plays, depth=depth), math.inf, trials, as_json
        )


def read_position_arguments(words: list[str], dice: str | None) -> Situation:
    """Reads a position from the command line: an id, the name of an `.xgp` file, or `-` for standard input."""
    from bot.config.textfile import read_standard_input
    from bot.thinker.analysis.questions import read_question
    from engine.rules.xgid import xgid

    if len(words) == 1 and words[0].lower().endswith(".xgp"):
        from bot.thinker.review.files import read_match_path

        if not (situation := read_match_path(words[0]).lone_position):
            raise InputError(f"{words[0]} holds no position; for a match, use `rollgammon review`")
        return read_question(xgid(situation), dice)
    return read_question(read_standard_input() if words == ["-"] else words, dice)


_LONG_SECONDS = 1.0


def print_answer(think: "Callable[..., Analysis]", seconds: float, trials: int | None, as_json: bool) -> None:
    """Runs an analysis and prints it. It shows progress on a terminal, and on Ctrl-C prints the result so far.

    `think` must take the argument `progress`. `seconds` and `trials` are its limits, which scale the progress bar.
    """
    from bot.library.analysis import Analysis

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
def _progress_bar(seconds: float, trials: int | None) -> "Iterator[Callable[[Analysis], None]]":
    """Yields a function that shows the result so far in a progress bar, if the analysis is long and on a terminal."""
    from bot.library.analysis import Analysis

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


def answer_all(engine: "Engine", lines: "Iterable[Line]", seconds: float, output: TextIO) -> int:
    """Prints a line of JSON for each position in a batch, and returns how many positions were refused."""
    from bot.library.positions import public
    from bot.thinker.analysis.questions import entries, read_batch_entry

    refused = 0
    for line in entries(lines):
        began = time.monotonic()
        try:
            if line.problem:
                raise UnreadableError(line.problem)
            situation = public(read_batch_entry(line.text))
            fields = engine.analyze(situation, max(began + seconds - time.monotonic(), 0.0)).to_dict()
            fields["seconds"] = round(time.monotonic() - began, 5)
        except InputError as error:
            fields = {"error": str(error), "line": line.number}
            refused += 1
        print(json.dumps(fields), file=output, flush=True)
    return refused
