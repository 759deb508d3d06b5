"""A sample's distribution in a few numbers."""

import numpy as np

from asse_cli.arrays import Floats


def knot_levels(count: int) -> Floats:
    """Levels from 0 to 1 that lie closer together in the tails, where a quantile function bends most."""
    return (1 - np.cos(np.linspace(0, np.pi, count))) / 2


def shape_of(values: Floats, limits: Floats, resolution: float, levels: Floats) -> tuple[Floats, Floats]:
    """The share of the values at each of two limits, and the quantiles of the others (NaN if there are none).

    A value within the resolution of a limit is at it, since an interior-point solver only ever comes close.
    """
    at_lower = np.abs(values - limits[0]) < resolution
    at_upper = (np.abs(values - limits[1]) < resolution) & ~at_lower
    shares = np.array([np.count_nonzero(at_lower), np.count_nonzero(at_upper)]) / len(values)
    others = np.sort(values[~(at_lower | at_upper)])
    if len(others) == 0:
        return shares, np.full(len(levels), np.nan)
    if others[-1] - others[0] < resolution:
        return shares, np.full(len(levels), others[len(others) // 2])
    return shares, np.interp(levels * (len(others) - 1), np.arange(len(others)), others)


def unit_columns(values: Floats) -> Floats:
    """Each column centred and of length 1, so that the product of two is their correlation. A constant becomes 0."""
    centred = (values - values.mean(axis=0)) * (np.ptp(values, axis=0) > 0)
    length = np.linalg.norm(centred, axis=0)
    return centred / np.where(length > 0, length, 1)
