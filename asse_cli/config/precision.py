"""The schema of `precision`: how narrow the intervals must be, and how many solves that may take."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from asse_cli.config.section import Integer, Number, Section, Share

DEFAULT_MAX_SOLVES = 1_000_000


class Tolerance(Section):
    """The largest half-width of a 95% interval. With both keys, the wider counts."""

    relative: Annotated[Share, Field(gt=0)] | None = Field(None, description="As a share of the value")
    absolute: Annotated[Number, Field(gt=0)] | None = Field(None, description="In the value's own unit")

    def half_width(self, value: float) -> float:
        return max((self.relative or 0) * abs(value), self.absolute or 0)


def _tolerance(value: Any) -> Any:
    if isinstance(value, dict) and all(each is None for each in value.values()):
        raise ValueError("expected a share of the value, such as 0.05, or `{absolute: 0.5}`")
    return value if isinstance(value, dict | Tolerance) else {"relative": value}


class PrecisionSpec(Section):
    targets: dict[str, Annotated[Tolerance, BeforeValidator(_tolerance, json_schema_input_type=float | Tolerance)]] = (
        Field({}, description="For an output's mean, or a risk: the half-width of its interval over its value")
    )
    max_solves: Integer = Field(
        DEFAULT_MAX_SOLVES, ge=0, le=10_000_000, description="The most solves, training and validation included"
    )
