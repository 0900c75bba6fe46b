"""The result of analysing one decision."""

from dataclasses import dataclass
from html import escape
from typing import Any

from bot.library.plays import Play, public_play
from bot.library.positions import Situation
from bot.thinker.analysis.answers import as_fields, as_text, findings
from bot.thinker.interface import Thought
from engine.rules.picture import svg_of
from engine.search.verdicts import CubeVerdict, PlayVerdict


@dataclass(frozen=True, slots=True, repr=False)
class Candidate:
    """A play with its value for the mover."""

    play: Play
    equity: float
    standard_error: float
    """The standard error of the difference in equity between this play and the best play.

    The best play itself is compared with the second best.
    """
    trials: int
    chances: tuple[float, ...]
    """The chances to win a single game, a gammon and a backgammon, and then to lose each. They add up to 1."""

    def __repr__(self) -> str:
        return f"<Candidate {self.play.notation or '(cannot move)'}: {self.equity:+.3f}, {self.trials:,} trials>"


class Analysis:
    """The ranking of a roll's plays, or the right cube actions. Equities belong to the player on roll."""

    def __init__(self, situation: Situation, thought: Thought[Any]) -> None:
        self.situation = situation
        self._thought = thought
        self._verdict: PlayVerdict | CubeVerdict = thought.verdict

    @property
    def equity(self) -> float:
        """The equity after the best play, or with the best cube actions by both sides."""
        return self._verdict.best.equity if isinstance(self._verdict, PlayVerdict) else self._verdict.equity

    @property
    def chances(self) -> tuple[float, ...]:
        """The cubeless chances, in the order of `Candidate.chances`."""
        return self._verdict.chances

    @property
    def trials(self) -> int:
        """The number of trials, summed over all candidates."""
        return self._verdict.trials

    @property
    def seconds(self) -> float:
        return self._thought.seconds

    @property
    def candidates(self) -> list[Candidate]:
        """The leading plays, the best first. A roll that cannot be played has one play, which moves no checker."""
        if not isinstance(self._verdict, PlayVerdict):
            raise AttributeError("this is a cube decision, since the situation has no dice; see `double` and `take`")
        return [
            Candidate(public_play(self.situation, one.play), one.equity, one.error, one.trials, one.chances)
            for one in self._verdict.candidates
        ]

    @property
    def best(self) -> Candidate:
        return self.candidates[0]

    @property
    def double(self) -> bool:
        """Whether the player on roll should double."""
        return bool(self._cube.double)

    @property
    def take(self) -> bool:
        """Whether the opponent should take a double."""
        return bool(self._cube.take)

    @property
    def no_double(self) -> float:
        return self._cube.no_double

    @property
    def double_take(self) -> float:
        return self._cube.double_take

    @property
    def double_pass(self) -> float:
        return self._cube.double_pass

    def to_dict(self) -> dict[str, Any]:
        """Return the fields that `rollgammon analyze --json` prints."""
        return as_fields(self.situation, self._thought) | {"seconds": round(self.seconds, 5)}

    @property
    def _cube(self) -> CubeVerdict:
        if not isinstance(self._verdict, CubeVerdict):
            raise AttributeError("this is a checker play, since the situation has dice; see `best` and `candidates`")
        return self._verdict

    def __str__(self) -> str:
        return as_text(self.situation, self._thought)

    def __repr__(self) -> str:
        if self.situation.dice:
            choice = self.best.play.notation or "cannot move"
        else:
            choice = f"{'double' if self.double else 'no double'}, {'take' if self.take else 'pass'}"
        return f"<Analysis of {self.situation.id}: {choice} {self.equity:+.3f}>"

    def _repr_html_(self) -> str:
        return f"{svg_of(self.situation)}<pre>{escape(findings(self.situation, self._thought))}</pre>"
