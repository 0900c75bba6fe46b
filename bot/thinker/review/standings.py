"""Adds up each player's review figures over many matches."""

from collections import Counter, defaultdict
from typing import Any

from engine.review.report import Summary

_SUMMED = ("decisions", "checker_loss", "cube_loss", "errors", "blunders", "luck")


class Standings:
    """The totals of each player. Players are told apart by their names."""

    def __init__(self) -> None:
        self._sums: dict[str, Counter[str]] = defaultdict(Counter)

    def add(self, review: Summary) -> None:
        for player in review["players"]:
            figures: dict[str, Any] = dict(player)
            rated = {"matches": 1, "pr": (player["pr"] or 0.0) * player["decisions"]}
            self._sums[player["name"]].update({key: figures[key] for key in _SUMMED} | rated)

    def rows(self) -> list[dict[str, Any]]:
        """Returns a row for each player, with the most matches first. A PR weighs each match by its decisions."""
        return [
            {
                "name": name,
                "matches": sums["matches"],
                "pr": sums["pr"] / sums["decisions"] if sums["decisions"] else None,
                **{key: sums[key] for key in _SUMMED},
            }
            for name, sums in sorted(self._sums.items(), key=lambda pair: (-pair[1]["matches"], pair[0]))
        ]
