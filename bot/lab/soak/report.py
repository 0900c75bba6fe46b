"""Collects the figures of a soak test, and decides whether it has passed."""

import math
import statistics
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from bot.club.results import Result
from bot.lab.soak.tournaments import TournamentFigures
from bot.services.records.database import reading
from bot.services.records.matches import list_matches, read_match

MATCHES_TO_JUDGE_GROWTH = 100
ALLOWED_GROWTH = {"memory_mb": 8, "open_files": 4, "tasks": 12}
"""How much the daemon's memory, open files and tasks may grow in a soak test.

Open files and tasks vary by this much with the work of the moment.
"""


@dataclass(frozen=True, slots=True)
class UsageSample:
    matches: int
    """The number of matches that had finished when the sample was taken."""
    memory_mb: float
    open_files: float
    tasks: float


@dataclass(frozen=True, slots=True)
class RecordFigures:
    agreeing: int
    """The number of finished matches whose record has the same result as the server."""
    wrong: int
    unfinished: int
    """The number of matches whose result came while the daemon was disconnected or dead, and could not be inferred."""
    with_gaps: int
    decisions: int
    on_the_cluster: int
    on_the_cluster_after_outage: int | None
    """The decisions on the cluster after the scheduler's long outage, or None if the run ended first."""
    late: int


@dataclass(frozen=True, slots=True)
class SoakReport:
    wanted: int
    matches: int
    at_once: int
    seconds: float
    faults: dict[str, int]
    illegal_moves: int
    flag_falls: int
    records: RecordFigures
    levels: dict[str, list[float | None]]
    """The median of each sampled figure, in each quarter of the matches."""
    tracebacks: int
    exit_status: int | None
    tournaments: TournamentFigures = field(default_factory=TournamentFigures)

    def failures(self) -> Iterator[str]:
        if self.matches < self.wanted:
            yield f"play came to a stop after {self.matches} of {self.wanted} matches"
        counts = {
            "illegal moves": self.illegal_moves,
            "flag falls": self.flag_falls,
            "late decisions": self.records.late,
            "records with a wrong result": self.records.wrong,
            "tracebacks in the daemon's log": self.tracebacks,
        }
        yield from (f"{what}: {count}" for what, count in counts.items() if count)
        if unrecorded := max(0, self.matches - self.records.agreeing - self.records.unfinished):
            yield f"matches without a record: {unrecorded}"
        yield from self.tournaments.failures()
        if self.exit_status != 0:
            yield f"the daemon's exit status was {self.exit_status}"
        if self.matches >= MATCHES_TO_JUDGE_GROWTH:
            yield from self._long_run_failures()

    def _long_run_failures(self) -> Iterator[str]:
        if 0 in (self.records.on_the_cluster, self.records.on_the_cluster_after_outage):
            yield "the cluster was not used, or not again after its outage"
        for name, allowed in ALLOWED_GROWTH.items():
            # The first quarter is left out, because the daemon warms up and is killed in it.
            _, early, _, late = self.levels[name]
            if early is None or late is None:
                yield f"{name} was not measured"
            elif late - early > allowed:
                yield f"{name} grew from {early:g} to {late:g}"

    def lines(self) -> Iterator[str]:
        records = self.records
        yield f"Matches:    {self.matches}, {self.at_once} at a time, in {self.seconds:.0f} s"
        yield f"Decisions:  {records.decisions}, of which {records.on_the_cluster} on the cluster"
        if records.on_the_cluster_after_outage is not None:
            yield f"            {records.on_the_cluster_after_outage} of those after the scheduler's long outage"
        yield f"Errors:     {self.illegal_moves} illegal, {records.late} late, {self.flag_falls} flag falls"
        yield (
            f"Records:    {records.agreeing} with the server's result, {records.wrong} with another, "
            f"{records.unfinished} unfinished; {records.with_gaps} with missing turns"
        )
        yield f"Events:     {self.tournaments}"
        yield f"Faults:     {', '.join(f'{name} {count}' for name, count in sorted(self.faults.items())) or 'none'}"
        yield "Medians by quarter" + " (too few matches to judge)" * (self.matches < MATCHES_TO_JUDGE_GROWTH) + ":"
        for name, levels in self.levels.items():
            yield f"  {name:10}" + "".join(f"{'-' if level is None else format(level, 'g'):>8}" for level in levels)
        yield "; ".join(f"FAILED: {failure}" for failure in self.failures()) or "Passed."


def levels_of(samples: Sequence[UsageSample], matches: int) -> dict[str, list[float | None]]:
    quarters = [[one for one in samples if min(3, 4 * one.matches // matches) == number] for number in range(4)]
    return {
        name: [round(statistics.median(getattr(one, name) for one in part), 1) if part else None for part in quarters]
        for name in ALLOWED_GROWTH
    }


def check_records(
    state_dir: Path, results: Sequence[Result], outage_ended_at: float | None, until: float = math.inf
) -> RecordFigures:
    """Compares the daemon's records with the server's results.

    `results` are those up to the Unix time `until`. Later matches add only their decisions.
    """
    matches = [one for one in list_matches(state_dir) if one.started_at < until]
    told = Counter((result.winner, result.loser, result.score) for result in results)
    recorded = Counter(
        (one.player, one.opponent, (one.my_score, one.their_score))
        if one.won
        else (one.opponent, one.player, (one.their_score, one.my_score))
        for one in matches
        if one.won is not None
    )
    with_gaps = sum(any(game.gaps for game in read_match(state_dir, one.id).games) for one in matches)
    with reading(state_dir) as database:
        decisions = database.execute(
            """SELECT count(*), count(*) FILTER (WHERE trials AND fallback IS NULL),
            CASE WHEN :end THEN count(*) FILTER (WHERE trials AND fallback IS NULL AND at > :end) END,
            count(*) FILTER (WHERE margin_seconds < 0) FROM decisions""",
            {"end": outage_ended_at},
        ).fetchone()
    agreeing, wrong = (recorded & told).total(), (recorded - told).total()
    return RecordFigures(agreeing, wrong, len(matches) - recorded.total(), with_gaps, *decisions)
