"""The schema of an input's distribution."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from asse_cli.config.section import AnyCase, Number, Section
from asse_cli.config.tagged import chosen_by, refuse

Positive = Annotated[Number, Field(gt=0)]


class Weibull(Section):
    """The usual model of wind speed."""

    type: Annotated[Literal["weibull"], AnyCase]
    scale: Positive = Field(description="The scale, in the input's unit.")
    shape: Positive = Field(description="The shape; 2 gives a Rayleigh distribution.")


class Normal(Section):
    """The usual model of a load."""

    type: Annotated[Literal["normal"], AnyCase]
    mean: Number = Field(description="The mean, in the input's unit.")
    std: Positive = Field(description="The standard deviation, in the input's unit.")


class _Bounded(Section):
    low: Number = Field(description="The least value, in the input's unit.")
    high: Number = Field(description="The greatest value, in the input's unit.")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.high <= self.low:
            refuse((("high",), f"must be above low ({self.low:g}), not {self.high:g}"))
        return self


class Uniform(_Bounded):
    """Every value from `low` to `high` is as likely."""

    type: Annotated[Literal["uniform"], AnyCase]


class Beta(_Bounded):
    """The usual model of irradiance, stretched from `low` to `high`."""

    type: Annotated[Literal["beta"], AnyCase]
    a: Positive = Field(description="The first shape parameter.")
    b: Positive = Field(description="The second shape parameter.")
    low: Number = Field(0.0, description="The least value, in the input's unit.")
    high: Number = Field(1.0, description="The greatest value, in the input's unit.")


class ScipyDistribution(Section):
    """Any other continuous distribution of scipy.stats. The other keys are its parameters, by SciPy's names."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Number]

    type: Annotated[str, AnyCase] = Field(description="The distribution's name in scipy.stats, such as lognorm.")


FAMILIES: dict[str, type[Section]] = {"weibull": Weibull, "beta": Beta, "normal": Normal, "uniform": Uniform}
DistributionSpec = Annotated[
    Weibull | Beta | Normal | Uniform | ScipyDistribution, chosen_by("type", FAMILIES, other=ScipyDistribution)
]
