"""Formats the result of a load test as text."""

from collections.abc import Iterator
from typing import Any

from bot.lab.bench.load.run import faults
from bot.lab.estimate import Estimate
from bot.services.logs import printable

_PARTS = {
    "daemon": "the daemon",
    "event_loop": "its event loop alone",
    "workers": "the workers",
    "scheduler": "the scheduler",
    "club": "the club and the opponents",
}


def report(result: dict[str, Any]) -> Iterator[str]:
    yield from _conditions(result)
    yield ""
    for label, text in _facts(result):
        yield f"{label:<12}{printable(text)}"
    for fault in faults(result):
        yield f"FAILED: {fault}."


def _conditions(result: dict[str, Any]) -> Iterator[str]:
    conditions = result["conditions"]
    pace = f"take about {conditions['pace_seconds']:g} s" if conditions["pace_seconds"] else "answer at once"
    yield (
        f"Matches at a time: {conditions['matches']}, for {result['seconds']:.0f} s, with "
        f"{conditions['move_seconds']:g} s a move, against opponents that {pace}."
    )
    yield (
        f"{'Simulated workers' if conditions['simulated'] else 'Workers'}: {conditions['workers']}. "
        f"Spinning processes: {conditions['spinners']}. Cores: {result['cores']} ({result['processor']})."
    )
    if conditions["kill"]:
        yield f"{'A' if conditions['kill'] == 'worker' else 'The'} {conditions['kill']} was killed halfway."


def _facts(result: dict[str, Any]) -> Iterator[tuple[str, str]]:
    counts, searched, starved = result["decisions"], result["searched"], result["starved"]
    yield (
        "Matches",
        "{finished} finished, {recorded} recorded, {reviewed} reviewed, {lost} lost".format_map(result["matches"]),
    )
    places = "{club:,} at the club, {log:,} in the log, {counters:,} in the counters, {records:,} in the records"
    yield "Decisions", places.format_map(counts)
    late = _share(result["late"], counts["club"])
    yield "Late", f"{late} at the club; {result['late_by_daemon']:,} by the daemon's own clock"
    for label, key in (("Turn time", "turn_seconds"), ("Club's lag", "club_lag_seconds")):
        yield label, ", ".join(f"{name} {seconds:.3f} s" for name, seconds in result[key].items())
    stages = ("net", "look-ahead", "trials", *["none"] * ("none" in searched))
    yield "Searched", ", ".join(f"{stage} {_share(searched.get(stage, 0), counts['records'])}" for stage in stages)
    yield "Starved", f"{starved.get('net', 0):,} of look-ahead, {starved.get('look-ahead', 0):,} only of trials"
    yield "Fallbacks", f"{result['fallbacks']:,}"
    yield from _grades(result)
    cores = result["cpu_cores"]
    yield "Cores used", ", ".join(f"{words} {cores[part]:.2f}" for part, words in _PARTS.items() if part in cores)
    if (workers := result["workers"])["busy"] is not None:
        yield (
            "Workers",
            "busy {busy:.0%} of the time, and {busy_while_wanted:.0%} while there was work".format(**workers),
        )
    yield "Memory", f"the daemon held at most {result['daemon_megabytes']} MB"
    yield "Health", "; ".join(result["problems"]) or "no problem at the end"
    yield "Warnings", f"{result['warnings']['count']} in the log"
    yield from (("", message) for message in result["warnings"]["first"])


def _grades(result: dict[str, Any]) -> Iterator[tuple[str, str]]:
    still_open, loss = result["open"], result["loss"]
    total, unseen = still_open["decisions"], still_open["without_look_ahead"]
    yield (
        "Open",
        (
            f"{total:,} after the net, of which {_share(total - unseen, total)} were looked ahead and "
            f"{_share(still_open['with_trials'], total)} had trials"
        ),
    )
    if unseen:
        starved, clear = still_open["of_those_marked_starved"], still_open["of_those_clear_in_less_time"]
        yield (
            "",
            f"Of the other {unseen:,}, {starved:,} are marked as starved, and {clear:,} were clear in the time left",
        )
    references = {"look_ahead": "two rolls of look-ahead", "unhurried": f"a search of {loss['unhurried_seconds']:g} s"}
    for key, words in references.items():
        if found := loss[key]:
            rating = Estimate(**found["pr"])
            yield "Loss", f"PR {rating:.3f} against {words}; {found['different']:,} of {found['plays']:,} plays differ"
            for case in found["worst"]:
                stage = f"{case['searched']}{', starved' * case['starved']}"
                yield "", "  {loss:.3f}  {position}  {played}, not {best}".format_map(case) + f" ({stage})"


def _share(part: int, whole: int) -> str:
    return f"{part:,} ({part / whole:.2%})" if whole else f"{part:,}"
