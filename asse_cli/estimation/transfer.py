"""Estimates from a surrogate under a new distribution of the inputs, for which nothing has been solved.

With no solves to correct it by, a surrogate's error need not average out. So the intervals rest on an error budget:
every prediction may be off in the same direction by its root mean square error, and points outside the training domain
may be anywhere.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.estimation.estimates import (
    EVALUATIONS,
    UNSEEN,
    Estimate,
    Evaluations,
    Figures,
    column,
    cvar_score,
    ratio,
    sorted_quantile,
    variance_score,
)
from asse_cli.estimation.risks import Risk, Thresholds
from asse_cli.outputs.events import CompoundEvent
from asse_cli.outputs.output import Output

NEIGHBOURS = 10
MOST_UNKNOWN = 0.1  # past this share of unknown points, nothing bounds the error, and there are no intervals
TAIL_ERRORS = 3  # a prediction in the tail may be this many root mean square errors off


@dataclass(frozen=True)
class ErrorBudget:
    evaluations: Evaluations
    error: Floats  # (outputs,): the surrogate's root mean square error, in the output's unit
    unknown: float  # the share of the draws of which the validation says nothing
    spread: Floats  # (outputs,): the range of the validation solves
    no_solution: Estimate

    @cached_property
    def reach(self) -> Floats:
        """How far off an unknown point may be. The predictions' own range will not do: they level off outside."""
        ranges = np.maximum(self.spread, np.ptp(self.evaluations.values, axis=-1))
        return ranges if self.unknown <= MOST_UNKNOWN else np.nan * ranges

    def of_rows(self, rows: Ints) -> "ErrorBudget":
        evaluations = Evaluations(self.evaluations.values[rows], self.evaluations.starts)
        return replace(self, evaluations=evaluations, error=self.error[rows], spread=self.spread[rows])

    def mean(self) -> Estimate:
        return self._average(self.evaluations.values, self.error + self.unknown * self.reach)

    def variance(self) -> Estimate:
        values, error = self.evaluations.values, self.error + np.sqrt(self.unknown) * self.reach / 2
        return self._average(variance_score(values), error * (2 * values.std(axis=-1) + error))

    def cvar(self, level: float) -> Estimate:
        allowance = self.error / np.sqrt(1 - level) + min(1, self.unknown / (1 - level)) * self.reach
        return self._average(cvar_score(level)(self.evaluations.values), allowance)

    def quantiles(self, levels: Sequence[float]) -> list[Estimate]:
        return list(map(self._quantile, levels))

    def risk(self, event: Thresholds) -> Risk:
        values = self.evaluations.values
        near = np.abs(values - column(event.values)) < TAIL_ERRORS * column(self.error)
        risk = probability(self.evaluations, event.happens(values), near, self.unknown)
        return Risk.given(risk, self.no_solution)

    @staticmethod
    def of_margin(event: CompoundEvent, of_outputs: Mapping[Output, "ErrorBudget"]) -> "ErrorBudget":
        """From each output's own row. Its margin is in units of its own error."""
        first, values = of_outputs[event.outputs[0]], {one: of_outputs[one].evaluations.values for one in event.outputs}
        margin = event.margin(values, {one: of_outputs[one].error[0] or 1e-9 * one.resolution for one in values})
        return replace(first, evaluations=Evaluations(margin, first.evaluations.starts), error=np.ones(1))

    def _quantile(self, level: float) -> Estimate:
        ascending = self.evaluations.sorted
        value = sorted_quantile(ascending, level)
        margin = self.evaluations.half_width(self.evaluations.values <= column(value)) + self.unknown
        levels = level + column(margin) * [-1, 1]
        low, high = (
            sorted_quantile(ascending, levels.clip(0, 1)) + (levels - levels.clip(0, 1)) * column(self.reach)
        ).T
        return Estimate(value, low - TAIL_ERRORS * self.error, high + TAIL_ERRORS * self.error, EVALUATIONS)

    def _average(self, scores: Floats, allowance: Floats) -> Estimate:
        return Estimate.around(scores.mean(axis=-1), self.evaluations.half_width(scores) + allowance, EVALUATIONS)


def probability(evaluations: Evaluations, hits: Bools, near_misses: Bools, unknown: float) -> Estimate:
    """`near_misses` are the draws that the surrogate's error could move to the other side of the threshold."""
    value, half = hits.mean(axis=-1), evaluations.half_width(hits) + unknown + UNSEEN / len(evaluations)
    low, high = value - half - (hits & near_misses).mean(axis=-1), value + half + (~hits & near_misses).mean(axis=-1)
    return Estimate(value, low, high, EVALUATIONS).within(0, 1)


def neighbour_weights(known: Floats, new: Floats) -> Floats:
    """Nearest-neighbour importance weights (Loog, 2012): the share of `new` points that each known one is near to."""
    from scipy.spatial import KDTree

    nearest = KDTree(known).query(new, k=min(NEIGHBOURS, len(known)))[1]
    return np.bincount(np.ravel(nearest), minlength=len(known)) / np.size(nearest)


def cautious_mean(values: Floats, weights: Floats) -> Figures:
    """The weighted mean, or the plain one if that is larger: few known points may be near the new ones."""
    return np.maximum(values.mean(axis=-1), ratio(values @ weights, weights.sum()))
