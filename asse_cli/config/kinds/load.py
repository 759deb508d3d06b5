"""Loads."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Annotated, Any, Literal

from pydantic import Field, ValidatorFunctionWrapHandler, WrapValidator

from asse_cli.config.kinds.base import Connection, InputSpec, Values
from asse_cli.config.section import AnyCase, Integer
from asse_cli.config.selection import Selection
from asse_cli.errors import Key

_LARGEST_MULTIPLIER = 10  # a load that is typically more times the case's own is likely in MW


def _areas(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    """With one message, in place of one for each form."""
    with suppress(ValueError):
        if value != []:
            return handler(value)
    raise ValueError(f"expected a whole number or a list of them, not {value!r}")


class Load(InputSpec):
    """Demand. Its value multiplies the P and Q demand of its buses."""

    unit, quantities = "1", ("ratio", "power")
    if_impossible = "the load becomes generation"
    reminder = "a load's value multiplies the case's demand, so its mean is near 1; "
    multiplies = "demand"
    is_load = is_small = True

    kind: Annotated[Literal["load"], AnyCase]
    bus: Selection | None = Field(None, description="Numbers, names, all, a filter, or from_name.")
    area: Annotated[Integer | list[Integer], WrapValidator(_areas)] | None = Field(
        None, description="An area's number, or a list: all the buses there."
    )
    each: bool = Field(False, description="Make an input for each bus with demand, named <name>_<bus>.")

    def _problems(self) -> Iterator[tuple[Key, str]]:
        yield from super()._problems()
        if (self.bus is None) == (self.area is None):
            yield (), "needs `bus` or `area`, and only one of them"
        if self.each and self.series:
            yield ("each",), "would give every bus the same series; leave it out, and they share one input"

    @property
    def connection(self) -> Connection:
        return Connection("bus", self.bus, self.each) if self.area is None else Connection("area", self.area, self.each)

    def megawatts(self, values: Values, demand_mw: float) -> Values:
        """The demand above the case's own."""
        return (values - 1) * demand_mw

    def unit_warning(self, mean: float, peak: float) -> str | None:
        if mean > _LARGEST_MULTIPLIER:
            return f"a load's value multiplies the case's demand, and this one averages {mean:.4g}; is it in MW?"
        return None

    def unit_needed(self, mean: float, peak: float, rating: float) -> str | None:
        if abs(mean) > _LARGEST_MULTIPLIER:
            fix = "if it is in MW, add `unit: MW` to the series (or `unit: pu` if it is such a factor)"
            return f"averages {mean:.5g}, but a load's value multiplies the case's demand; {fix}"
        return None
