"""The schema of a series' error."""

from functools import cache
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, ConfigDict, Field, TypeAdapter, model_validator

from asse_cli.config.distributions import DistributionSpec
from asse_cli.config.history import Text
from asse_cli.config.section import AnyCase, Number, Section

LOCATIONS, SPREADS = ("mean", "low", "high", "loc"), ("std", "scale")  # parameters with a unit; the others are shapes
_ANY_VALUE = {"low": -1e300, "high": 1e300}  # stand for a column while the other parameters are checked


class FromColumn(Section):
    column: Text = Field(description="A column of the series' own file, with a value for each step.")


@cache
def _adapter(is_number: bool) -> TypeAdapter[Any]:
    return TypeAdapter(Number, config=ConfigDict(allow_inf_nan=False)) if is_number else TypeAdapter(DistributionSpec)


def _parameter(value: Any) -> Any:
    """Choose the form here, so that a mistake in one is not also reported as a failure to be the other."""
    if isinstance(value, FromColumn) or (isinstance(value, dict) and value.keys() == {"column"}):
        return FromColumn.model_validate(value)
    try:
        return _adapter(is_number=True).validate_python(value)
    except ValueError:
        raise ValueError(f"expected a number, or {{column: NAME}}, not {value!r}") from None


class ErrorSpec(Section):
    """The outcome less the series. The other keys are the distribution's parameters: numbers, or {column: NAME}."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Annotated[float | FromColumn, BeforeValidator(_parameter)]]

    type: Annotated[str, AnyCase] = Field(description="Any type of `distribution`, such as normal.")
    relative: bool = Field(False, description="Multiply the series by 1 + error, in place of adding the error.")

    @property
    def columns(self) -> dict[str, str]:
        """The column of each parameter that has one."""
        return {key: each.column for key, each in (self.model_extra or {}).items() if isinstance(each, FromColumn)}

    @property
    def form(self) -> DistributionSpec:
        """The distribution, with some possible value in place of each column."""
        unbiased = {"mean": 0} if self.type == "normal" else {}
        given = unbiased | (self.model_extra or {}) | {key: _ANY_VALUE.get(key, 1) for key in self.columns}
        return _adapter(is_number=False).validate_python({"type": self.type, **given})

    @model_validator(mode="after")
    def _a_distribution(self) -> Self:
        _ = self.form
        return self
