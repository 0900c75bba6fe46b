"""The performance rating, PR, as eXtreme Gammon counts it: 500 times the mean loss in decisions that are not obvious.

Its help pages list what is obvious; they are quoted at bgonline.org/forums/webbbs_config.pl?read=136288.
"""

from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:  # reports over the records need the rating without loading the engine
    from engine.review.grades import CubeGrade, PlayGrade

Severity = Literal["error", "blunder"]

_NO_DIFFERENCE = 0.001
_OBVIOUS_MARGIN = 0.2
_HOPELESS = -0.9
"""Not doubling is obvious below this equity. The figure is ours, since eXtreme Gammon says only "very negative"."""
PR_PER_EQUITY = 500
_ONE_POINT_FACTOR = 1.5
_ERROR, _BLUNDER = 0.02, 0.08


def is_play_counted(grade: "PlayGrade") -> bool:
    return grade.played is not None and grade.spread >= _NO_DIFFERENCE


def is_no_double_counted(grade: "CubeGrade") -> bool:
    """Whether a decision not to double counts towards the PR. A double that is made, and its answer, always count."""
    held, doubled = grade.no_double, grade.offers["double"]
    is_optional = abs(held - doubled) < _NO_DIFFERENCE
    return not (is_optional or held - doubled >= _OBVIOUS_MARGIN or max(held, doubled) < _HOPELESS)


def performance_rating(loss: float, decisions: int, length: int) -> float | None:
    """Return the PR for this total loss in a match of this length, or None if there were no decisions."""
    return rated_loss(loss, length) / decisions if decisions else None


def rated_loss(loss: float, length: int) -> float:
    """Convert a loss to the units of the rating, so that the losses of matches of different lengths can be added up."""
    return PR_PER_EQUITY * loss * (_ONE_POINT_FACTOR if length == 1 else 1)


def severity(loss: float) -> Severity | None:
    return "blunder" if loss >= _BLUNDER else "error" if loss >= _ERROR else None
