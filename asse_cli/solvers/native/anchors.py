"""A start for each sample, interpolated between the solutions at some fixed inputs: the anchors.

The interpolation is kriging, with a linear trend and a variogram in proportion to distance. It depends on no other
sample, and its sums run in a fixed order, so a sample's start is the same to the last bit in any batch.
"""

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.compiled import kernel
from asse_cli.solvers.native.solver import Iterates

TREND, NUGGET = 10.0, 1e-3  # variances, where the inputs' own is 1
LEAST_SCALE, GREATEST_SCALE = 1e-3, 1e3  # of a limit's slack for a unit of its dual
OWN_GAP, MEAN_GAP = 0.3, 0.1  # a limit starts at these shares of its own interpolated s·z, and of the mean
OUTAGE_GAPS = (0.0, 1e-6, 1e-5, 1e-4)  # and at least at these, by the number of outages
LOST_SPREADS = 4.0  # standard deviations of the anchors' supply: a start is extrapolated no further
COLUMNS_A_BLOCK = 512  # of the anchors' iterates at a time, which then stay in the processor's cache


class Anchors:
    def __init__(self, mw: Floats, solved: Iterates, net_mw: Floats) -> None:
        """`net_mw` is what a MW of each input adds to the grid's supply."""
        self._program, self._centre, self._net_mw = solved.program, mw.mean(axis=0), net_mw
        self._spread = np.sqrt(mw.var(axis=0).sum() + (mw * net_mw).sum(axis=1).var()) or 1.0
        self._points, supply = self._features(mw), (mw - self._centre) @ net_mw
        self._per_supply = supply @ (mw - self._centre) / (supply @ supply or 1.0)  # each input's regression on it
        self._most_lost = LOST_SPREADS * supply.std()
        # A fixed variable has the same value in every anchor, and must come out with exactly that.
        self._mean = solved.states[0] + (solved.states - solved.states[0]).mean(axis=0)
        inverse: Floats = np.linalg.inv(self._covariances(self._points) + NUGGET * np.eye(len(mw))).astype(float)
        self._coefficients = _product(inverse, solved.states - self._mean)
        scale = solved.slacks.std(axis=0) / (solved.limit_duals.std(axis=0) + np.finfo(float).eps)
        self._scale = np.clip(scale, LEAST_SCALE, GREATEST_SCALE)

    def starts(self, mw: Floats, outages: Ints, lost_mw: Floats) -> Iterates:
        """`outages` counts what is out in each sample, and `lost_mw` is what its generators that are out would make.

        The anchors are intact, so each outage needs more room. The others make up for a lost generator much as they
        do for inputs that supply so much less.
        """
        least_gaps = np.take(OUTAGE_GAPS, outages, mode="clip")
        mw = mw - np.clip(lost_mw, 0, self._most_lost)[:, None] * self._per_supply
        with np.errstate(all="ignore"):  # absurd inputs give a start from which the solver gives up
            states = _product(self._covariances(self._features(mw)), self._coefficients)
            states += self._mean
        starts = Iterates(self._program, states)
        _move_inside(states, starts.variables.shape[1] + starts.duals.shape[1], self._scale, least_gaps)
        return starts

    def _features(self, mw: Floats) -> Floats:
        """The inputs and their net total, which does most to decide the dispatch."""
        moved = np.ascontiguousarray(mw - self._centre) / self._spread
        return np.column_stack([moved, _product(moved, self._net_mw[:, None])])

    def _covariances(self, points: Floats) -> Floats:
        products = _product(points, self._points.T)
        squares = (points * points).sum(axis=1)[:, None] + (self._points**2).sum(axis=1) - 2 * products
        return TREND * (2 + products) - np.sqrt(np.maximum(squares, 0.0))


def _product(left: Floats, right: Floats) -> Floats:
    """left @ right. BLAS would round a row differently in different batches."""
    product = np.zeros((len(left), right.shape[1]))
    _add_product(np.ascontiguousarray(left), np.ascontiguousarray(right), product)
    return product


@kernel
def _add_product(left: Floats, right: Floats, product: Floats) -> None:
    in_fours = len(right) - len(right) % 4
    for first in range(0, right.shape[1], COLUMNS_A_BLOCK):
        start, stop = np.uint64(first), np.uint64(min(first + COLUMNS_A_BLOCK, right.shape[1]))  # signed is not SIMD
        for row in range(len(left)):
            for k in range(0, in_fours, 4):
                a, b, c, d = left[row, k], left[row, k + 1], left[row, k + 2], left[row, k + 3]
                for j in range(start, stop):
                    product[row, j] += a * right[k, j] + b * right[k + 1, j] + c * right[k + 2, j] + d * right[k + 3, j]
            for k in range(in_fours, len(right)):
                for j in range(start, stop):
                    product[row, j] += left[row, k] * right[k, j]


@kernel
def _move_inside(states: Floats, first_slack: int, scale: Floats, least_gaps: Floats) -> None:
    """Make each slack s and dual z positive, and keep s − scale·z, which is smooth where a limit starts to bind.

    The interpolated s·z is large where the anchors disagree on whether the limit binds, and there it gets most room.
    """
    count = len(scale)
    for row in range(len(states)):
        slacks, duals, total = states[row][first_slack:], states[row][first_slack + count :], 0.0
        for k in range(count):
            total += abs(slacks[k] * duals[k])
        for k in range(count):
            gap = scale[k] * max(OWN_GAP * abs(slacks[k] * duals[k]) + MEAN_GAP * total / count, least_gaps[row])
            lead = 0.5 * (slacks[k] - scale[k] * duals[k])
            larger = abs(lead) + np.sqrt(lead * lead + gap)
            smaller = gap / larger
            slacks[k] = larger if lead > 0 else smaller
            duals[k] = (smaller if lead > 0 else larger) / scale[k]
