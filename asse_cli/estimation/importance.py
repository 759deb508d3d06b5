"""Estimates from weighted solves: self-normalised importance sampling, with a surrogate as a control variate.

The weights are exact whatever aimed the samples, so a wrong guide or a poor surrogate only widens an interval.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.estimation.estimates import CORRECTED, TAIL, UNSEEN, Estimate, Evaluations, Score
from asse_cli.estimation.risks import proportion

IMPORTANCE, UNWEIGHTED = "importance_sampling", "unweighted_draws"
LEAST_HITS = 20  # effective ones, for a normal interval to hold
# A surrogate is a control only where this many of its evaluations lie further out, so that its own mean is well known.
EVALUATIONS_BEYOND = 30


@dataclass(frozen=True)
class Weighting:
    weights: Floats  # likelihood ratios
    strata: Ints  # sets of samples whose sizes were fixed, not drawn
    is_plain: Bools  # drawn from the inputs' own distribution


@dataclass(frozen=True)
class WeightedEstimate:
    """An estimate, and what tells how to narrow it."""

    estimate: Estimate
    terms: Floats  # each sample's part in its error
    evaluation_error: float = 0.0  # the part of its half-width that comes from the surrogate's evaluations


@dataclass(frozen=True)
class ImportanceSampling:
    weighting: Weighting
    solved: Floats  # at each sample; NaN where the OPF failed
    predicted: Floats | None = None  # at the same samples; NaN where the OPF is expected to fail
    evaluations: Evaluations | None = None

    def average(self, score: Score) -> WeightedEstimate:
        """`score` must take each value on its own."""
        weights = self.weighting.weights * ~np.isnan(self.solved)
        scores = np.nan_to_num(score(self.solved))
        value, count = float(weights @ scores / weights.sum()), len(weights)
        terms = self._centred(weights * (scores - value) / weights.mean())
        estimator, evaluation_error = IMPORTANCE, 0.0
        if control := self._control(score):
            errors, own_half = control
            centred = self._centred(errors)
            slope = max(0.0, float(terms @ centred / (centred @ centred + (count * own_half / 2) ** 2)))
            value, terms = value - slope * float(errors.mean()), terms - slope * centred
            estimator, evaluation_error = IMPORTANCE + CORRECTED, slope * own_half
        freedom = count - len(np.unique(self.weighting.strata)) - 1
        student = stdtrit(freedom, 1 - TAIL) * np.sqrt(_cautious_sum(terms**2) / freedom / count)
        half = float(np.linalg.norm([student, UNSEEN * np.abs(terms).max() / count, evaluation_error]))
        return WeightedEstimate(Estimate.around(value, half, estimator), terms, evaluation_error)

    def probability(self) -> WeightedEstimate:
        """For values that are 1 where an event happens, and 0 where not. With too few hits, from plain draws alone."""
        if self.effective_hits >= LEAST_HITS and effective_size(self.weighting.weights[self.solved == 0]) >= LEAST_HITS:
            found = self.average(lambda hits: hits)
            return replace(found, estimate=found.estimate.within(0, 1))
        plain = self.solved[self.weighting.is_plain & ~np.isnan(self.solved)]
        estimate = replace(proportion(int(plain.sum()), len(plain)), estimator=UNWEIGHTED)
        return WeightedEstimate(estimate, self.weighting.is_plain.astype(np.float64))

    @property
    def effective_hits(self) -> float:
        return effective_size(self.weighting.weights[self.solved == 1])

    def _control(self, score: Score) -> tuple[Floats, float] | None:
        """Terms whose true mean is 0, and the half-width with which the evaluations know that."""
        if self.predicted is None or self.evaluations is None or len(self.evaluations.values) <= 2 * EVALUATIONS_BEYOND:
            return None
        ends = self.evaluations.sorted[[EVALUATIONS_BEYOND, -1 - EVALUATIONS_BEYOND]]
        own = score(self.evaluations.values.clip(*ends))
        if np.ptp(own) == 0:
            return None
        errors = np.where(np.isnan(self.predicted), 0, score(self.predicted.clip(*ends)) - own.mean())
        return (self.weighting.weights * errors, self.evaluations.half_width(own)) if errors.any() else None

    def _centred(self, terms: Floats) -> Floats:
        strata = self.weighting.strata
        return terms - (np.bincount(strata, terms) / np.maximum(np.bincount(strata), 1))[strata]


def _cautious_sum(squares: Floats) -> float:
    """At the upper end of its own interval, so that a run whose variance is low by chance does not stop early."""
    return float(squares.sum() + 2 * np.linalg.norm(squares - squares.mean()))


def effective_size(weights: Floats) -> float:
    """Kish's (1965): how many equal weights these are worth."""
    relative = weights / (weights.max(initial=0) or 1)
    return float(relative.sum() ** 2 / ((relative @ relative) or 1))
