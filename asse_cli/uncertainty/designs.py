"""Points in the unit cube, from which every random input is made."""

from typing import Literal, TypeAlias

import numpy as np

from asse_cli.arrays import Floats

Design: TypeAlias = Literal["lhs", "sobol", "random"]

EDGE = 2.0**-40  # levels keep this far from 0 and 1: any nearer, some of SciPy's quantiles round to infinity
_SOBOL_BITS = 30


def unit_points(count: int, dimensions: int, design: Design, rng: np.random.Generator) -> Floats:
    """Return (count, dimensions) points strictly inside the cube. Only `lhs` changes its first points with `count`."""
    if count == 0 or dimensions == 0:
        return np.empty((count, dimensions))
    if design == "lhs":
        # Latin hypercube sampling (McKay, Beckman and Conover, 1979). scipy.stats.qmc takes its random numbers in
        # another order, so it would change the samples of every seed.
        strata = rng.permuted(np.tile(np.arange(count), (dimensions, 1)), axis=1)
        points = ((strata + rng.random(strata.shape)) / count).T
    else:
        points = _sobol(count, dimensions, rng) if design == "sobol" else rng.random((count, dimensions))
    return np.clip(points, EDGE, 1 - EDGE, out=points)


def _sobol(count: int, dimensions: int, rng: np.random.Generator) -> Floats:
    """The Sobol' sequence, with a linear matrix scramble and a digital shift."""
    from scipy.stats import qmc

    sequence = qmc.Sobol(dimensions, bits=_SOBOL_BITS, rng=int(rng.integers(2**63)))
    # SciPy warns if its first request is not a power of 2. Any count is valid here, if a little less even.
    points = np.vstack([sequence.random(1), sequence.random(count - 1)])
    return points + 2.0 ** -(_SOBOL_BITS + 1)  # the middle of each cell, never its corner at 0
