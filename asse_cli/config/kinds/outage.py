"""Equipment that fails at random."""

from collections.abc import Iterator
from typing import Annotated, Final, Literal

from pydantic import Field

from asse_cli.config.kinds.base import Connection, InputSpec
from asse_cli.config.section import AnyCase, Share
from asse_cli.config.selection import Selection
from asse_cli.errors import Key

MATRICES: Final = ("gen", "branch", "dcline")


class Outage(InputSpec):
    """Generators, branches or DC lines that are out at random. Its value is the list of their rows."""

    unit = "rows"

    kind: Annotated[Literal["outage"], AnyCase]
    gen: Selection | None = Field(None, description="Numbers, names, all, or a filter.")
    branch: Selection | None = Field(None, description="Numbers, names, all, or a filter.")
    dcline: Selection | None = Field(None, description="Numbers, names, all, or a filter.")
    probability: Share | None = Field(None, description="Of being out, in place of each one's own in network.data.")
    together: bool = Field(False, description="All are out at once, as the circuits on one tower are.")

    def _problems(self) -> Iterator[tuple[Key, str]]:
        for key in ("distribution", "series", "error"):
            if getattr(self, key):
                yield (key,), "an outage has none. Give `probability`, or outage data in network.data"
        if self.absent:
            yield ("absent",), "an outage moves no other input's draws. Remove it, or set its probability to 0"
        if sum(getattr(self, matrix) is not None for matrix in MATRICES) != 1:
            yield (), "needs exactly one of `gen`, `branch` and `dcline`. Give each sort of equipment an input"
        if self.together and self.probability is None:
            yield ("together",), "needs `probability`: that of all being out at once"

    @property
    def connection(self) -> Connection:
        return next(
            Connection(matrix, getattr(self, matrix)) for matrix in MATRICES if getattr(self, matrix) is not None
        )
