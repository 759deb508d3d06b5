"""Polynomials that are orthonormal on a coordinate's samples, by the discretised Stieltjes procedure (Gautschi 1982).

    p[0] = 1,    p[k + 1] = ((z − centre[k]) · p[k] − p[k − 1] / scale[k − 1]) · scale[k]

A family is one row: the lowest and highest sample, then the recurrence coefficients (centre and scale) of each degree.
A scale of 0 ends the family: that degree and all above it are 0 everywhere.
"""

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.compiled import kernel, step

LOW, HIGH, CENTRE, SCALE = 0, 1, 2, 3  # columns of a family; centre[k] and scale[k] are 2k further on

ROUNDING = 1e-12  # a coordinate whose spread is a smaller share of its size is constant
BREAKDOWN = 1e-6  # of the spread: a smaller norm means too few distinct values for another degree
MAX_OVERSHOOT = 3.0  # a polynomial may be this many times larger between the samples than on them
PROBES = 15  # evenly spaced points at which the overshoot is measured


def degree_of(families: Floats) -> int:
    return (families.shape[1] - CENTRE) // 2


def explained(values: Floats, y: Floats) -> Floats:
    """The variance of `y` that each coordinate's polynomials explain on their own, from `orthonormalise`'s values."""
    return np.square(values[:, 1:] @ y).sum(axis=1) / len(y) ** 2


@kernel
def orthonormalise(z: Floats, degree: int) -> tuple[Floats, Floats]:
    """The family of each column of `z` (samples, coordinates), and its values (coordinates, degree + 1, samples)."""
    samples, coordinates = z.shape
    families = np.zeros((coordinates, CENTRE + 2 * degree))
    values = np.zeros((coordinates, degree + 1, samples))
    points = np.zeros(samples + PROBES)
    work = np.zeros((degree + 1, samples + PROBES))
    for j in range(coordinates):
        low = high = z[0, j]
        for n in range(samples):
            points[n] = z[n, j]
            low, high = min(low, z[n, j]), max(high, z[n, j])
        for n in range(PROBES):
            points[samples + n] = low + (high - low) * (n + 1) / (PROBES + 1)
        families[j, LOW], families[j, HIGH] = low, high
        for k in range(_recur(points, samples, families[j], work) + 1):
            for n in range(samples):
                values[j, k, n] = work[k, n]
    return families, values


@step
def _recur(points: Floats, samples: int, family: Floats, p: Floats) -> int:
    """Fill in `family`, and its values `p` at the samples and the probes after them. Return its highest degree."""
    for n in range(len(points)):
        p[0, n] = 1.0
    norm, least = 0.0, ROUNDING * max(abs(family[LOW]), abs(family[HIGH]))
    for k in range(len(p) - 1):
        moment = 0.0
        for n in range(samples):
            moment += (points[n] - points[0]) * p[k, n] * p[k, n]
        centre = points[0] + moment / samples
        for n in range(len(points)):
            p[k + 1, n] = (points[n] - centre) * p[k, n] - norm * p[max(k - 1, 0), n]
        squares = on_samples = between = 0.0
        for n in range(samples):
            squares += p[k + 1, n] * p[k + 1, n]
            on_samples = max(on_samples, abs(p[k + 1, n]))
        for n in range(samples, len(points)):
            between = max(between, abs(p[k + 1, n]))
        norm = np.sqrt(squares / samples)
        if norm <= least or between > MAX_OVERSHOOT * on_samples:
            return k
        least = max(least, BREAKDOWN * norm)
        family[CENTRE + 2 * k], family[SCALE + 2 * k] = centre, 1.0 / norm
        for n in range(len(points)):
            p[k + 1, n] *= 1.0 / norm
    return len(p) - 1


@kernel
def evaluate(families: Floats, which: int, reach: Floats, table: Floats, source: int, row: int, count: int) -> None:
    """Write degree k ≥ 1 of family `which`, at the points `table[source, :count]`, to `table[row + k]`.

    Beyond the samples, degree 1 extends for `reach[0]` times their range and higher degrees follow their tangent for
    `reach[1]` times it. Further out they are constant. `table[0]` must hold ones.
    Degrees after the family's end are left as they were.
    """
    low, high, norm, degree = families[which, LOW], families[which, HIGH], 0.0, 0
    while CENTRE + 2 * degree < families.shape[1] and families[which, SCALE + 2 * degree] != 0.0:
        degree += 1
    for k in range(degree if degree > 1 else 0):
        centre, scale = families[which, CENTRE + 2 * k], families[which, SCALE + 2 * k]
        last, before = row + k if k > 0 else 0, row + k - 1 if k > 1 else 0
        for n in range(count):
            held = min(max(table[source, n], low), high)
            table[row + k + 1, n] = ((held - centre) * table[last, n] - norm * table[before, n]) * scale
        norm = 1.0 / scale
    far = reach[1] * (high - low)
    for k in range(2, degree + 1 if far else 0):
        at_low, at_high = _slope(families, which, k, low), _slope(families, which, k, high)
        for n in range(count):
            z = table[source, n]
            table[row + k, n] += at_low * min(max(z - low, -far), 0.0) + at_high * min(max(z - high, 0.0), far)
    far, centre, scale = reach[0] * (high - low), families[which, CENTRE], families[which, SCALE]
    for n in range(count):
        table[row + 1, n] = (min(max(table[source, n], low - far), high + far) - centre) * scale


@step
def _slope(families: Floats, which: int, degree: int, z: float) -> float:
    """The derivative of one degree at `z`, from that of the recurrence."""
    value, slope, value_before, slope_before, norm = 1.0, 0.0, 0.0, 0.0, 0.0
    for k in range(degree):
        offset, scale = z - families[which, CENTRE + 2 * k], families[which, SCALE + 2 * k]
        slope, slope_before = (value + offset * slope - norm * slope_before) * scale, slope
        value, value_before = (offset * value - norm * value_before) * scale, value
        norm = 1.0 / scale
    return slope
