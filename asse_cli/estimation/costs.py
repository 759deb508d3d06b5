"""The paper's cost indices.

An index is what the generators would cost if each ran at its own mean, low quantile or high quantile. It is not the
mean or a quantile of the cost: generators do not reach their quantiles together, and their curves are not straight.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

from asse_cli.arrays import Floats

Curve: TypeAlias = Callable[[Floats], Floats]

INDICES = ("mean", "low", "up")


def cost_indices(curves: Sequence[Curve], power_mw: Floats) -> Floats:
    """The three indices in $/h, from each generator's mean, low and high output (generators, 3)."""
    total = 0 * power_mw.sum(axis=0)
    for curve, points in zip(curves, power_mw, strict=True):
        total += curve(points)
    return total
