"""Quantiles from a surrogate's distribution function F, corrected by the validation solves.

    F(t) = share of evaluations ≤ t  +  share of solves ≤ t  −  share of predictions at the same samples ≤ t

This is the difference estimator of Rao, Kovar and Mantel (1990). Its error comes only from the samples whose solve and
prediction lie on different sides of t. Woodruff's (1952) interval holds every t at which F(t) is within that error of
the level, so it needs no density, and mass at a limit does it no harm.

With a good surrogate no sample lies on both sides, and that interval is only its allowance for the unseen. So the step
at t is also smoothed into a ramp over the quantiles nearby. Every sample on the ramp then shows its own small error.
"""

import numpy as np
from scipy.special import ndtri

from asse_cli.arrays import Bools, Floats
from asse_cli.estimation import estimates as est
from asse_cli.estimation.estimates import Estimate, Evaluations, Figures, column, count_up_to, sorted_quantile
from asse_cli.estimation.monte_carlo import MonteCarlo, between_ranks

SEARCH_TAIL = 1e-5  # the corrected interval is looked for inside Monte Carlo's at this confidence
SEARCH_STEPS = 80
Z = float(ndtri(1 - est.TAIL))


class CorrectedCdf:
    def __init__(self, plain: MonteCarlo, predicted: Floats, evaluations: Evaluations, may_jump: bool) -> None:
        solved = plain.solved
        self.evaluations, self._pairs, self._least_term = evaluations, (solved, predicted), float(may_jump)
        self.solved, self.predicted = plain.sorted, np.sort(predicted)
        self._solves, self._predictions = (column(np.maximum(est.count_of(each), 1)) for each in self._pairs)
        self.lesser, self.greater = np.sort(np.minimum(solved, predicted)), np.sort(np.maximum(solved, predicted))
        is_misjudged = np.isnan(solved) != np.isnan(predicted)
        self._misjudged = column(is_misjudged.sum(axis=-1))
        self.misjudged = np.sort(
            np.where(is_misjudged, np.fmax(solved, predicted), np.nan)[..., np.atleast_2d(is_misjudged).any(axis=0)]
        )

    def quantile(self, level: float) -> Estimate:
        own = column(sorted_quantile(self.evaluations.sorted, level))
        value = own + self._shift(level, 2)
        own_error = column(self.evaluations.half_width(self.evaluations.values <= own))
        own_error = np.maximum(own_error, 2 / len(self.evaluations))
        ends = self._woodruff(level, np.concatenate([own, value], axis=-1), own_error)
        low, high = (np.clip(each, *ends)[..., 0] for each in self._smoothed(level, own_error))
        return Estimate(np.clip(value[..., 0], low, high), low[()], high[()], est.EVALUATIONS + est.CORRECTED)

    def helps(self, level: float, quantile: Figures) -> Bools:
        """Whether the correction varies less than a plain count does. A useless surrogate doubles the variance."""
        plain = np.hypot(Z * np.sqrt(self._solves * level * (1 - level)), est.UNSEEN) / self._solves
        return (self._error(column(quantile), level) < plain)[..., 0]

    def _woodruff(self, level: float, guesses: Floats, own_error: Floats) -> tuple[Floats, Floats]:
        first, last = map(column, between_ranks(self.solved, level, SEARCH_TAIL))
        steps = first + (last - first) * np.linspace(0, 1, SEARCH_STEPS)
        t = np.sort(np.concatenate([steps, np.clip(guesses, first, last)], axis=-1))
        share = count_up_to(self.evaluations.sorted, t) / len(self.evaluations)
        share += count_up_to(self.solved, t) / self._solves - count_up_to(self.predicted, t) / self._predictions
        error, places = np.hypot(self._error(t, level), own_error), np.arange(t.shape[-1])
        before = np.where(share + error >= level, places, len(places)).min(axis=-1) - 1
        after = np.where(share - error < level, places, -1).max(axis=-1) + 1
        low, high = (np.take_along_axis(t, column(place.clip(0, places[-1])), -1) for place in (before, after))
        return low, high

    def _smoothed(self, level: float, own_error: Floats) -> tuple[Floats, Floats]:
        """The surrogate may err in its values or in its levels, which differ at a step: the interval holds both.

        Smoothing is biased where the error changes along the ramp, so it also holds the shift of the nearest samples.
        """
        ramp, ascending = self._nearby(level, 2)[..., [0, -1]], self.evaluations.sorted
        start, end = np.split(sorted_quantile(ascending, ramp), 2, axis=-1)
        (solved, solved_terms), (predicted, predicted_terms) = (
            est.influence(values, lambda y: (y.clip(start, end) - start) / np.where(end > start, end - start, 1))
            for values in self._pairs
        )
        by_level = column(solved - predicted)
        error = np.hypot(column(est.half_width(solved_terms - predicted_terms, self._least_term)), own_error)
        ends = np.concatenate(
            [
                sorted_quantile(ascending, (level + spread * [-1, 1] + levels).clip(0, 1)) + values
                for spread, levels, values in (
                    (error, by_level, 0),
                    (error, 0, self._shift(level, 2)),
                    (own_error, 0, self._shift(level, 0.5)),
                )
            ],
            axis=-1,
        )
        is_on_ramp = (start < end) & (np.abs(by_level) + error < np.diff(ramp) / 2)
        low, high = ends.min(axis=-1, keepdims=True), ends.max(axis=-1, keepdims=True)
        return np.where(is_on_ramp, low, -np.inf), np.where(is_on_ramp, high, np.inf)

    def _nearby(self, level: float, errors: float) -> Floats:
        """The levels within this many standard errors of Monte Carlo's."""
        return np.clip(level + errors * np.sqrt(level * (1 - level) / self._solves) * np.linspace(-1, 1, 33), 0, 1)

    def _shift(self, level: float, errors: float) -> Floats:
        """How far the solves' quantiles lie above the predictions', about the samples nearest to the quantile."""
        own = column(sorted_quantile(self.evaluations.sorted, level))
        ranks = (count_up_to(self.predicted, own, side) / self._predictions for side in ("left", "right"))
        nearby = np.clip(self._nearby(level, errors) + np.clip(level, *ranks) - level, 0, 1)
        return column(np.mean(sorted_quantile(self.solved, nearby) - sorted_quantile(self.predicted, nearby), axis=-1))

    def _error(self, t: Floats, level: float) -> Floats:
        """Half the 95% interval of the correction at each t."""
        squares = count_up_to(self.lesser, t) - count_up_to(self.greater, t)
        if self._misjudged.any():
            below = count_up_to(self.misjudged, t)
            squares += (1 - level) ** 2 * below + level**2 * (self._misjudged - below)
        return np.hypot(Z * np.sqrt(squares), est.UNSEEN) / self._solves
