"""Cost curves: $/h as a function of MW, or of MVAr."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from asse_cli.arrays import Floats


@dataclass(frozen=True)
class Polynomial:
    """Coefficients from the highest power down, as MATPOWER lists them. Leading ones may be zero."""

    coefficients: tuple[float, ...]

    @property
    def is_linear(self) -> bool:
        return not any(self.coefficients[:-2])

    def __call__(self, power: Floats) -> Floats:
        return np.asarray(np.polyval(self.coefficients, power), dtype=np.float64)

    def times(self, factor: float) -> "Polynomial":
        return Polynomial(tuple(factor * each for each in self.coefficients))


@dataclass(frozen=True)
class PiecewiseLinear:
    """Straight segments through points of rising power. The first and last continue beyond their ends."""

    power: tuple[float, ...]
    cost: tuple[float, ...]
    is_linear = True  # piece by piece

    @property
    def slopes(self) -> Floats:
        return np.diff(self.cost) / np.diff(self.power)

    def __call__(self, power: Floats) -> Floats:
        segment = np.searchsorted(self.power[1:-1], power)
        return np.take(self.cost, segment) + self.slopes[segment] * (power - np.take(self.power, segment))

    def times(self, factor: float) -> "PiecewiseLinear":
        return PiecewiseLinear(self.power, tuple(factor * each for each in self.cost))


CostCurve: TypeAlias = Polynomial | PiecewiseLinear


def through_points(power: Sequence[float], cost: Sequence[float]) -> CostCurve:
    """A point that repeats the one before it, to within rounding, counts once. One point alone is a constant cost."""
    points = [(power[0], cost[0])]
    for point in zip(power, cost, strict=True):
        if not all(map(math.isclose, point, points[-1])):
            points.append(point)
    return PiecewiseLinear(*zip(*points, strict=True)) if len(points) > 1 else Polynomial((cost[0],))
