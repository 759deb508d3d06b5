"""Shares of an output's variance that add up to no more than the whole, even where the inputs depend on each other."""

import numpy as np

from asse_cli.arrays import Floats

COLLINEAR = 1e-10  # an eigenvalue of the correlation matrix that is smaller counts as 0
SPARE_SAMPLES = 10  # beyond one for each input


def relative_weights(x: Floats, y: Floats) -> Floats:
    """Johnson's (2000) relative weights, which split the adjusted R² of a linear regression among its inputs.

    `y` is regressed on the orthonormal variables that are nearest to the columns of `x`. Each of those passes its part
    on to the inputs, by its squared correlations with them. With too few samples, or a constant `y`, all are 0.
    """
    weights, varies = np.zeros(x.shape[1]), np.ptp(x, axis=0) > 0
    if not varies.any() or not np.ptp(y) or len(y) < varies.sum() + SPARE_SAMPLES:
        return weights
    both = np.column_stack([x[:, varies], y])
    correlation = np.corrcoef(both, rowvar=False)
    values, vectors = np.linalg.eigh(correlation[:-1, :-1])
    roots, vectors = np.sqrt(values[values > COLLINEAR]), vectors[:, values > COLLINEAR]
    explained = ((vectors / roots) @ vectors.T @ correlation[:-1, -1]) ** 2
    by_chance = (1 - explained.sum()) * len(roots) / (len(y) - 1 - len(roots))
    weights[varies] = np.maximum(((vectors * roots) @ vectors.T) ** 2 @ explained - by_chance / varies.sum(), 0)
    return weights / max(weights.sum(), 1)
