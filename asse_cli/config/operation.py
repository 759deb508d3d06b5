"""The schema of `operation`: whether each sample is optimised anew, or a schedule is held."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from asse_cli.config.data import DataSpec
from asse_cli.config.section import AnyCase, Number, Section
from asse_cli.errors import suggest

SCHEDULES, RESPONSES = ("optimal", "case"), ("pmax", "slack")
LEAST_RISK = 1e-4  # a smaller one would take more than a million flows to verify


class SetPoint(Section):
    gen: int | str
    pg: Number | None = Field(None, description="MW")
    vg: Annotated[Number, Field(gt=0, lt=2)] | None = Field(None, description="p.u.")


def _schedule(value: Any) -> Any:
    """Choose the form here, so that a mistake in one is not also reported as a failure to be the others."""
    if isinstance(value, str) and (word := value.strip().lower()) in SCHEDULES:
        return word
    if isinstance(value, str) and "." in value:
        return DataSpec.model_validate({"file": value})
    if isinstance(value, dict):
        return DataSpec.model_validate(value)
    if isinstance(value, list) and value:
        return [SetPoint.model_validate(row) for row in value]
    if isinstance(value, DataSpec):
        return value
    forms = "optimal, case, or a table of gen, pg and vg: a file, or a list of rows"
    raise ValueError(f"expected {forms}, not {str(value)[:60]}{suggest(str(value), SCHEDULES)}")


def _response(value: Any) -> Any:
    if isinstance(value, str) and (word := value.strip().lower()) in RESPONSES:
        return word
    if not isinstance(value, dict):
        forms = "pmax, slack, or each generator's share, such as {1: 0.7, 3: 0.3}"
        raise ValueError(f"expected {forms}, not {str(value)[:60]}{suggest(str(value), RESPONSES)}")
    for gen, share in value.items():
        if type(share) not in (int, float) or not 0 <= share < float("inf"):
            raise ValueError(f"the share of generator {gen} must be a number from 0, not {str(share)[:60]}")
    if not any(value.values()):
        raise ValueError("give at least one generator a share above 0, or use `response: slack`")
    return {str(gen): share for gen, share in value.items()}


_Schedule = Literal["optimal", "case"] | DataSpec | list[SetPoint]
_Response = Literal["pmax", "slack"] | dict[str, float]


class OperationSpec(Section):
    mode: Annotated[Literal["optimal", "schedule"], AnyCase] = Field(
        "optimal", description="optimal: each sample is optimised anew. schedule: a power flow, with set-points fixed"
    )
    schedule: Annotated[_Schedule, BeforeValidator(_schedule, json_schema_input_type=_Schedule | str)] = Field(
        "optimal", description="The OPF at the inputs' mean MW; the case's PG and VG; or a table of gen, pg and vg"
    )
    response: Annotated[_Response, BeforeValidator(_response)] | None = Field(
        None, description="Shares of the imbalance. By default pmax, unless the schedule's table has a column share"
    )
    q_limits: bool = Field(True, description="A generator that reaches a limit on Q holds it, and not its voltage")
    max_risk: Annotated[Number, Field(ge=LEAST_RISK, lt=1)] | None = Field(
        None, description="Find the cheapest schedule whose probability of any violation is within this"
    )

    @model_validator(mode="after")
    def _keys_apply(self) -> Self:
        others = sorted(self.model_fields_set - {"mode"})
        if self.mode == "optimal" and (self.max_risk or (others and "mode" not in self.model_fields_set)):
            key = "max_risk" if self.max_risk else others[0]
            raise ValueError(f"{key} has no meaning while each sample is optimised anew. Set `mode: schedule`")
        if self.max_risk and self.schedule != "optimal":
            raise ValueError(
                "max_risk chooses the schedule, so it needs `schedule: optimal`. To judge a given schedule, use "
                f"`checks: {{max_risk: {{limit_violated: {self.max_risk:g}}}}}`"
            )
        return self
