"""Intervals for a surrogate's statistics under a new distribution of the inputs, for which nothing has been solved.

With no solves to correct it by, a surrogate's error need not average out. So the intervals allow for every prediction
to be off in the same direction by its root mean square error, and for points outside the training to be anywhere.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from asse_cli.arrays import Bools, Floats
from asse_cli.estimation.averages import variance_score
from asse_cli.estimation.evidence import EVALUATIONS, UNSEEN, Estimate, Evaluations, sorted_quantile

NEIGHBOURS = 10
MOST_UNKNOWN = 0.1  # past this share of unknown points, nothing bounds the error, and there are no intervals
TAIL_ERRORS = 3  # a prediction in the tail may be this many root mean square errors off


@dataclass(frozen=True)
class Doubt:
    error: float  # the surrogate's root mean square error, in the output's unit
    unknown: float  # the share of the draws of which the validation says nothing
    spread: float  # the range of the validation solves

    def reach(self, evaluations: Evaluations) -> float:
        """How far off an unknown point may be. The predictions' own range will not do: they level off outside."""
        return max(self.spread, float(np.ptp(evaluations.values))) if self.unknown <= MOST_UNKNOWN else np.nan


def relevance(known: Floats, new: Floats) -> Floats:
    """A weight for each `known` point: the share of the `new` points that it is among the nearest to."""
    nearest = KDTree(known).query(new, k=min(NEIGHBOURS, len(known)))[1]
    return np.bincount(np.ravel(nearest), minlength=len(known)) / np.size(nearest)


def relevant_mean(values: Floats, weights: Floats) -> float:
    """The mean near the new points, or everywhere if that is larger: few known points may be near."""
    return float(max(values.mean(), values @ weights / weights.sum() if weights.sum() else 0))


def mean(evaluations: Evaluations, doubt: Doubt) -> Estimate:
    return _around(evaluations, evaluations.values, doubt.error + doubt.unknown * doubt.reach(evaluations))


def variance(evaluations: Evaluations, doubt: Doubt) -> Estimate:
    values = evaluations.values
    error = doubt.error + np.sqrt(doubt.unknown) * doubt.reach(evaluations) / 2
    return _around(evaluations, variance_score(values), error * (2 * values.std() + error))


def tail_mean(evaluations: Evaluations, scores: Floats, level: float, doubt: Doubt) -> Estimate:
    unknown = min(1, doubt.unknown / (1 - level)) * doubt.reach(evaluations)
    return _around(evaluations, scores, doubt.error / np.sqrt(1 - level) + unknown)


def quantile(evaluations: Evaluations, level: float, doubt: Doubt) -> Estimate:
    ascending = evaluations.sorted
    value = float(sorted_quantile(ascending, level))
    reach = evaluations.half_width(evaluations.values <= value) + doubt.unknown
    levels = np.array([level - reach, level + reach])
    beyond = (levels - np.clip(levels, 0, 1)) * doubt.reach(evaluations)
    low, high = sorted_quantile(ascending, np.clip(levels, 0, 1)) + beyond
    return Estimate(value, low - TAIL_ERRORS * doubt.error, high + TAIL_ERRORS * doubt.error, EVALUATIONS)


def probability(evaluations: Evaluations, hits: Bools, near_misses: Bools, unknown: float) -> Estimate:
    """`near_misses` are the draws that the surrogate's error could move to the other side of the threshold."""
    value = float(hits.mean())
    half = evaluations.half_width(hits) + unknown + UNSEEN / len(hits)
    low, high = value - half - (hits & near_misses).mean(), value + half + (~hits & near_misses).mean()
    return Estimate(value, float(low), float(high), EVALUATIONS).within(0, 1)


def _around(evaluations: Evaluations, scores: Floats, allowance: float) -> Estimate:
    value, half = float(scores.mean()), float(evaluations.half_width(scores) + allowance)
    return Estimate(value, value - half, value + half, EVALUATIONS)
