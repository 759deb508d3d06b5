"""First-order and total Sobol' indices of any model, estimated from its predictions."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from asse_cli.arrays import Floats, Ints
from asse_cli.estimation.estimates import ratio
from asse_cli.uncertainty.designs import unit_points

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
PREDICTIONS = 2**17  # that pick-freeze spends on an output, or half as many if that gives enough points
FEWEST_POINTS, ENOUGH_POINTS = 2**5, 2**11
LEADING = 8  # inputs whose indices are estimated again, on enough points, where the others have fewer
BINS = 128  # within which E[Y|Xi] is taken as constant: this loses 0.2% of the linear effect of a normal input
BINNED_VALUES = 2**23  # rows × inputs
PART_ROWS = 4096
ROUNDING = 64 * np.finfo(np.float64).eps  # an output whose relative spread is no more than this is a constant


@dataclass(frozen=True)
class SobolIndices:
    first: Floats  # (inputs,), or (outputs, inputs)
    total: Floats


@dataclass(frozen=True)
class PickFreeze:
    """Two independent sets of points, and each of them with one input at a time from the other."""

    a: Floats  # (points, inputs)
    b: Floats
    inputs: Ints

    def parts(self) -> Iterator[Floats]:
        pair, together = np.stack([self.a, self.b]), max(1, PART_ROWS // (2 * len(self.a)))
        yield pair.reshape(-1, pair.shape[-1])
        for first in range(0, len(self.inputs), together):
            mixed = np.repeat(pair[None], len(self.inputs[first : first + together]), axis=0)
            for own, column in zip(mixed, self.inputs[first:], strict=False):
                own[:, :, column] = pair[::-1, :, column]
            yield mixed.reshape(-1, pair.shape[-1])

    def indices(self, values: Floats) -> SobolIndices:
        """From the outputs at all `parts`, by the estimators of Azzini, Mara and Rosati (2021).

        Their errors are in proportion to the index, so an input of little effect needs few points.
        """
        values = values.reshape(*values.shape[:-1], -1, 2, len(self.a))
        base, changes = values[..., 0, :, :], values[..., 1:, :, :] - values[..., :1, :, :]
        at_a, at_b, spread = changes[..., 0, :], changes[..., 1, :], base[..., 0, :] - base[..., 1, :]
        varies = np.abs(spread).max(axis=-1) > ROUNDING * np.abs(base).max(axis=(-2, -1))
        scale = ratio(1.0 * varies, np.vecdot(spread, spread))[..., None]
        return SobolIndices(-np.vecdot(at_a, at_b) * scale, (np.vecdot(at_a, at_a) + np.vecdot(at_b, at_b)) * scale / 2)


@dataclass(frozen=True)
class BinnedSample:
    x: Floats  # (rows, inputs)
    members: csr_array  # (inputs × BINS, rows): 1 where a row is in an input's quantile bin

    def explained_shares(self, values: Floats) -> Floats:
        """For each input, the share of the variance between its bins' means, less what chance would put there."""
        centred, counts = values - values.mean(axis=-1, keepdims=True), np.diff(self.members.indptr).reshape(-1, BINS)
        sums = (self.members @ centred.T).T.reshape(*values.shape[:-1], -1, BINS)
        between = ratio(np.sum(sums**2 / np.maximum(counts, 1), axis=-1), np.vecdot(centred, centred)[..., None])
        varies = np.ptp(values, axis=-1) > ROUNDING * np.abs(values).max(axis=-1)
        shares = 1 - (1 - between) * ratio(len(self.x) - 1, len(self.x) - np.count_nonzero(counts, axis=1), 1)
        return shares * varies[..., None]


@dataclass(frozen=True)
class SobolDesign:
    """The points at which every output is evaluated. Threads may share one."""

    whole: PickFreeze  # with enough points
    points: int  # of those, that every input gets
    dependent: BinnedSample | None  # None for independent inputs

    @property
    def of_all(self) -> PickFreeze:
        return replace(self.whole, a=self.whole.a[: self.points], b=self.whole.b[: self.points])

    def finished(self, found: SobolIndices, at_sample: Callable[[Floats], Floats]) -> SobolIndices:
        """Dependent inputs' first-order indices are binned conditional means, from the outputs `at_sample`."""
        if self.dependent is None:
            total = np.minimum(found.total, 1)
            return SobolIndices(np.clip(found.first, 0, total), total)
        return SobolIndices(np.clip(self.dependent.explained_shares(at_sample(self.dependent.x)), 0, 1), found.total)


def sobol_design(
    sample: Floats, independent: bool, rng: np.random.Generator, predictions: int = PREDICTIONS
) -> SobolDesign:
    """Lay out the points from `sample` (rows, inputs), a draw of about SAMPLE_SIZE rows from the joint distribution.

    Independent inputs are paired afresh, along one Sobol' sequence of twice their dimension. That needs far fewer
    points than two separate draws, whose rows meet at random.
    """
    sample, inputs = sample[: BINNED_VALUES // sample.shape[1]], sample.shape[1]
    points = max(FEWEST_POINTS, 2 ** int(np.log2(predictions / (2 * inputs + 2))))
    points = max(points // 2, min(points, ENOUGH_POINTS))
    rows, most = len(sample), max(points, ENOUGH_POINTS)
    if independent:
        ranks = (unit_points(most, 2 * inputs, "sobol", rng) * rows).astype(np.int64)
        a, b = (
            np.take_along_axis(ordered, half, 0) for ordered in [np.sort(sample, 0)] for half in np.hsplit(ranks, 2)
        )
        return SobolDesign(PickFreeze(a, b, np.arange(inputs)), points, None)
    a, b = (sample[rng.permutation(np.resize(rng.permutation(rows), most))] for _ in range(2))
    bins = np.array([_quantile_bins(column) for column in sample.T]) + BINS * np.arange(inputs)[:, None]
    members = csr_array((np.ones(bins.size), (bins.ravel(), np.tile(np.arange(rows), inputs))), (inputs * BINS, rows))
    return SobolDesign(PickFreeze(a, b, np.arange(inputs)), points, BinnedSample(sample, members))


def sobol_indices(predict: Callable[[Floats], Floats], design: SobolDesign) -> SobolIndices:
    """The indices of one output, which `predict` gives (points,) at any (points, inputs)."""

    def on(points: PickFreeze) -> SobolIndices:
        return points.indices(np.concatenate(list(map(predict, points.parts()))))

    found = on(design.of_all)
    if design.points < ENOUGH_POINTS and found.total.any():
        leading = np.argsort(-found.total)[:LEADING]
        again = on(replace(design.whole, inputs=leading))
        found.first[leading], found.total[leading] = again.first, again.total
    return design.finished(found, predict)


def _quantile_bins(column: Floats) -> Ints:
    """Bins of about equal counts. Equal values share a bin, and a common one (no sun at night) has it to itself."""
    _, value, counts = np.unique(column, return_inverse=True, return_counts=True)
    middles = (np.cumsum(counts) - counts / 2) / len(column)
    return (middles * min(BINS, int(np.sqrt(len(column))))).astype(np.int64)[value]
