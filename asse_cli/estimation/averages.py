"""Statistics that are averages (mean, variance, tail mean, probability), with 95% intervals.

Each is the mean of a score of the output. A surrogate's estimate uses the validation solves as a control variate:

    estimate = solves' mean + weight · (surrogate's mean over many draws − surrogate's mean at the solved samples)

This is unbiased however poor the surrogate is, and whether or not it knows where the OPF fails. The weight is near 1
for a good surrogate and falls to 0, plain Monte Carlo, for a useless one.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy.special import betaincinv

from asse_cli.arrays import Floats
from asse_cli.estimation.evidence import (
    CLOSED_FORM,
    CORRECTED,
    EVALUATIONS,
    MONTE_CARLO,
    TAIL,
    Estimate,
    Evidence,
    half_width,
    known,
)

Score: TypeAlias = Callable[[Floats], Floats]  # from a sample without NaN to a number for each value


def mean_score(values: Floats) -> Floats:
    return values


def variance_score(values: Floats) -> Floats:
    return (values - values.mean()) ** 2 * (len(values) / max(1, len(values) - 1))


def tail_mean_score(level: float) -> Score:
    """The conditional value at risk: the mean of the values above a quantile (Rockafellar and Uryasev's form)."""

    def score(values: Floats) -> Floats:
        quantile = np.quantile(values, level)
        return quantile + np.maximum(values - quantile, 0) / (1 - level)

    return score


def monte_carlo_average(solved: Floats, score: Score) -> Estimate:
    value, terms = _linearise(known(solved), score)
    half = half_width(terms)
    return Estimate(value, value - half, value + half, MONTE_CARLO)


def surrogate_average(evidence: Evidence, score: Score, exact: float | None = None) -> Estimate:
    """The corrected estimate. `exact` is the surrogate's own statistic, where it has a closed form."""
    estimate = _corrected(evidence, score, exact, least_term=0.0)
    return _narrower(estimate, monte_carlo_average(evidence.solved, score)) if evidence.is_checked else estimate


def monte_carlo_probability(hits: int, trials: int) -> Estimate:
    """The share of hits, with Clopper and Pearson's exact interval."""
    low = float(betaincinv(hits, trials - hits + 1, TAIL)) if hits > 0 else 0.0
    high = float(betaincinv(hits + 1, trials - hits, 1 - TAIL)) if hits < trials else 1.0
    return Estimate(hits / trials, low, high, MONTE_CARLO)


def surrogate_probability(hits: Evidence) -> Estimate:
    """The corrected probability, from evidence whose values are 1 where the event happens and 0 where not."""
    if not hits.is_checked:
        return _corrected(hits, mean_score, None, least_term=0.0)
    solved = known(hits.solved)
    estimate = _corrected(hits, mean_score, None, least_term=len(hits.solved) / len(solved)).within(0, 1)
    return _narrower(estimate, monte_carlo_probability(int(solved.sum()), len(solved)))


def _corrected(evidence: Evidence, score: Score, exact: float | None, least_term: float) -> Estimate:
    scores = score(evidence.evaluations.values)
    if exact is None:
        own, own_half, estimator = float(scores.mean()), evidence.evaluations.half_width(scores), EVALUATIONS
    else:
        own, own_half, estimator = exact, 0.0, CLOSED_FORM
    if not evidence.is_checked:
        return Estimate(own, np.nan, np.nan, estimator)

    solved, solved_terms = _linearise(evidence.solved, score)
    predicted, predicted_terms = _linearise(evidence.predicted, score)
    spread = float(predicted_terms @ predicted_terms)
    varies = np.ptp(known(evidence.predicted)) > 0 and spread > 0
    weight = float(np.clip(solved_terms @ predicted_terms / spread, 0, 1)) if varies else 1.0
    value = solved + weight * (own - predicted)
    unseen_error = max(
        least_term, float(solved_terms.std()), float(scores.std())
    )  # a rare error may be as large as the output's spread
    half = float(np.hypot(half_width(solved_terms - weight * predicted_terms, unseen_error), weight * own_half))
    return Estimate(value, value - half, value + half, estimator + CORRECTED)


def _linearise(values: Floats, score: Score) -> tuple[float, Floats]:
    """The statistic of the values that are not NaN, and a term for each value, whose mean is the statistic's error."""
    present = ~np.isnan(values)
    scores = score(values[present])
    terms = np.zeros(len(values))
    terms[present] = (scores - scores.mean()) / present.mean()
    return float(scores.mean()), terms


def _narrower(corrected: Estimate, monte_carlo: Estimate) -> Estimate:
    """Monte Carlo's estimate where the surrogate adds nothing, unless that has seen rare values which no solve has."""
    agrees = monte_carlo.low <= corrected.value <= monte_carlo.high
    return monte_carlo if agrees and monte_carlo.width < corrected.width else corrected
