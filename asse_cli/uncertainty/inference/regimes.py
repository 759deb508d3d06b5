"""Day and night apart: a mixture over the regimes of zero-inflated series.

A copula cannot keep neighbours dark together: it sees the zeros of a night as ties. So the recorded steps are sorted
into regimes, by which series are at zero. A draw picks a regime as often as it was recorded, and the copula then ties
together each series' rank within that regime. Each series keeps its recorded distribution exactly.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from asse_cli.arrays import Bools, Floats, Ints

_DARK_SHARE = 0.2  # of its steps at zero, for a series to have nights; calm hours of a wind farm are rarer
_FEWEST_STEPS = 30  # in a regime, for its ranks to say anything about dependence
_LEAST_EIGENVALUE = 1e-4


@dataclass(frozen=True)
class Regimes:
    dark: Bools  # (regimes, series)
    starts: Ints  # (regimes + 1,): where each regime's steps start in `ranks` and `steps`
    ranks: Ints  # (steps, series): each series' ranks among all steps, rising within each regime
    steps: Ints  # (steps, series): the step that has each of those ranks

    @classmethod
    def of(cls, values: Floats) -> Self:
        """From recorded values, (steps, series)."""
        zero = values == 0
        zero &= zero.mean(axis=0) >= _DARK_SHARE
        packed = np.ascontiguousarray(np.packbits(zero, axis=1))
        _, first, regime, counts = np.unique(
            packed.view(f"V{packed.shape[1]}").ravel(), return_index=True, return_inverse=True, return_counts=True
        )
        ties = np.random.default_rng(0)  # broken alike in every run, but differently in each series
        ranks, steps = np.empty((2, *values.shape), np.int64)
        for column, series in enumerate(values.T):
            shuffled = ties.permutation(len(series))
            rising = shuffled[np.argsort(series[shuffled], kind="stable")]
            ranks[:, column] = np.argsort(regime[rising], kind="stable")
            steps[:, column] = rising[ranks[:, column]]
        return cls(zero[first], np.append(0, np.cumsum(counts)), ranks, steps)

    def levels(self, choice: Floats, within: Floats) -> Floats:
        """Each series' level (0 to 1) among all steps, from uniform numbers that choose the regime, (samples,), and
        the levels within it, (samples, series)."""
        regime = np.searchsorted(self.starts, choice * len(self.ranks), side="right") - 1
        regime = np.minimum(regime, len(self.dark) - 1)
        size = np.diff(self.starts)[regime, None]
        whole = np.minimum((within * size).astype(np.int64), size - 1)
        rank = np.take_along_axis(self.ranks, self.starts[regime, None] + whole, axis=0)
        return (rank + np.clip(within * size - whole, 1e-6, 1 - 1e-6)) / len(self.ranks)

    def pseudo_observations(self, limit: int) -> Floats:
        """The levels within their regimes of at most `limit` steps, (steps, series): what a copula is fitted to."""
        from scipy.special import ndtr, ndtri

        sizes = np.diff(self.starts)
        regime_at = np.repeat(np.arange(len(sizes)), sizes)
        level = (np.arange(len(self.ranks)) - self.starts[regime_at] + 0.5) / sizes[regime_at]
        scores, regime = np.empty(self.ranks.shape), np.empty_like(regime_at)
        np.put_along_axis(scores, self.steps, ndtri(level)[:, None], axis=0)
        regime[self.steps[:, 0]] = regime_at
        rng = np.random.default_rng(0)
        chosen = rng.permutation(np.flatnonzero(sizes[regime] >= min(_FEWEST_STEPS, sizes.max())))[:limit]
        return ndtr(_with_nights_imputed(scores[chosen], self.dark, regime[chosen], rng))


def _with_nights_imputed(scores: Floats, dark: Bools, regime: Ints, rng: np.random.Generator) -> Floats:
    """A dark series has no rank. Draw its normal score given the others' (conditional Gaussian imputation).

    Each correlation is from the steps at which both series are lit. Leaving the broken ties in place would halve the
    dependence between solar sites by day.
    """
    lit = (~dark[regime]).astype(float)
    seen = scores * lit
    spread = (seen**2).T @ lit  # [i, j]: of series i, over the steps at which both are lit
    correlation = seen.T @ seen / np.sqrt(np.maximum(spread * spread.T, 1e-12))
    np.fill_diagonal(correlation, 1)
    eigenvalues, vectors = np.linalg.eigh(correlation)
    covariance = vectors * np.maximum(eigenvalues, _LEAST_EIGENVALUE) @ vectors.T
    free = rng.standard_normal(scores.shape) @ np.linalg.cholesky(covariance).T
    for index in np.unique(regime):
        rows, hidden, known = regime == index, dark[index], ~dark[index]
        gain = np.linalg.solve(covariance[np.ix_(known, known)], covariance[np.ix_(known, hidden)])
        scores[np.ix_(rows, hidden)] = free[np.ix_(rows, hidden)] + (scores[rows] - free[rows])[:, known] @ gain
    return scores
