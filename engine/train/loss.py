"""The loss that training lowers, and its gradient with respect to a net's outputs.

The loss has four parts: the cross-entropy of the chances, the error in equity, the error in the gap between the two
plays of a pair, and the errors of the auxiliary outputs.
"""

import numpy as np
from numpy.typing import NDArray

from engine.evaluate.auxiliary import LOG_ERROR
from engine.evaluate.inputs import Floats
from engine.evaluate.net import OUTCOMES, softmax
from engine.evaluate.outcomes import POINTS_WON
from engine.train.labels import Labels
from engine.train.pricing import priced
from engine.train.recipe import Stage

_PAIR_CLIP = 0.025
"""An error in the gap within a pair is clipped to this, so that wild plays do not crowd out close ones."""
_VALUE_CLIP = 0.1
_CUBE_WEIGHT, _LOG_ERROR_WEIGHT = 0.5, 0.004
"""The weights of the auxiliary outputs in the loss. They are small, so that the net spends itself mostly on equity."""
_RULED_OUT = 1e-5
"""Below this chance, a negative label counts as zero. Variance reduction can leave a label below zero, which would
otherwise push the chance down for ever.
"""


def errors_and_slopes(
    outputs: Floats, possible: NDArray[np.bool_], labels: Labels, stage: Stage, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return each row's error in cubeless equity, and the gradient of the loss with respect to the net's outputs.

    `possible` says which outcomes each board can still have. Both results are zero for a row without a label.
    """
    chances, targets = softmax(outputs[:, :OUTCOMES], possible), labels.chances * possible
    targets = np.where(chances < _RULED_OUT, np.maximum(targets, 0), targets)
    is_labelled, has_auxiliary = np.asarray(labels.chances.any(axis=1)), outputs.shape[1] > OUTCOMES
    slopes = chances * targets.sum(axis=1, keepdims=True) - targets
    misses, errors = slopes, slopes @ POINTS_WON[:OUTCOMES]
    if has_auxiliary:
        wanted, weights = labels.cube.astype(np.float32).transpose(1, 0, 2)
        off = (outputs[:, OUTCOMES:] - wanted) * (weights > 0)
        misses, slopes = np.hstack([misses, off]), np.hstack([slopes, _CUBE_WEIGHT * weights * off])
        slopes[:, OUTCOMES + LOG_ERROR] = _slope_of_expected_error(outputs[:, OUTCOMES + LOG_ERROR], errors)

    equities, prices = priced(labels, stage.cubeful_share, rng)
    prices = prices[:, : outputs.shape[1]]
    of_equity = _slopes_of_equity(equities, (prices * misses).sum(axis=1), stage)
    of_chances = prices[:, :OUTCOMES]
    prices[:, :OUTCOMES] = chances * (of_chances - (chances * of_chances).sum(axis=1, keepdims=True))
    return errors * is_labelled, (slopes + of_equity[:, None] * prices) * is_labelled[:, None]


def _slopes_of_equity(equities: Floats, errors: Floats, stage: Stage) -> Floats:
    """Return the gradient of the loss with respect to each row's equity, given the labels' equities and the errors.

    With a `close_gap`, a pair's loss is the cross-entropy of which play is the better, as a logistic function of the
    gap. For close plays that is the same as the squared error.
    """
    missed = _gaps(errors)
    if stage.close_gap:
        gaps = _gaps(equities) / stage.close_gap
        missed = stage.close_gap * (np.tanh(gaps + missed / stage.close_gap) - np.tanh(gaps))
    of_gap, of_value = np.clip(missed, -_PAIR_CLIP, _PAIR_CLIP), np.clip(errors, -_VALUE_CLIP, _VALUE_CLIP)
    return stage.pair_weight * of_gap + stage.value_weight * of_value


def _gaps(numbers: Floats) -> Floats:
    """Return each row's number less that of the other row of its pair."""
    return numbers - numbers.reshape(-1, 2)[:, ::-1].ravel()


def _slope_of_expected_error(logarithms: Floats, errors: Floats) -> Floats:
    """The expected error is fitted as the scale of a Laplace distribution."""
    surprise = (np.abs(errors) + 1e-4) * np.exp(-np.maximum(logarithms, -20))
    slopes: Floats = _LOG_ERROR_WEIGHT * (1 - np.minimum(surprise, 10))
    return slopes
