"""Plants whose available power is given."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from asse_cli.config.kinds.base import BUS_HELP, Connection, PowerSource, Values
from asse_cli.config.section import AnyCase, Number
from asse_cli.config.selection import Selection
from asse_cli.errors import Key

_LARGEST_SHARE = 1.1  # of its rating, that a plant may give


class Plant(PowerSource):
    """Any plant, by the MW that it has available."""

    quantities = ("power", "ratio")
    if_impossible = "the plant gives nothing"
    curtailable = has_ceiling = True

    kind: Annotated[Literal["plant"], AnyCase]
    bus: Selection | None = Field(None, description=BUS_HELP)
    gen: Selection | None = Field(None, description="The generator that this plant stands in for, or from_name.")
    rated_mw: Number | None = Field(None, ge=0, description="Caps the plant's output.")

    def _problems(self) -> Iterator[tuple[Key, str]]:
        yield from super()._problems()
        if (self.bus is None) == (self.gen is None):
            yield (), "needs `bus` or `gen`, and only one of them"

    @property
    def connection(self) -> Connection:
        return super().connection if self.gen is None else super().connection._replace(key="gen", value=self.gen)

    @property
    def cap_mw(self) -> float | None:
        return self.rated_mw

    def megawatts(self, values: Values, demand_mw: float) -> Values:
        return values.clip(0, self.rated_mw)

    def unit_needed(self, mean: float, peak: float, rating: float) -> str | None:
        return share_or_mw(peak, rating)


def share_or_mw(peak: float, rating: float) -> str | None:
    """Why a series of a plant's power, which states no unit, is refused."""
    if 0 < peak <= _LARGEST_SHARE and rating >= 2:
        fix = "add `unit: pu` to the series if it is a share of the rating, or else `unit: MW`"
        return f"has no unit and never exceeds {peak:.3g}, far below rated_mw; {fix}"
    return None
