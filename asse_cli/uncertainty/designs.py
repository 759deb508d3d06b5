"""Points in the unit cube, from which every random input is made."""

import math
from typing import Literal, TypeAlias

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.uncertainty.sobol_points import BITS, sobol_points

Design: TypeAlias = Literal["lhs", "sobol", "random"]

EDGE = 2.0**-40  # levels keep this far from 0 and 1: any nearer, some of SciPy's quantiles round to infinity
REPLICATES = 16  # of randomised quasi-Monte Carlo: enough for their spread to measure the sampling error
STRATA = 64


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


def interleaved_replicates(count: int, dimensions: int, rng: np.random.Generator) -> Floats:
    """Point i belongs to replicate i mod 16. Each is a Sobol' sequence with a scramble of its own."""
    points = np.empty((count, dimensions))
    for first, own in enumerate(rng.spawn(REPLICATES)):
        points[first::REPLICATES] = unit_points(len(points[first::REPLICATES]), dimensions, "sobol", own)
    return points


def own_levels(count: int, is_stratified: bool, rng: np.random.Generator) -> Floats:
    """One dimension, apart from all others. A larger count keeps the first levels.

    Each replicate is a run of Latin hypercubes, whose first 2, 4, 8... points are such hypercubes too. To double them,
    each stratum is halved, and the new points fill the empty halves in random order.
    """
    blocks = math.ceil(count / (STRATA * REPLICATES))
    side, order, within = rng.random((blocks, 3, STRATA, REPLICATES)).swapaxes(0, 1)
    strata = np.zeros((blocks, 1, REPLICATES), np.int64)
    while (size := strata.shape[1]) < STRATA:
        taken = 2 * strata + (side[:, size : 2 * size] < 0.5)
        empty = np.take_along_axis(taken ^ 1, order[:, size : 2 * size].argsort(axis=1), axis=1)
        strata = np.concatenate([taken, empty], axis=1)
    levels = (strata + within) / STRATA if is_stratified else within
    return levels.ravel()[:count].clip(EDGE, 1 - EDGE)


def _sobol(count: int, dimensions: int, rng: np.random.Generator) -> Floats:
    """The Sobol' sequence, with a linear matrix scramble and a digital shift."""
    points = sobol_points(count, dimensions, np.random.default_rng(int(rng.integers(2**63))))
    return points + 2.0 ** -(BITS + 1)  # the middle of each cell, never its corner at 0
