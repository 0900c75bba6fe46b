"""Writes a verdict as JSON fields or as text."""

from typing import Any

from bot.thinker.interface import Thought
from engine.rules.diagram import diagram
from engine.rules.ids import gnubg_id, position_id
from engine.rules.notation import write_play
from engine.rules.stakes import Situation
from engine.search.verdicts import Candidate, Chances, CubeVerdict, PlayVerdict

_OUTCOMES = ("win_single", "win_gammon", "win_backgammon", "lose_single", "lose_gammon", "lose_backgammon")
_PRUNED = {"worse": "worse", "close": "as good", None: ""}


def as_fields(situation: Situation, thought: Thought[Any]) -> dict[str, Any]:
    """Returns all the answer's JSON fields except `seconds`, which the caller adds at the last moment."""
    verdict: PlayVerdict | CubeVerdict = thought.verdict
    fields = _play_fields(situation, verdict) if isinstance(verdict, PlayVerdict) else _cube_fields(situation, verdict)
    fields["trials"] = verdict.trials
    fields["chances"] = _chances_fields(verdict.chances)
    if thought.fallback:
        fields["fallback"] = thought.fallback
    return fields


def as_text(situation: Situation, thought: Thought[Any]) -> str:
    return f"{diagram(situation)}\n{gnubg_id(situation)}\n\n{findings(situation, thought)}"


def findings(situation: Situation, thought: Thought[Any]) -> str:
    """Returns the text that goes below the board."""
    verdict: PlayVerdict | CubeVerdict = thought.verdict
    won, lost = verdict.chances[:3], verdict.chances[3:]
    lines = [
        *(_play_lines(situation, verdict) if isinstance(verdict, PlayVerdict) else _cube_lines(situation, verdict)),
        "",
        f"X wins {sum(won):.1%} (gammon {sum(won[1:]):.1%}, backgammon {won[2]:.1%}) "
        f"and loses {sum(lost):.1%} (gammon {sum(lost[1:]):.1%}, backgammon {lost[2]:.1%}).",
        f"{verdict.trials:,} trials in {thought.seconds:.2f} s.",
    ]
    if thought.fallback:
        lines.append(f"Thought in this process: {thought.fallback}.")
    return "\n".join(lines)


def _play_fields(situation: Situation, verdict: PlayVerdict) -> dict[str, Any]:
    candidates = [_candidate_fields(situation, candidate) for candidate in verdict.candidates]
    best = {key: candidates[0][key] for key in ("play", "after", "equity")}
    return {**best, "legal_plays": verdict.legal_plays, "candidates": candidates}


def _candidate_fields(situation: Situation, candidate: Candidate) -> dict[str, Any]:
    return {
        "play": write_play(situation.position, candidate.play.steps),
        "after": position_id(candidate.play.result.flipped()),
        "equity": _rounded(candidate.equity),
        "standard_error": _rounded(candidate.error),
        "trials": candidate.trials,
        "pruned": candidate.pruned,
        "chances": _chances_fields(candidate.chances),
    }


def _chances_fields(chances: Chances) -> dict[str, float | None]:
    return {name: _rounded(chance) for name, chance in zip(_OUTCOMES, chances, strict=True)}


def _cube_fields(situation: Situation, verdict: CubeVerdict) -> dict[str, Any]:
    return {
        "double": verdict.double,
        "take": verdict.take,
        "equity": _rounded(verdict.equity),
        "no_double": _rounded(verdict.no_double),
        "double_take": _rounded(verdict.double_take),
        "double_pass": _rounded(verdict.double_pass),
        "standard_error": _rounded(verdict.error),
        "too_good": verdict.too_good,
        "beaver": verdict.beaver,
        "may_double": situation.stakes.may_double,
    }


def _play_lines(situation: Situation, verdict: PlayVerdict) -> list[str]:
    plays = [write_play(situation.position, each.play.steps) or "(cannot move)" for each in verdict.candidates]
    width = max(map(len, plays))
    lines = [f"    {'Play':<{width}}  Equity  Behind   S.E.   Trials   Win%    G%   BG%  Lose G%   BG%  Dropped"]
    for rank, (play, each) in enumerate(zip(plays, verdict.candidates, strict=True), start=1):
        behind = f"{verdict.best.equity - each.equity:.3f}" if rank > 1 else ""
        error = f"{each.error:.3f}" if each.trials else ""
        row = f"{rank:>2}. {play:<{width}}  {each.equity:+.3f}  {behind:>6}  {error:>5}  {each.trials:>7,}"
        _, gammon, backgammon, _, lost_gammon, lost_backgammon = (100 * chance for chance in each.chances)
        row += f"  {100 * sum(each.chances[:3]):5.1f} {gammon + backgammon:5.1f} {backgammon:5.1f}"
        row += f"  {lost_gammon + lost_backgammon:7.1f} {lost_backgammon:5.1f}"
        lines.append(f"{row}  {_PRUNED[each.pruned]}".rstrip())
    if unlisted := max(verdict.legal_plays - len(plays), 0):
        lines.append(f"    and {unlisted:,} more")
    return lines


def _cube_lines(situation: Situation, verdict: CubeVerdict) -> list[str]:
    if not situation.stakes.may_double:
        return [f"X may not double. Equity {verdict.equity:+.3f}."]
    word = "redouble" if situation.stakes.cube > 1 else "double"
    action = word if verdict.double else f"too good to {word}" if verdict.too_good else f"no {word}"
    reply = "beaver" if verdict.beaver else "take" if verdict.take else "pass"
    return [
        f"{action.capitalize()}, {reply}.",
        f"  No double     {verdict.no_double:+.3f}",
        f"  Double, take  {verdict.double_take:+.3f}",
        f"  Double, pass  {verdict.double_pass:+.3f}",
        *([f"  Standard error {verdict.error:.3f}"] if verdict.trials else []),
    ]


def _rounded(value: float) -> float | None:
    """Rounds a value for JSON. Infinity, which is the standard error of too few trials, becomes None."""
    return round(value, 5) if abs(value) < float("inf") else None
