"""Formats the result of `bench judge` as JSON and as text. A positive lead means that Rollgammon is ahead."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, Literal

from bot.lab.bench.cases import Choice, plays_by_choice
from bot.lab.bench.columns import in_columns
from bot.lab.bench.gnubg_peer import GNUBG
from bot.lab.bench.judge import JudgedPlay, Judgement
from bot.lab.bench.phases import PHASES, phase_of
from bot.lab.bench.results import PR_PER_EQUITY
from bot.lab.estimate import Estimate
from engine.rules.diagram import diagram
from engine.rules.ids import gnubg_id
from engine.rules.notation import write_play


def judge_fields(judgement: Judgement, worst: int) -> dict[str, Any]:
    def tally(plays: Sequence[JudgedPlay]) -> dict[str, Any]:
        return _counts(plays) | {"pr_lead": asdict(_lead(plays))}

    run, lead = judgement.run, _lead(judgement.plays)
    return {
        "seed": judgement.seed,
        "processor": run.processor,
        "rollgammon": {"player": run.name, "cpu_seconds": run.cpu_seconds},
        "gnubg": {"player": judgement.rival, "cpu_seconds": judgement.rival_cpu_seconds},
        "judge": judgement.judge,
        **tally(judgement.plays),
        "ahead": _ahead(lead),
        "is_significant": _is_significant(lead),
        "phases": {phase: tally(plays) for phase, plays in _by_phase(judgement).items()},
        "worst": [
            {
                "position": gnubg_id(play.situation),
                "phase": phase_of(play.situation.position),
                "rollgammon": _written(play, play.ours),
                "gnubg": _written(play, play.theirs),
                "loss": -play.gain,
            }
            for play in _worst(judgement, worst)
        ],
    }


def judge_text(judgement: Judgement, worst: int) -> str:
    run = judgement.run
    rows = [["", "Plays", "Differ", "For Rollgammon", "For gnubg", "Equal", "Lead in PR"]]
    for name, plays in ({"all": judgement.plays} | _by_phase(judgement)).items():
        rows.append([name, *(f"{count:,}" for count in _counts(plays).values()), f"{_lead(plays):+.2f}"])
    seconds = {run.name: run.cpu_seconds, judgement.rival: judgement.rival_cpu_seconds}
    parts = [
        f"{len(judgement.plays):,} plays from games with the cube (seed {judgement.seed}), on {run.processor}.\n"
        f"Where the two differ, the judge is {judgement.judge}.\n"
        "The lead is 500 times the mean equity that Rollgammon gains, over all the plays, ± one standard error.",
        in_columns(rows),
        in_columns([["", "CPU ms"], *([name, f"{1000 * each:,.2f}"] for name, each in seconds.items())]),
        _conclusion(_lead(judgement.plays)),
    ]
    if lost := _worst(judgement, worst):
        parts += [f"The worst plays of {run.name}:", *map(_loss_text, lost)]
    return "\n\n".join(parts)


def _counts(plays: Sequence[JudgedPlay]) -> dict[str, int]:
    gains = [play.gain for play in plays if play.ours != play.theirs]
    return {
        "plays": len(plays),
        "differ": len(gains),
        "for_rollgammon": sum(gain > 0 for gain in gains),
        "for_gnubg": sum(gain < 0 for gain in gains),
        "equal": gains.count(0),
    }


def _lead(plays: Sequence[JudgedPlay]) -> Estimate:
    return Estimate.of(PR_PER_EQUITY * play.gain for play in plays)


def _ahead(lead: Estimate) -> Literal["rollgammon", "gnubg"] | None:
    return "rollgammon" if lead.mean > 0 else "gnubg" if lead.mean < 0 else None


def _is_significant(lead: Estimate) -> bool:
    return lead.standard_error is not None and abs(lead.mean) > 2 * lead.standard_error


def _conclusion(lead: Estimate) -> str:
    if not (ahead := _ahead(lead)):
        return "Neither is ahead."
    name, size = "Rollgammon" if ahead == "rollgammon" else GNUBG, Estimate(abs(lead.mean), lead.standard_error)
    caveat = "" if _is_significant(lead) else ", which could be chance"
    return f"{name} is ahead by {size:.2f} PR{caveat}."


def _by_phase(judgement: Judgement) -> dict[str, Sequence[JudgedPlay]]:
    groups: dict[str, list[JudgedPlay]] = {phase: [] for phase in PHASES}
    for play in judgement.plays:
        groups[phase_of(play.situation.position)].append(play)
    return {phase: plays for phase, plays in groups.items() if plays}


def _worst(judgement: Judgement, count: int) -> list[JudgedPlay]:
    return sorted((play for play in judgement.plays if play.gain < 0), key=lambda play: play.gain)[:count]


def _loss_text(play: JudgedPlay) -> str:
    return (
        f"{diagram(play.situation)}\n{gnubg_id(play.situation)} ({phase_of(play.situation.position)})\n"
        f"Chose {_written(play, play.ours)}; gnubg plays {_written(play, play.theirs)}. Loss {-play.gain:.3f}."
    )


def _written(play: JudgedPlay, choice: Choice) -> str:
    return write_play(play.situation.position, plays_by_choice(play.situation)[choice].steps)
