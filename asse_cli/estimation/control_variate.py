"""Estimates with a surrogate as the control variate of the validation solves.

    estimate = solves' mean + weight · (surrogate's mean over many draws − surrogate's mean at the solved samples)

This holds however poor the surrogate is, and whether or not it knows where the OPF fails. The weight is the regression
coefficient: near 1 for a good surrogate, and 0, plain Monte Carlo, for a useless one. All statistics are conditional on
the OPF having a solution.

A quantile or a probability takes Monte Carlo's interval where that is narrower. The choice depends on the samples, and
so does the weight, so these estimates are consistent but not exactly unbiased.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.estimation import estimates as est
from asse_cli.estimation.corrected_cdf import CorrectedCdf
from asse_cli.estimation.estimates import EVALUATIONS, Estimate, Evaluations, Figures, Score, count_of, influence
from asse_cli.estimation.monte_carlo import MonteCarlo
from asse_cli.estimation.risks import Risk, Thresholds, proportion

JUMP = 2.0  # standard deviations of an output. Tuned on PGLib's 118 buses, where 1 leaves means 88% coverage


@dataclass(frozen=True)
class ControlVariate:
    solved: Floats  # at each sample that the surrogate was not fitted on; NaN where the OPF failed
    predicted: Floats  # at the same samples; NaN where the OPF is expected to fail
    evaluations: Evaluations
    failing: Evaluations | None = None  # for every draw, 1 if it is expected to fail, and 0 if it is in `evaluations`
    moments: tuple[float, float] | None = None  # the surrogate's own mean and variance, where they have a closed form
    is_stratified: bool = False
    # Whether an active set too rare to have been seen may bring errors as large as a `JUMP`. Otherwise
    # unseen errors are taken to be no larger than those that were seen.
    may_jump: bool = False

    @cached_property
    def is_validated(self) -> bool:
        """Whether there are enough validation solves to correct the surrogate with."""
        return bool(min(np.max(count_of(self.solved)), np.max(count_of(self.predicted))) >= 2)

    def of_rows(self, rows: Ints) -> "ControlVariate":
        evaluations = Evaluations(self.evaluations.values[rows], self.evaluations.starts)
        return replace(self, solved=self.solved[rows], predicted=self.predicted[rows], evaluations=evaluations)

    def mean(self) -> Estimate:
        return self._corrected(est.mean_score, self.moments[0] if self.moments else None)

    def variance(self) -> Estimate:
        return self._corrected(est.variance_score, self.moments[1] if self.moments else None)

    def cvar(self, level: float) -> Estimate:
        return self._corrected(est.cvar_score(level), None)

    def quantiles(self, levels: Sequence[float]) -> list[Estimate]:
        if not self.is_validated:
            own = (est.sorted_quantile(self.evaluations.sorted, level) for level in levels)
            return [Estimate(value, np.nan, np.nan, EVALUATIONS) for value in own]
        monte_carlo, found = MonteCarlo(self.solved, self.is_stratified), []
        cdf = CorrectedCdf(monte_carlo, self.predicted, self.evaluations, self.may_jump)
        for level, plain in zip(levels, monte_carlo.quantiles(levels), strict=True):
            ours = cdf.quantile(level)
            found.append(plain.unless(cdf.helps(level, plain.value) & (ours.width <= plain.width), ours))
        return found

    def risk(self, event: Thresholds) -> Risk:
        solved, predicted = (np.where(np.isnan(y), np.nan, event.happens(y)) for y in (self.solved, self.predicted))
        hits = event.happens(self.evaluations.values)
        among_solved = self._probability_of(solved, predicted, Evaluations(hits, self.evaluations.starts))
        none_fail = self.failing is None or len(self.failing) == len(self.evaluations)
        if self.failing is None or (none_fail and not np.isnan(solved + predicted).any()):
            return Risk.of(among_solved)
        of_all = np.ones((*hits.shape[:-1], len(self.failing)), bool)
        of_all[..., self.failing.values == 0] = hits
        solved, predicted = np.nan_to_num(solved, nan=1.0), np.nan_to_num(predicted, nan=1.0)
        return Risk(among_solved, self._probability_of(solved, predicted, Evaluations(of_all, self.failing.starts)))

    def probability(self) -> Estimate:
        """For values that are 1 where an event happens, and 0 where not."""
        if not self.is_validated:
            return self._corrected(est.mean_score, None)
        count = count_of(self.solved)
        ours = self._corrected(est.mean_score, None, est.ratio(self.solved.shape[-1], count)).within(0, 1)
        plain = proportion(np.nansum(self.solved, axis=-1), count)
        # Monte Carlo's where the surrogate adds nothing, unless that has seen rare values which no solve has.
        return ours.unless((plain.low <= ours.value) & (ours.value <= plain.high) & (plain.width < ours.width), plain)

    @staticmethod
    def _probability_of(solved: Floats, predicted: Floats, hits: Evaluations) -> Estimate:
        return ControlVariate(solved, predicted, hits).probability()

    def _corrected(self, score: Score, exact: float | None, least_term: Figures = 0.0) -> Estimate:
        if exact is None:
            scores = score(self.evaluations.values)
            own, own_half, estimator = scores.mean(axis=-1), self.evaluations.half_width(scores), EVALUATIONS
        else:
            own, own_half, estimator = exact, 0.0, est.CLOSED_FORM
        if not self.is_validated:
            return Estimate(own, np.nan, np.nan, estimator)
        solved, solved_terms = influence(self.solved, score)
        predicted, predicted_terms = influence(self.predicted, score)
        spread = np.vecdot(predicted_terms, predicted_terms)
        varies = (np.fmax.reduce(self.predicted, -1) > np.fmin.reduce(self.predicted, -1)) & (spread > 0)
        weight = np.where(varies, np.clip(est.ratio(np.vecdot(solved_terms, predicted_terms), spread), 0, 1), 1.0)
        errors = solved_terms - est.column(weight) * predicted_terms
        of_errors = est.half_width(errors, least_term) * est.design_factor(errors, self.is_stratified)
        if self.may_jump:
            of_errors = np.maximum(of_errors, est.UNSEEN * JUMP * solved_terms.std(axis=-1) / errors.shape[-1])
        untested = np.where(varies, 0.0, own - predicted)  # no validation sample is where the surrogate moves
        half = np.hypot(np.hypot(of_errors, np.where(weight > 0, own_half, 0) * weight), untested)
        return Estimate.around(solved + weight * (own - predicted), half, estimator + est.CORRECTED)
