"""Branches whose rating varies, as with the weather."""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from asse_cli.config.kinds.base import Connection, Values
from asse_cli.config.kinds.factor import Factor
from asse_cli.config.section import AnyCase
from asse_cli.config.selection import Selection

_APPARENT = ("mva", "kva")


class Rating(Factor):
    """A factor on all three ratings of some branches, or their `rateA` in MVA."""

    model_config = ConfigDict(serialize_by_alias=True)

    sets = multiplies = "rating"
    quantities = ("ratio", "apparent power", "power")
    least, is_positive = 1e-3, True
    if_impossible = "the rating is a thousandth of the case's"
    reminder = "without `unit: MVA` its value multiplies the case's rating, so its mean is near 1; "
    if_no_factor = "if it is in MVA, add `unit: MVA`"

    kind: Annotated[Literal["rating"], AnyCase]
    branch: Selection = Field(description="Numbers, names, all, a filter, or from_name.")
    stated_unit: Annotated[Literal["mva", "pu"], AnyCase] | None = Field(
        None, alias="unit", description="MVA, or pu for a factor. By default a factor, unless series.unit is MVA."
    )

    @property
    def unit(self) -> str:  # type: ignore[override]
        of_series = (self.series.unit or "").strip().lower() if self.series else None
        return "MVA" if (self.stated_unit or of_series) in _APPARENT else "1"

    @property
    def is_small(self) -> bool:  # type: ignore[override]
        return self.unit == "1"

    @property
    def connection(self) -> Connection:
        return Connection("branch", self.branch, bool(self.each))

    def megawatts(self, values: Values, demand_mw: float) -> Values:
        return super().megawatts(values, demand_mw) if self.unit == "1" else values.clip(self.least * demand_mw)
