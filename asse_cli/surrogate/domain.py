"""The training domain: the inputs that a model was trained on, so that points outside it can be flagged.

The samples' bare range would not do: with 100 inputs and 500 samples, a third of all fresh draws leave it somewhere.
Three tests are calibrated by leave-one-out so that a fresh draw seldom fails: each input's range, the range of the
total net injection, and the distance of Mahalanobis (1936), which detects a broken correlation or a joint shift.
"""

from dataclasses import dataclass

import numpy as np

from asse_cli.arrays import Bools, Floats
from asse_cli.surrogate.interface import StoredAsFields
from asse_cli.surrogate.whitening import whitening

FALSE_ALARM_RATE = 0.002  # the share of fresh draws that each of the three tests is set to flag
TAIL_SHARE, LEAST_TAIL = 0.05, 10  # of the samples, from which a tail's mean excess is measured
ROUNDING = 1e-9  # of an input's size: a point this close to a limit is on it
BLOCK = 16_384  # points tested at a time, which bounds the memory


@dataclass(frozen=True)
class TrainingDomain(StoredAsFields):
    signs: Floats  # (inputs,)
    low: Floats  # (inputs + 1,): of each input, and of x @ signs
    high: Floats
    centre: Floats  # (inputs,)
    frame: Floats  # (inputs, inputs): the domain lies within the unit ball of (x − centre) @ frame

    def outside(self, x: Floats) -> Bools:
        """Whether each row of `x` (points, inputs) is beyond the training samples. A row with NaN is."""
        inside = np.empty(len(x), bool)
        for start in range(0, len(x), BLOCK):
            block = x[start : start + BLOCK]
            with np.errstate(invalid="ignore", over="ignore"):
                z, u = np.column_stack([block, block @ self.signs]), (block - self.centre) @ self.frame
                in_range = ((z >= self.low) & (z <= self.high)).all(axis=1)
                inside[start : start + BLOCK] = in_range & (np.square(u).sum(axis=1) <= 1 + ROUNDING)
        return ~inside


def fit_domain(x: Floats, signs: Floats) -> TrainingDomain:
    """The domain of the samples `x` (samples, inputs), where `x @ signs` is the total net injection."""
    signs = np.asarray(signs, np.float64)
    low, high = np.hstack([_ranges(x), _ranges((x @ signs)[:, None])])
    size = np.abs(x).max(axis=0)
    slack = ROUNDING * np.append(size, size @ np.abs(signs))
    centre, frame = x.mean(axis=0), whitening(x)[0]
    squares = np.square((x - centre) @ frame).sum(axis=1)
    left_out = squares / np.maximum(1 - (1 + squares) / len(x), 1 / len(x))  # by Sherman and Morrison's formula
    radius = np.sqrt(max(_tail_quantile(left_out), squares.max()))
    return TrainingDomain(signs, low - slack, high + slack, centre, frame / (radius or 1.0))


def _ranges(z: Floats) -> Floats:
    """The low and high limits (2, columns): one multiple of each tail's mean excess, and at least the samples.

    An end at which many samples sit, such as a plant's rating, has no tail and so is a sharp limit.
    """
    outward = np.hstack([-z, z])
    limits = outward.max(axis=0)
    count = min(max(int(TAIL_SHARE * len(z)), LEAST_TAIL), len(z) - 1)
    if count >= 2:
        start = np.sort(outward, axis=0)[-count - 1]
        excess = np.maximum(outward - start, 0.0)
        others = (excess.sum(axis=0) - excess) / (count - 1)
        has_tail = np.count_nonzero(excess, axis=0) > count // 2
        scores = np.divide(excess, others, out=np.zeros(excess.shape), where=has_tail & (others > 0)).max(axis=1)
        limits = np.maximum(limits, start + _tail_quantile(scores) * excess.sum(axis=0) / count)
    return limits.reshape(2, -1) * [[-1], [1]]


def _tail_quantile(scores: Floats) -> float:
    """The level that a share `FALSE_ALARM_RATE` of new scores exceed, from an exponential fit to the tail."""
    count = min(max(int(5 * FALSE_ALARM_RATE * len(scores)), LEAST_TAIL), len(scores) - 1)
    if count == 0:
        return float(scores[0])
    start, *tail = np.sort(scores)[-count - 1 :]
    ratio = (count + 1) / (len(scores) + 1) / FALSE_ALARM_RATE
    return float(start + (np.array(tail) - start).sum() * (ratio ** (1 / count) - 1))
