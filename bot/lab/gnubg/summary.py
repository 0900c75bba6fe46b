"""Sums up a series of matches against GNU Backgammon, with confidence intervals."""

import math
from collections.abc import Sequence
from typing import Any

from bot.lab.estimate import Estimate, ratio_of
from bot.lab.gnubg.host import GnubgTerms, PlayedMatch
from protocols.gnubg.console import Errors

_Z_95 = 1.96


def summarise(terms: GnubgTerms, matches: Sequence[PlayedMatch]) -> dict[str, Any]:
    """Returns the fields that `match --json` prints."""
    won = sum(match.is_won for match in matches)
    conducts = [match.conduct for match in matches]
    decisions = sum(conduct.decisions for conduct in conducts)
    adjusted = Estimate.of(match.is_won - match.luck for match in matches)
    summary: dict[str, Any] = {
        "opponent": f"gnubg:{terms.plies}",
        "length": terms.length,
        "time": terms.seconds,
        "matches": len(matches),
        "won": won,
        "lost": len(matches) - won,
        "illegal": sum(conduct.illegal for conduct in conducts),
        "late": sum(conduct.late for conduct in conducts),
        "win_rate": round(won / len(matches), 4),
        "win_rate_95": [round(bound, 4) for bound in wilson_interval(won, len(matches))],
        "luck_adjusted_win_rate": {
            "rate": round(adjusted.mean, 4),
            "standard_error": adjusted.standard_error and round(adjusted.standard_error, 4),
        },
        "games": sum(match.result.games for match in matches),
        "decisions": decisions,
        "mean_seconds": round(sum(conduct.seconds for conduct in conducts) / max(decisions, 1), 4),
        "longest_seconds": round(max(conduct.longest_seconds for conduct in conducts), 4),
    }
    if analysed := [match.errors for match in matches if match.errors]:
        summary["analysis_plies"] = terms.analysis_plies
        summary["error_rates"] = {
            "rollgammon": _error_rates([ours for ours, _ in analysed]),
            "gnubg": _error_rates([theirs for _, theirs in analysed]),
        }
    return summary


def describe(summary: dict[str, Any]) -> str:
    low, high = summary["win_rate_95"]
    adjusted = summary["luck_adjusted_win_rate"]
    lines = [
        "Won {won} and lost {lost} against {opponent}, in {length}-point matches at {time:g} s a decision.",
        f"Win rate {summary['win_rate']:.1%}; the 95% confidence interval is {low:.1%} to {high:.1%}.",
        f"With the luck of the dice taken out it is {Estimate(adjusted['rate'], adjusted['standard_error']):.1%}.",
        "{decisions} decisions: {illegal} illegal, {late} late; mean {mean_seconds} s, longest {longest_seconds} s.",
    ]
    if "error_rates" in summary:
        lines.append("Equity lost per decision, in thousandths, by gnubg's {analysis_plies}-ply analysis:")
        for player, rates in summary["error_rates"].items():
            lines.append(f"  {player:<11}" + "   ".join(f"{kind} {_written(rate)}" for kind, rate in rates.items()))
    return "\n".join(lines).format_map(summary)


def wilson_interval(successes: int, trials: int) -> tuple[float, float]:
    """Returns the 95% Wilson interval. Unlike the normal approximation, it suits few matches or a clean sweep."""
    spread = _Z_95 * math.sqrt(successes * (trials - successes) / trials + _Z_95**2 / 4)
    centre, scale = successes + _Z_95**2 / 2, trials + _Z_95**2
    return max((centre - spread) / scale, 0.0), min((centre + spread) / scale, 1.0)


def _error_rates(matches: Sequence[Errors]) -> dict[str, dict[str, float | None]]:
    return {
        "overall": _rate([(each.play_loss + each.cube_loss, each.plays + each.cube_decisions) for each in matches]),
        "checkers": _rate([(each.play_loss, each.plays) for each in matches]),
        "cube": _rate([(each.cube_loss, each.cube_decisions) for each in matches]),
    }


def _rate(matches: Sequence[tuple[float, int]]) -> dict[str, float | None]:
    """Returns the loss per decision in thousandths, from each match's loss and number of decisions.

    The standard error treats matches, not decisions, as independent.
    """
    losses, counts = zip(*matches, strict=True)
    rate = ratio_of(losses, counts) or Estimate(sum(losses), None)
    error = None if rate.standard_error is None else round(1000 * rate.standard_error, 2)
    return {"rate": round(1000 * rate.mean, 2), "standard_error": error, "decisions": sum(counts)}


def _written(rate: dict[str, float | None]) -> str:
    return f"{rate['rate']:.2f}" + ("" if rate["standard_error"] is None else f" ± {rate['standard_error']:.2f}")
