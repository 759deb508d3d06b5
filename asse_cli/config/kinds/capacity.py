"""Generators whose available power varies."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from asse_cli.config.kinds.base import Connection, InputSpec, Values
from asse_cli.config.kinds.plant import share_or_mw
from asse_cli.config.section import AnyCase, Number
from asse_cli.config.selection import Selection
from asse_cli.errors import Key


class Capacity(InputSpec):
    """The MW that cap a generator's Pmax. It keeps its cost and its reactive power."""

    quantities = ("power", "ratio")
    if_impossible = "the generator gives nothing"
    has_ceiling = True
    sets = "capacity"

    kind: Annotated[Literal["capacity"], AnyCase]
    gen: Selection = Field(description="A generator's number or name, a filter, or from_name.")
    each: bool | None = Field(None, description="Make an input for each generator, named <name>_<number>.")
    rated_mw: Number | None = Field(None, ge=0, description="What a series in shares is a share of.")

    def _problems(self) -> Iterator[tuple[Key, str]]:
        yield from super()._problems()
        if self.each and self.series:
            yield ("each",), "would give every generator the same series; use `from_name`, with `columns` in the series"

    @property
    def connection(self) -> Connection:
        return Connection("gen", self.gen, bool(self.each))

    @property
    def cap_mw(self) -> float | None:
        return self.rated_mw

    def megawatts(self, values: Values, demand_mw: float) -> Values:
        return values.clip(0, self.rated_mw)

    def unit_needed(self, mean: float, peak: float, rating: float) -> str | None:
        return share_or_mw(peak, rating)
