"""Estimates with a surrogate as the control variate of the validation solves.

    estimate = solves' mean + weight · (surrogate's mean over many draws − surrogate's mean at the solved samples)

This holds however poor the surrogate is, and whether or not it knows where the OPF fails. The weight is the regression
coefficient: near 1 for a good surrogate, and 0, plain Monte Carlo, for a useless one. All statistics are conditional on
the OPF having a solution.

A quantile or a probability takes Monte Carlo's interval where that is narrower. The choice depends on the samples, and
so does the weight, so these estimates are consistent but not exactly unbiased.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.estimation.corrected_cdf import CorrectedCdf
from asse_cli.estimation.estimates import (
    CLOSED_FORM,
    CORRECTED,
    EVALUATIONS,
    Estimate,
    Evaluations,
    Score,
    cvar_score,
    half_width,
    influence,
    known,
    mean_score,
    sorted_quantile,
    variance_score,
)
from asse_cli.estimation.monte_carlo import MonteCarlo
from asse_cli.estimation.risks import Risk, proportion
from asse_cli.outputs.events import CompoundEvent, Event
from asse_cli.outputs.output import Output


@dataclass(frozen=True)
class ControlVariate:
    solved: Floats  # at each validation sample; NaN where the OPF failed
    predicted: Floats  # at the same samples; NaN where the OPF is expected to fail
    evaluations: Evaluations
    failing: Evaluations | None = None  # for every draw, 1 if it is expected to fail, and 0 if it is in `evaluations`
    moments: tuple[float, float] | None = None  # the surrogate's own mean and variance, where they have a closed form

    @property
    def is_validated(self) -> bool:
        """Whether there are enough validation solves to correct the surrogate with."""
        return min(len(known(self.solved)), len(known(self.predicted))) >= 2

    def mean(self) -> Estimate:
        return self._corrected(mean_score, self.moments[0] if self.moments else None)

    def variance(self) -> Estimate:
        return self._corrected(variance_score, self.moments[1] if self.moments else None)

    def cvar(self, level: float) -> Estimate:
        return self._corrected(cvar_score(level), None)

    def quantiles(self, levels: Sequence[float]) -> list[Estimate]:
        own = sorted_quantile(self.evaluations.sorted, np.array(levels))
        if not self.is_validated:
            return [Estimate(float(value), np.nan, np.nan, EVALUATIONS) for value in own]
        cdf, found = CorrectedCdf(self.solved, self.predicted, self.evaluations), []
        for level, start, plain in zip(levels, own, MonteCarlo(self.solved).quantiles(levels), strict=True):
            ours = cdf.quantile(level, start) if cdf.helps(level, plain.value) else plain
            found.append(ours if ours.width <= plain.width else plain)
        return found

    def risk(self, event: Event) -> Risk:
        solved, predicted = (np.where(np.isnan(y), np.nan, event.happens(y)) for y in (self.solved, self.predicted))
        hits = event.happens(self.evaluations.values).astype(np.float64)
        among_solved = ControlVariate(solved, predicted, Evaluations(hits, self.evaluations.starts)).probability()
        if self.failing is None or (len(hits) == len(self.failing.values) and not np.isnan(solved + predicted).any()):
            return Risk.of(among_solved)
        of_all = self.failing.values.copy()
        of_all[self.failing.values == 0] = hits
        solved, predicted = np.nan_to_num(solved, nan=1.0), np.nan_to_num(predicted, nan=1.0)
        return Risk(
            among_solved, ControlVariate(solved, predicted, Evaluations(of_all, self.failing.starts)).probability()
        )

    @staticmethod
    def of_margin(event: CompoundEvent, of_outputs: Mapping[Output, "ControlVariate"]) -> "ControlVariate":
        first = of_outputs[event.outputs[0]]
        solved, predicted, evaluated = (
            event.margin({output: part(of_outputs[output]) for output in event.outputs})
            for part in map(attrgetter, ("solved", "predicted", "evaluations.values"))
        )
        return ControlVariate(solved, predicted, Evaluations(evaluated, first.evaluations.starts), first.failing)

    def probability(self) -> Estimate:
        """For values that are 1 where an event happens, and 0 where not."""
        if not self.is_validated:
            return self._corrected(mean_score, None)
        solved = known(self.solved)
        estimate = self._corrected(mean_score, None, least_term=len(self.solved) / len(solved)).within(0, 1)
        return _narrower(estimate, proportion(int(solved.sum()), len(solved)))

    def _corrected(self, score: Score, exact: float | None, least_term: float = 0.0) -> Estimate:
        scores = score(self.evaluations.values)
        if exact is None:
            own, own_half, estimator = float(scores.mean()), self.evaluations.half_width(scores), EVALUATIONS
        else:
            own, own_half, estimator = exact, 0.0, CLOSED_FORM
        if not self.is_validated:
            return Estimate(own, np.nan, np.nan, estimator)
        solved, solved_terms = influence(self.solved, score)
        predicted, predicted_terms = influence(self.predicted, score)
        spread = float(predicted_terms @ predicted_terms)
        varies = np.ptp(known(self.predicted)) > 0 and spread > 0
        weight = float(np.clip(solved_terms @ predicted_terms / spread, 0, 1)) if varies else 1.0
        errors = half_width(solved_terms - weight * predicted_terms, least_term)
        untested = 0.0 if varies else abs(own - predicted)  # no validation sample is where the surrogate moves
        half = float(np.linalg.norm([errors, weight * own_half, untested]))
        return Estimate.around(solved + weight * (own - predicted), half, estimator + CORRECTED)


def _narrower(corrected: Estimate, monte_carlo: Estimate) -> Estimate:
    """Monte Carlo's estimate where the surrogate adds nothing, unless that has seen rare values which no solve has."""
    agrees = monte_carlo.low <= corrected.value <= monte_carlo.high
    return monte_carlo if agrees and monte_carlo.width < corrected.width else corrected
