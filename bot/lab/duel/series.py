"""Plays a series in mirrored pairs, and says what it shows.

The two games or matches of a pair have the same dice, with the seats swapped. The shipped net also measures the luck of
every roll, which is subtracted from each result. Luck averages zero whichever net measures it, so this adds no bias.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from bot.lab.duel.sides import Side
from bot.lab.estimate import Estimate, margin_95, ratio_of
from bot.library.positions import public
from engine.review.appraiser import Appraiser
from engine.review.grades import luck_of_match, luck_of_roll
from engine.rules.referee import Phase, Referee, fair_dice
from engine.rules.transcript import Transcript

_LEAST_PAIRS = 10
"""The fewest pairs for a significant result. With fewer, the standard error is itself too uncertain."""


@dataclass(frozen=True, slots=True)
class DuelResult:
    """One money game or one match, seen by the first side."""

    result: float
    """The points won, which are negative if lost. For a match it is 1 or 0."""
    luck: float
    """The luck of the dice, in the same units as the result."""
    transcript: Transcript


@dataclass(frozen=True, slots=True)
class Duel:
    sides: tuple[Side, Side]
    length: int
    """The match length, or 0 for single money games."""
    cubeless: bool
    seed: int

    def play(self, number: int) -> DuelResult:
        """Plays one game or match. Numbers 0 and 1 are the first pair, 2 and 3 the second, and so on."""
        pair, our_seat = divmod(number, 2)
        seated = self.sides[::-1] if our_seat else self.sides
        referee, games = Referee(self.length, lambda: throw()), 0
        while not games or (self.length and referee.winner is None):
            # Each game has dice of its own, so that the later games of a pair of matches are mirrored too.
            throw = fair_dice(f"duel {self.seed} {pair} {games}")
            self._play_game(referee, seated)
            games += 1
        transcript = referee.transcript((seated[0].name, seated[1].name), has_cube=not self.cubeless)
        luck = self._left_luck(transcript) * (-1 if our_seat else 1)
        points = referee.score[our_seat] - referee.score[1 - our_seat]
        return DuelResult(float(referee.winner == our_seat) if self.length else points, luck, transcript)

    def _play_game(self, referee: Referee, seated: Sequence[Side]) -> None:
        for side in seated:
            side.new_game()
        referee.start_game()
        while (seat := referee.actor) is not None:
            side, situation = seated[seat], public(referee.situation())
            if referee.phase is Phase.MOVE:
                referee.move(seat, side.play(situation, self.cubeless) if referee.steps_needed else ())
            elif referee.phase is Phase.DOUBLED:
                (referee.accept if side.takes(situation) else referee.reject)(seat)
            elif not self.cubeless and referee.may_double and side.doubles(situation):
                referee.double(seat)
            else:
                referee.roll(seat)

    def _left_luck(self, match: Transcript) -> float:
        judge = Appraiser(cubeless=self.cubeless)
        if self.length:
            return luck_of_match(judge, match)
        total = 0.0
        for action in match.games[0].actions:
            if dice := action.situation.dice:
                luck = luck_of_roll(judge, action.situation, dice, action.is_opening) * action.situation.stakes.cube
                total += -luck if action.seat else luck
        return total

    def summary(self, played: Sequence[DuelResult]) -> dict[str, Any]:
        """Returns the fields that `match --json` prints."""
        won = sum(one.result > 0 for one in played)
        raw, adjusted = (_by_pairs([one.result - share * one.luck for one in played]) for share in (0, 1))
        pairs, lead = len(played) // 2, adjusted.mean - (0.5 if self.length else 0.0)
        margin = margin_95(adjusted, pairs) if pairs >= _LEAST_PAIRS else math.inf
        measure, key = ("win_rate", "rate") if self.length else ("points_per_game", "points")
        return {
            "player": self.sides[0].name,
            "opponent": self.sides[1].name,
            "length": self.length,
            "cubeless": self.cubeless,
            "matches": len(played) if self.length else 0,
            "games": sum(len(one.transcript.games) for one in played),
            "won": won,
            "lost": len(played) - won,
            measure: round(raw.mean, 4),
            "standard_error": _rounded(raw.standard_error),
            f"luck_adjusted_{measure}": {
                key: round(adjusted.mean, 4),
                "standard_error": _rounded(adjusted.standard_error),
            },
            "significant": abs(lead) > margin + 1e-9,
            "stronger": None if abs(lead) <= margin + 1e-9 else "player" if lead > 0 else "opponent",
            "seed": self.seed,
        }


def describe(summary: dict[str, Any]) -> str:
    length, player, opponent = summary["length"], summary["player"], summary["opponent"]
    kind = "cubeless " * summary["cubeless"] + (f"{length}-point matches" if length else "money games")
    measure, style = ("win_rate", ".1%") if length else ("points_per_game", "+.3f")
    raw = Estimate(summary[measure], summary["standard_error"])
    adjusted = Estimate(*summary[f"luck_adjusted_{measure}"].values())
    if summary["significant"]:
        verdict = f"The difference is significant at the 95% level: {summary[summary['stronger']]} is stronger."
    elif summary["won"] + summary["lost"] < 2 * _LEAST_PAIRS:
        units = "matches" if length else "games"
        verdict = f"The difference is not significant: it takes at least {2 * _LEAST_PAIRS} {units} to tell."
    else:
        verdict = "The difference is not significant at the 95% level."
    return (
        f"{player} won {summary['won']} and lost {summary['lost']} {kind} against {opponent}.\n"
        f"{'Win rate' if length else 'Points per game'}: {raw:{style}}, and with the luck taken out "
        f"{adjusted:{style}}.\n"
        f"{verdict}"
    )


def _by_pairs(values: Sequence[float]) -> Estimate:
    """Returns the mean of the values. Its error treats pairs as independent, but not the two halves of a pair."""
    pairs = [values[start : start + 2] for start in range(0, len(values), 2)]
    estimate = ratio_of([*map(sum, pairs)], [*map(len, pairs)])
    assert estimate
    return estimate


def _rounded(error: float | None) -> float | None:
    return error and round(error, 4)
