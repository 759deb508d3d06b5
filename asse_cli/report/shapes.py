"""A sample's distribution in a few numbers."""

import numpy as np

from asse_cli.arrays import Floats, Ints


def knot_levels(count: int) -> Floats:
    """Levels from 0 to 1 that lie closer together in the tails, where a quantile function bends most."""
    return (1 - np.cos(np.linspace(0, np.pi, count))) / 2


def shapes_of(values: Floats, limits: Floats, resolution: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """For each row of `values`: the share at each of its two limits, and the quantiles of the others (NaN if none).

    A value within the resolution of a limit is at it, since an interior-point solver only ever comes close.
    """
    at_lower = np.abs(values - limits[:, :1]) < resolution[:, None]
    at_upper = (np.abs(values - limits[:, 1:]) < resolution[:, None]) & ~at_lower
    counts = np.column_stack([np.count_nonzero(at_lower, axis=1), np.count_nonzero(at_upper, axis=1)])
    others = np.where(at_lower | at_upper, np.nan, values)
    others.sort(axis=1)  # NaN last
    last = np.maximum(np.count_nonzero(~np.isnan(others), axis=1, keepdims=True) - 1, 0)

    def at(places: Ints) -> Floats:
        return np.take_along_axis(others, np.minimum(places, last), axis=1)

    places = levels * last
    below = places.astype(np.int64)
    quantiles = (at(below + 1) - at(below)) * (places - below) + at(below)
    is_constant = at(last) - others[:, :1] < resolution[:, None]
    return counts / values.shape[1], np.where(is_constant, at((last + 1) // 2), quantiles)


def unit_columns(values: Floats) -> Floats:
    """Each column centred and of length 1, so that the product of two is their correlation. A constant becomes 0."""
    centred = (values - values.mean(axis=0)) * (np.ptp(values, axis=0) > 0)
    length = np.linalg.norm(centred, axis=0)
    return centred / np.where(length > 0, length, 1)
