"""What the kinds share whose value multiplies a property of equipment."""

from collections.abc import Iterator
from typing import ClassVar

from pydantic import Field

from asse_cli.config.kinds.base import InputSpec, Values
from asse_cli.errors import Key

_USUAL_FACTORS, _LARGEST_FACTOR = (0.2, 3), 10


class Factor(InputSpec):
    """Its "MW" is its value times a size of its equipment, so that it counts for about as much as other inputs do."""

    unit = "1"
    quantities: ClassVar[tuple[str, ...]] = ("ratio",)
    is_small = True
    least: ClassVar[float] = 0.0  # a smaller factor counts as this
    if_no_factor: ClassVar[str]  # the fix for values that are far from 1

    each: bool | None = Field(None, description="Make an input for each row, named <name>_<number>.")

    def _problems(self) -> Iterator[tuple[Key, str]]:
        yield from super()._problems()
        if self.each and self.series:
            yield ("each",), "would give every row the same series; leave it out, and they share one input"

    def megawatts(self, values: Values, demand_mw: float) -> Values:
        return values.clip(self.least) * demand_mw

    def unit_warning(self, mean: float, peak: float) -> str | None:
        if self.unit == "1" and not _USUAL_FACTORS[0] <= mean <= _USUAL_FACTORS[1]:
            return f"its value multiplies the case's {self.multiplies}, and averages {mean:.4g}; {self.if_no_factor}."
        return None

    def unit_needed(self, mean: float, peak: float, rating: float) -> str | None:
        if self.unit == "1" and mean > _LARGEST_FACTOR:
            return f"averages {mean:.5g}, but its value multiplies the case's {self.multiplies}; {self.if_no_factor}"
        return None
