"""The points of `scipy.stats.qmc.Sobol`, bit for bit, without the cost of importing `scipy.stats`."""

from functools import cache
from pathlib import Path

import numpy as np
import scipy

from asse_cli.arrays import Floats, Ints

BITS = 30
_TABLE = Path(scipy.__file__).parent / "stats" / "_sobol_direction_numbers.npz"  # of Joe and Kuo (2008)
_PLACES = np.arange(BITS)


def sobol_points(count: int, dimensions: int, rng: np.random.Generator) -> Floats:
    """(count, dimensions) multiples of 2**-BITS in [0, 1), with a linear matrix scramble and a digital shift.

    Each call spawns a child of `rng`, so that successive calls give independent replicates.
    """
    own = rng.spawn(1)[0]
    shift = own.integers(2, size=(dimensions, BITS), dtype=np.uint32) @ (1 << _PLACES)
    matrices = np.tril(own.integers(2, size=(dimensions, BITS, BITS), dtype=np.uint32), -1) + np.eye(BITS, dtype=int)
    digits = _direction_numbers(dimensions)[:, None, :] >> _PLACES[::-1, None] & 1  # the most significant first
    directions = ((1 << _PLACES[::-1]) @ (matrices @ digits & 1)).T
    points = np.empty((count, dimensions), np.uint32)
    points[:1] = shift
    for bit in range(max(count - 1, 0).bit_length()):  # in Gray code, each new half mirrors the points before it
        half = points[2**bit : 2 ** (bit + 1)]
        half[:] = points[2**bit - 1 :: -1][: len(half)] ^ directions[bit].astype(np.uint32)
    return points.astype(np.float64) / 2**BITS


@cache
def _direction_numbers(dimensions: int) -> Ints:
    """(dimensions, BITS), by the recurrence of each dimension's primitive polynomial (Bratley and Fox, 1988)."""
    with np.load(_TABLE) as table:
        polynomials, initial = table["poly"], table["vinit"]
    if dimensions > len(polynomials):
        raise ValueError(f"a Sobol' sequence has at most {len(polynomials):,} dimensions, not {dimensions:,}")
    rows = [[1] * BITS]
    for polynomial, first in zip(polynomials[1:dimensions].tolist(), initial[1:dimensions].tolist(), strict=True):
        degree = polynomial.bit_length() - 1
        row = first[:degree]
        while len(row) < BITS:
            number = row[-degree]
            for back in range(1, degree + 1):
                number ^= (polynomial >> (degree - back) & 1) * row[-back] << back
            row.append(number)
        rows.append(row)
    return np.array(rows) << _PLACES[::-1]
