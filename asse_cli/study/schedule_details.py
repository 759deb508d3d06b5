"""What was found in making a schedule. It is a part of `summary.json`."""

from typing import Literal

from pydantic import BaseModel

from asse_cli.percentages import percent


class Figure(BaseModel):
    """An estimate and its 95% interval."""

    value: float
    low: float | None = None
    high: float | None = None


class LimitDetails(BaseModel):
    event: str  # the risk that it is violated
    description: str
    margin: float  # from the limit, at the inputs' mean
    unit: str
    probability: float  # on the verification's samples, under any contingency
    contingency: str | None = None  # that under which it is most often violated most


class SafetyDetails(BaseModel):
    """Under `operation.max_risk`. Costs are expected ones, after the response: $/h, or MW of loss."""

    max_risk: float
    met: bool
    risk: Figure  # of any violation, on samples that did not choose the schedule
    samples: int  # those
    contingencies: int
    least_cost_risk: float  # of the least-cost schedule, on the search's samples
    cost: Figure | None
    least_cost: Figure | None  # of the least-cost schedule
    perfect_foresight: Figure | None  # with each sample optimised anew
    premium: Figure | None  # cost − least_cost, on the same samples
    cost_of_uncertainty: Figure | None  # cost − perfect_foresight, on those of them that the OPF solves
    foresight_unsolved: float  # the share that it does not
    margins: list[LimitDetails]  # those that cost most
    in_the_way: list[str]  # what is violated most often, in words
    rounds: int

    @property
    def risk_in_words(self) -> str:
        low, high = (percent(end or 0) for end in (self.risk.low, self.risk.high))
        under = f", with {self.contingencies:,} contingencies" if self.contingencies else ""
        return f"{percent(self.risk.value)} (95% interval {low} to {high}, on {self.samples:,} fresh samples{under})"

    @property
    def shortfall(self) -> str:
        return (
            f"No schedule was found within operation.max_risk ({percent(self.max_risk)}). The least risk found is "
            f"{self.risk_in_words}, and the results are those of that schedule. In the way: "
            f"{'; '.join(self.in_the_way)}. Raise max_risk, widen those limits with network.edit, or change "
            "operation.response."
        )


class ScheduleDetails(BaseModel):
    schedule: Literal["optimal", "case", "table", "safe"]
    response: Literal["pmax", "slack", "given"]
    q_limits: bool
    problem: str | None = None  # why it is not what was asked for
    safety: SafetyDetails | None = None
    seconds: float = 0.0  # of processor time, to make it

    @property
    def risk_bound(self) -> float:
        return (self.safety.risk.high or 0) if self.safety else 0

    @property
    def risks_above(self) -> list[str]:
        return [self.safety.shortfall] if self.safety and not self.safety.met else []

    @property
    def description(self) -> str:
        limit = percent(self.safety.max_risk) if self.safety else ""
        what = {
            "optimal": "the schedule that is optimal at the inputs' mean",
            "case": "the case's own schedule",
            "table": "the schedule that the config gives",
            "safe": f"the cheapest schedule found within a risk of {limit}"
            if self.safety and self.safety.met
            else "the schedule of least risk that was found",
        }[self.schedule]
        return self.description_for(what)

    def description_for(self, what: str) -> str:
        how = {
            "pmax": "Generators share the imbalance in proportion to Pmax",
            "slack": "The reference generator takes the imbalance",
            "given": "Generators share the imbalance as the config says",
        }[self.response]
        ignored = "" if self.q_limits else ", and limits on Q are ignored"
        return f"Each sample is a power flow under {what}. {how}{ignored}."
