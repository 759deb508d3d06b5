"""First-order and total Sobol' indices of any model, estimated from its predictions."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from asse_cli.arrays import Floats

INDEPENDENT_DEFINITION = (
    "The first-order index is the share of the output's variance that an input explains alone, and the total index "
    "adds its interactions with the other inputs."
)
DEPENDENT_DEFINITION = (
    "The inputs are dependent, so the first-order index, Var(E[Y|Xi])/Var(Y), includes what an input carries through "
    "its dependence on the others, whereas the total index, half the mean squared change of the output when that "
    "input alone is redrawn from its marginal distribution, over Var(Y), counts only its own effect and may be the "
    "smaller of the two."
)

SAMPLE_SIZE = 2**16  # rows to draw for `sobol_design`: a first-order index of dependent inputs then errs by about 0.003
PREDICTIONS = 2**17  # that pick-freeze may spend on one output, unless that leaves fewer than MIN_POINTS
MIN_POINTS = 2**11
BINS = 128  # within which E[Y|Xi] is taken as constant: this loses 0.2% of the linear effect of a normal input
ROUNDING = 64 * np.finfo(np.float64).eps  # an output whose relative spread is no more than this is a constant


@dataclass(frozen=True)
class SobolIndices:
    first: Floats  # (inputs,)
    total: Floats  # (inputs,)


@dataclass(frozen=True)
class BinnedSample:
    x: Floats  # (rows, inputs)
    bins: NDArray[np.uint8]  # (inputs, rows): the quantile bin of each value


@dataclass(frozen=True)
class SobolDesign:
    """The points at which every output is evaluated. Threads may share one."""

    a: Floats  # (points, inputs), from the joint distribution
    b: Floats  # the same, independent of `a`
    dependent: BinnedSample | None  # None for independent inputs


def sobol_design(sample: Floats, independent: bool, rng: np.random.Generator) -> SobolDesign:
    """Lay out the points from `sample` (rows, inputs), a draw of about SAMPLE_SIZE rows from the joint distribution.

    Independent inputs are paired afresh, along one Sobol' sequence of twice their dimension. That needs far fewer
    points than two separate draws, whose rows meet at random.
    """
    rows, inputs = sample.shape
    points = max(MIN_POINTS, 2 ** int(np.log2(PREDICTIONS / (inputs + 2))))
    if independent:
        from scipy.stats import qmc

        ranks = (qmc.Sobol(2 * inputs, rng=rng).random(points) * rows).astype(np.int64)
        ordered = np.sort(sample, axis=0)
        a, b = (np.take_along_axis(ordered, half, axis=0) for half in np.hsplit(ranks, 2))
        return SobolDesign(a, b, None)
    a, b = (sample[np.resize(rng.permutation(rows), points)] for _ in range(2))
    bins = np.array([_quantile_bins(column) for column in sample.T])
    return SobolDesign(a, rng.permutation(b), BinnedSample(sample, bins))


def sobol_indices(predict: Callable[[Floats], Floats], design: SobolDesign) -> SobolIndices:
    """The indices of one output, which `predict` gives (points,) at any (points, inputs).

    Total indices use Jansen's (1999) estimator. First-order ones use that of Saltelli et al. (2010) for independent
    inputs, and binned conditional means for dependent ones.
    """
    at_a = predict(design.a)
    elsewhere = predict(design.b if design.dependent is None else design.dependent.x)
    values = np.concatenate([at_a, elsewhere])
    if np.ptp(values) <= ROUNDING * np.abs(values).max():
        return SobolIndices(np.zeros(design.a.shape[1]), np.zeros(design.a.shape[1]))
    changes = _changes(predict, design, at_a)
    total = np.mean(changes**2, axis=1) / (2 * values.var())
    if design.dependent is None:
        first = np.mean(changes * (elsewhere - values.mean()), axis=1) / values.var()
        total = np.minimum(total, 1)
        return SobolIndices(np.clip(first, 0, total), total)
    centred = elsewhere - elsewhere.mean()
    first = np.array([_explained_share(centred, bins) for bins in design.dependent.bins])
    return SobolIndices(np.clip(first, 0, 1), total)


def _changes(predict: Callable[[Floats], Floats], design: SobolDesign, at_a: Floats) -> Floats:
    """How the output moves (inputs, points) when one input at a time takes its values from `b` instead of `a`."""
    mixed = design.a.copy()
    changes = np.empty(mixed.shape[::-1])
    for column, change in enumerate(changes):
        mixed[:, column] = design.b[:, column]
        change[:] = predict(mixed) - at_a
        mixed[:, column] = design.a[:, column]
    return changes


def _quantile_bins(column: Floats) -> NDArray[np.uint8]:
    """Bins of about equal counts. Equal values share a bin, and a common one (no sun at night) has it to itself."""
    from scipy.stats import rankdata

    count = min(BINS, int(np.sqrt(len(column))))
    return ((rankdata(column) - 0.5) * count / len(column)).astype(np.uint8)


def _explained_share(centred: Floats, bins: NDArray[np.uint8]) -> float:
    """The share of the variance that lies between the bins' means, less what chance alone would put there."""
    counts = np.bincount(bins)
    filled = counts > 0
    between = np.sum(np.bincount(bins, centred)[filled] ** 2 / counts[filled]) / np.sum(centred**2)
    return 1 - (1 - between) * (len(bins) - 1) / (len(bins) - filled.sum())
