"""Generators whose cost varies, as with the price of their fuel."""

from typing import Annotated, Literal

from pydantic import Field

from asse_cli.config.kinds.base import Connection
from asse_cli.config.kinds.factor import Factor
from asse_cli.config.section import AnyCase
from asse_cli.config.selection import Selection


class Cost(Factor):
    """A factor on the whole of some generators' cost curves."""

    sets = multiplies = "cost"
    if_impossible = "the generators cost nothing"
    reminder = "its value multiplies the case's cost curves, so its mean is near 1; "
    if_no_factor = "if it is a price, divide it by the one that the curves assume (in a series, with `scale`)"

    kind: Annotated[Literal["cost"], AnyCase]
    gen: Selection = Field(description="Numbers, names, all, a filter, or from_name.")

    @property
    def connection(self) -> Connection:
        return Connection("gen", self.gen, bool(self.each))
