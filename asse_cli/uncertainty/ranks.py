"""Ranks, without the cost of importing `scipy.stats`."""

import numpy as np

from asse_cli.arrays import Floats


def ranks(values: Floats) -> Floats:
    """The rank of each value, from 1. Equal values share the mean of their ranks."""
    _, group, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - (counts - 1) / 2)[group]
