"""The schema of `contingencies`: the outages that every sample is solved under, one at a time."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from asse_cli.config.section import Section
from asse_cli.config.selection import Selection
from asse_cli.grid.ratings import RATINGS

_SELECTION = "Each is a contingency: numbers, names, all, or a filter"


def _rating(name: Any) -> Any:
    return {each.lower(): each for each in RATINGS}.get(str(name).strip().lower(), name)


class ContingenciesSpec(Section):
    branch: Selection | None = Field(None, description=_SELECTION)
    gen: Selection | None = Field(None, description=_SELECTION)
    dcline: Selection | None = Field(None, description=_SELECTION)
    rating: Annotated[Literal["rateA", "rateB", "rateC"], BeforeValidator(_rating)] = Field(
        "rateB", description="The ratings that apply after a contingency. Where one is 0, rateA does"
    )

    @property
    def selections(self) -> dict[str, Selection]:
        """By matrix."""
        return {matrix: given for matrix, given in self if matrix != "rating" and given is not None}

    @model_validator(mode="after")
    def _something_fails(self) -> Self:
        if not self.selections:
            raise ValueError("name a `branch`, `gen` or `dcline`, as in `{branch: all}`, or set `contingencies: null`")
        return self
