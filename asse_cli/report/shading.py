"""Sort values into a few shades, with a legend. `templates/shades.css` has the colours."""

import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.report import wording as say

SHADES = 6  # beside shade 0
UNKNOWN = SHADES + 1
RISK_EDGES = (0.001, 0.01, 0.05, 0.2, 0.5)
LIKELY_EDGES = (0.05, 0.2, 0.4, 0.6, 0.8)
CLIPPED = 0.02  # the share at each end that does not stretch a scale of levels


@dataclass(frozen=True)
class ShadeScale:
    """On a scale of harm, shade 0 is none at all, so that a small value never looks like it."""

    palette: str  # harm, level, or flow for the levels of branches
    edges: Sequence[float]  # where each shade but the first begins
    shades: Sequence[int]
    legend: Sequence[str]  # (shades,)

    def of(self, values: Floats) -> Ints:
        places = np.searchsorted(self.edges, values, side="right")
        return np.where(np.isnan(values), UNKNOWN, np.array(self.shades)[places])


def risk_scale() -> ShadeScale:
    """The same on every page, so that a dark colour always means a likely event."""
    return _of_harm(RISK_EDGES, "never seen", say.level)


def relative_risk_scale(greatest: float) -> ShadeScale:
    """For telling when a risk is greatest, however small it is."""
    return _of_harm(LIKELY_EDGES if greatest > LIKELY_EDGES[-2] else _ladder(greatest), "never seen", say.level)


def amount_scale(greatest: float) -> ShadeScale:
    return _of_harm(_ladder(greatest), "none", lambda edge: say.number(edge, _decimals(edge)))


def level_scale(values: Floats, resolution: float, palette: str) -> ShadeScale:
    """Equal steps of a round size."""
    low, high = np.nanquantile(values, [CLIPPED, 1 - CLIPPED])
    least = max((high - low) / SHADES, resolution)
    for step in (size * 10.0 ** math.floor(math.log10(least)) for size in (1, 2, 5, 10, 20)):
        multiples = range(math.floor((low + resolution) / step) + 1, math.ceil((high - resolution) / step))
        if step >= least and len(multiples) < SHADES:
            break
    if not multiples:
        return ShadeScale(palette, [], [SHADES // 2], [f"about {say.number((low + high) / 2, _decimals(step))}"])
    edges = [step * multiple for multiple in multiples]
    shades = np.linspace(1, SHADES, len(edges) + 1).round().astype(int).tolist()
    return ShadeScale(palette, edges, shades, _ranges([say.number(edge, _decimals(step)) for edge in edges]))


def _of_harm(edges: Sequence[float], nothing: str, form: Callable[[float], str]) -> ShadeScale:
    return ShadeScale(
        "harm", [sys.float_info.min, *edges], list(range(SHADES + 1)), [nothing, *_ranges(list(map(form, edges)))]
    )


def _ladder(greatest: float) -> list[float]:
    """The last few of …, 1, 2, 5, 10, 20, … that lie below `greatest`."""
    top = math.floor(math.log10(greatest := greatest if greatest > 0 else 1))
    rungs = (float(f"{size}e{power}") for power in range(top - 2, top + 1) for size in (1, 2, 5))
    return [rung for rung in rungs if rung < greatest][1 - SHADES :]


def _ranges(edges: Sequence[str]) -> list[str]:
    between = (f"{low.removesuffix('%')} to {high}" for low, high in pairwise(edges))
    return [f"under {edges[0]}", *between, f"{edges[-1]} or more"]


def _decimals(step: float) -> int:
    return max(0, -math.floor(math.log10(step) + 1e-9))
