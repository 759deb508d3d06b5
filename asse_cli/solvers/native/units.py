"""Units: bounded variables with polynomial costs, which enter the equations linearly.

A generator's P or Q is one unit, or one for each segment of a piecewise-linear cost. So is a DC line's power, and so
is the share of an input that is spilled or of a load that is shed.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from asse_cli.errors import InputError
from asse_cli.grid.costs import CostCurve, PiecewiseLinear

# A convex curve's points, once rounded to a few digits, may have a slope that falls by this share of the steepest.
ROUNDING_OF_SLOPES = 1e-4


@dataclass(frozen=True)
class DispatchUnit:
    lower: float  # p.u.
    upper: float
    marginal_cost: tuple[float, ...] = (0.0,)  # a polynomial in the unit's value, from the constant up
    supplies: dict[int, float] = field(default_factory=dict)  # its coefficient in each equation that it enters

    def priced_in(self, scale: float) -> "DispatchUnit":
        return DispatchUnit(self.lower, self.upper, tuple([c / scale for c in self.marginal_cost]), self.supplies)


@dataclass(frozen=True)
class Quantity:
    """A power in p.u.: offset + share · the sum of some units."""

    units: range = range(0)
    share: float = 1.0
    offset: float = 0.0


@dataclass
class Dispatch:
    """The units and equations of a problem, while it is being put together."""

    base_mva: float
    demand: list[float]  # for each equation
    units: list[DispatchUnit] = field(default_factory=list)

    def add(self, *units: DispatchUnit) -> range:
        self.units += units
        return range(len(self.units) - len(units), len(self.units))

    def add_power(
        self, name: str, lower_mw: float, upper_mw: float, cost: CostCurve | None, supplies: Mapping[int, float]
    ) -> Quantity:
        """A power between two limits, in MW or MVAr. `name` says whose it is in an error."""
        if not lower_mw <= upper_mw or lower_mw == np.inf or upper_mw == -np.inf:
            raise InputError(f"{name} has no room between its limits, {lower_mw:g} and {upper_mw:g}; mend them")
        base, first = self.base_mva, len(self.units)
        for low, high, slope in _pieces(name, lower_mw, upper_mw, cost):
            marginal_cost = tuple([coefficient * base**power for power, coefficient in enumerate(slope)])
            self.add(DispatchUnit(low / base, high / base, marginal_cost, dict(supplies)))
        return Quantity(range(first, len(self.units)))

    def add_equation(self, terms: list[tuple[float, Quantity]], total: float) -> None:
        """Hold Σ coefficient·quantity = total. An empty equation follows, since equations are eliminated in twos."""
        for coefficient, quantity in terms:
            for unit in quantity.units:
                self.units[unit].supplies[len(self.demand)] = coefficient
        self.demand += [total, 0.0]


def _pieces(
    name: str, lower_mw: float, upper_mw: float, cost: CostCurve | None
) -> list[tuple[float, float, list[float]]]:
    """The limits and marginal cost of each piece of a power. Convexity makes the solver fill the pieces in order."""
    if not isinstance(cost, PiecewiseLinear):
        marginal = [power * c for power, c in enumerate(cost.coefficients[::-1])][1:] if cost else []
        while marginal and not marginal[-1]:
            marginal.pop()
        return [(lower_mw, upper_mw, marginal or [0.0])]

    corners = np.array(cost.power[1:-1])
    first = np.searchsorted(corners, lower_mw, "right")
    corners = corners[(corners > lower_mw) & (corners < upper_mw)]
    slopes = cost.slopes[first : first + len(corners) + 1]
    falls = np.maximum.accumulate(slopes) - slopes > ROUNDING_OF_SLOPES * abs(slopes).max()
    if falls.any():
        raise InputError(
            f"{name} has a piecewise-linear cost that is not convex: its slope falls at {corners[falls[1:]][0]:g}."
            " Give it slopes that rise"
        )
    tops = np.append(corners, upper_mw)
    limits = [(lower_mw, tops[0]), *((0.0, width) for width in np.diff(tops))]
    return [(low, high, [slope]) for (low, high), slope in zip(limits, slopes, strict=True)]
