"""Fits the estimator's constants to reference rollouts, and prints them in the format of engine/data/estimator.json.

    python -m engine.train.fit_search engine/data/references.jsonl > fitted.json

The references come from `make-validation --close`, and must have been made with the nets that are now shipped. Every
fourth decision is held out at first, and the script reports how much better the fitted constants explain those than
the present ones do. The constants that are printed are fitted on all decisions.
"""

import json
import math
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from engine.evaluate.met import shipped_met
from engine.evaluate.payoffs import payoffs_for
from engine.rules.boards import to_boards
from engine.rules.ids import read_position_id
from engine.rules.reading import read_situation
from engine.search.estimator import STRATIFIED, pooled_noise
from engine.search.lookahead import cube_nodes, play_nodes
from engine.search.policy import Policy, shipped_policy
from engine.search.priors import (
    CONSTANTS,
    SCALES,
    BiasPrior,
    Constants,
    NetErrors,
    Numbers,
    expected_errors,
    residual_spreads,
)
from engine.search.replies import ROLLS, Replies, with_replies
from engine.search.trials import LONGEST_TRIAL, Batch

_NOISE_TRIALS = 72
_LEAST = 1e-4
_HELD_OUT = 4


@dataclass(frozen=True)
class Comparison:
    """A gap between two candidates, or one candidate's value, as the search sees it and as a long reference rollout
    found it.
    """

    decision: int
    is_cube: bool
    is_gap: bool
    values: Numbers
    """The value after 0, 1 and 2 rolls of look-ahead, and with the next roll's plays chosen by look-ahead as at trial
    levels 1 and 3.
    """
    expected_error: float
    residual_spread: float
    noise: Numbers
    """The variance that each segment (a stretch of rolls) adds to one of the search's own trials."""
    means: Numbers
    variances: Numbers
    """`means` holds the reference rollout's mean correction to the net's values in each segment (a stretch of rolls),
    and `variances` the variance of each of these means.
    """

    @property
    def early_noise(self) -> float:
        return float(self.noise[:3].mean()) + _LEAST**2

    @property
    def weight(self) -> float:
        """The weight in the fit. Noisy decisions count for more, because more equity is lost in them."""
        return math.sqrt(self.early_noise)


def comparisons_of(policy: Policy, decision: int, line: dict[str, Any]) -> Iterator[Comparison]:
    """Yield the two comparisons in one line of the file of reference rollouts: a gap, and one candidate's value."""
    situation = read_situation(line["position"])
    payoffs, is_cube = payoffs_for(situation, shipped_met(), cubeless=False), not situation.dice
    if is_cube:
        nodes = cube_nodes(situation)
    else:
        nodes = play_nodes(to_boards(map(read_position_id, line["comparisons"][0]["of"])), situation.stakes)
    policy.judge(payoffs, nodes)
    values, errors = [nodes["value"].copy()], expected_errors(policy, payoffs, nodes)
    for rolls in (1, 2):
        for index in range(2):
            policy.look_ahead(payoffs, nodes, index, rolls)
        values.append(nodes["value"].copy())
    where = (0, 1), nodes.tobytes(), payoffs.tobytes()
    usual, best = (
        with_replies(nodes, Replies(0, *where, range(ROLLS), level).run(policy, math.inf).replies) for level in (1, 3)
    )
    batch = Batch(0, (0, 1), usual.tobytes(), payoffs.tobytes(), decision, range(_NOISE_TRIALS), LONGEST_TRIAL, True)
    residuals, spreads = batch.run(policy, math.inf).ends["segments"], residual_spreads(nodes)
    alone = int(is_cube)  # the reference has the value of the first play, or of double and take
    for reference, signs in zip(line["comparisons"], (np.array([1.0, -1.0]), np.eye(2)[alone]), strict=True):
        is_gap = bool(signs.all())
        yield Comparison(
            decision,
            is_cube,
            is_gap,
            np.array([*values, usual["value"], best["value"]]) @ signs,
            float(errors.max() if is_cube else np.hypot(*(errors * signs))),
            float(spreads[0, 1] if is_gap else spreads[alone, 2]),
            (signs @ residuals).var(axis=0, ddof=1),
            np.array(reference["means"]),
            np.square(reference["deviations"]) * STRATIFIED / line["trials"] + _LEAST**2 / 100,
        )


def fit(comparisons: Sequence[Comparison]) -> Constants:
    plays = [each for each in comparisons if each.is_gap and not each.is_cube]
    cubes = [each for each in comparisons if each.is_cube]
    shape = np.sqrt(sum(each.noise / each.weight for each in plays) / sum(each.weight for each in plays))
    siblings, values = (_fit_bias(group, shape) for group in _by_prior(comparisons))
    return Constants(_rounded(shape), _fit_net_errors(plays), _fit_net_errors(cubes), siblings, values)


def log_likelihoods(constants: Constants, comparisons: Sequence[Comparison]) -> list[Numbers]:
    """Return the weighted log-likelihoods of the gaps between plays, and those of all other comparisons."""
    shape, priors = np.array(constants.noise_by_segment), (constants.siblings, constants.values)
    return [_Evidence(group, shape).of(prior) for group, prior in zip(_by_prior(comparisons), priors, strict=True)]


def _by_prior(comparisons: Sequence[Comparison]) -> list[list[Comparison]]:
    return [[each for each in comparisons if (each.is_gap and not each.is_cube) == wanted] for wanted in (True, False)]


def _fit_net_errors(group: Sequence[Comparison]) -> NetErrors:
    """Fit the factors for one kind of decision.

    The errors are ratios of weighted sums of squares, and the noise is fitted as the variance of a normal distribution.
    """
    weights = np.array([each.weight for each in group])
    misses = np.array(
        [(each.values[-1] + each.means.sum() - each.values) ** 2 - each.variances.sum() for each in group]
    )
    squares = np.array([(each.residual_spread**2, each.expected_error**2) for each in group])
    by_rolls = np.maximum(misses[:, [0, 1, 2, 4]].T @ (1 / weights), 0) / (squares[:, 1] @ (1 / weights))
    noise = np.array([each.early_noise for each in group])

    def likelihood(factors: Numbers) -> float:
        expected = squares @ factors**2 + _LEAST**2
        return float(-weights @ (np.log(expected) + noise / expected))

    return NetErrors(_rounded(np.sqrt(by_rolls)), *_rounded(_maximised(likelihood, [1.0, 1.0])))


class _Evidence:
    """The reference rollouts' mean corrections to the net's values, by which a prior of the net's bias is judged.

    There is one for each segment (a stretch of rolls), both after two rolls of look-ahead and after three.
    """

    def __init__(self, group: Sequence[Comparison], shape: Numbers) -> None:
        counts = np.full(len(shape), _NOISE_TRIALS)
        noise = np.array([pooled_noise(each.weight, shape, counts, each.noise * (counts - 1)) for each in group])
        means, variances = np.array([each.means for each in group]), np.array([each.variances for each in group])
        first = np.eye(len(shape))[0]
        third_roll = np.array([each.values[-1] - each.values[-2] for each in group])
        self._weights = np.array([each.weight for each in group]) / np.mean([each.weight for each in group])
        self._cases = [
            (2, means + third_roll[:, None] * first, variances, noise),
            (3, means, variances, noise / (1 + first)),
        ]

    def of(self, prior: BiasPrior) -> Numbers:
        """Return the weighted log-likelihood of each comparison under this prior."""
        total = np.zeros(len(self._weights))
        for known_rolls, means, variances, noise in self._cases:
            scaled = np.sqrt(noise / variances)
            strengths, axes = np.linalg.eigh(prior.covariance(known_rolls) * scaled[:, :, None] * scaled[:, None, :])
            seen = np.einsum("ns,nsa->na", means / np.sqrt(variances), axes)
            spreads = 1 + SCALES[:, None, None] ** 2 * strengths
            by_scale = np.log(prior.scale_chances)[:, None] - (np.log(spreads) + seen**2 / spreads).sum(axis=2) / 2
            total += np.logaddexp.reduce(by_scale) / len(self._cases)
        return np.asarray(self._weights * total)


def _fit_bias(group: Sequence[Comparison], shape: Numbers) -> BiasPrior:
    """Fit the prior of the net's bias in each segment (a stretch of a trial's rolls) by maximum likelihood.

    A few hundred decisions cannot fix eight shares and six chances, so both follow a curve of a few parameters.
    """

    def prior(numbers: Numbers) -> BiasPrior:
        first, after_three, second, power, odds, width = numbers
        later = second * (np.arange(2, len(shape) + 1) / 2) ** -power
        chances = (1 + (np.log2(SCALES) / width) ** 2 / 6) ** -3.5  # Student's t, so that a large bias stays possible
        return BiasPrior([first, *later], after_three, odds / (1 + odds), list(chances / chances.sum()))

    evidence = _Evidence(group, shape)
    best = prior(_maximised(lambda numbers: float(evidence.of(prior(numbers)).sum()), [0.2, 0.2, 0.1, 1.3, 2.3, 0.7]))
    single = _rounded([best.after_three_rolls, best.correlation])
    return BiasPrior(_rounded(best.by_segment), single[0], single[1], _rounded(best.scale_chances))


def _maximised(function: Callable[[Numbers], float], start: Sequence[float]) -> Numbers:
    """Maximise a function by a compass search over positive numbers, which stay within a factor of 10 of `start`."""
    best, step = np.array(start), 0.4
    highest = function(best)
    while step > 0.01:
        trials = [best * np.exp(sign * step * axis) for axis in np.eye(len(best)) for sign in (1, -1)]
        trials = [each for each in trials if np.abs(np.log10(each / start)).max() < 1]
        values = [function(each) for each in trials]
        if max(values) > highest:
            best, highest = trials[int(np.argmax(values))], max(values)
        else:
            step /= 2
    return best


def _rounded(numbers: Sequence[float] | Numbers) -> list[float]:
    return [float(f"{number:.3g}") for number in numbers]


def main(path: Path) -> None:
    policy, lines = shipped_policy(), map(json.loads, path.read_text().splitlines())
    comparisons = [each for number, line in enumerate(lines) for each in comparisons_of(policy, number, line)]
    held_out = [each for each in comparisons if each.decision % _HELD_OUT == 0]
    fitted = fit([each for each in comparisons if each.decision % _HELD_OUT])
    pairs = zip(log_likelihoods(fitted, held_out), log_likelihoods(CONSTANTS, held_out), strict=True)
    for name, (new, old) in zip(("Gaps between plays", "Values"), pairs, strict=True):
        error = np.std(new - old) * math.sqrt(len(new))
        print(f"{name}: {len(new)} held out, log-likelihood {(new - old).sum():+.1f} ± {error:.1f}", file=sys.stderr)
    print(json.dumps(asdict(fit(comparisons)), indent=1))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
