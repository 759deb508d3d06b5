"""`summary.json`: a run's answers and how far they can be trusted, for scripts."""

import math
from datetime import datetime
from typing import Any, Literal, Self, TypeAlias

from pydantic import BaseModel, model_validator

from asse_cli.solvers.audit_result import Audit
from asse_cli.study.details import (
    Advice,
    Cause,
    ContingencyDetails,
    EnrichmentOutcome,
    ReliabilityDetails,
    TargetOutcome,
)
from asse_cli.study.schedule_details import ScheduleDetails

NO_SOLUTION = "no_solution"  # `outputs` would load SciPy, which a run that is up to date does without

Role: TypeAlias = Literal["asked", "harm", "violation", "congestion"]


class Interval(BaseModel):
    """An estimate and its 95% interval."""

    value: float
    low: float | None
    high: float | None
    warning: str | None = None  # why the interval cannot be trusted


class RiskSummary(BaseModel):
    among_solved: Interval
    with_failures: Interval  # among all samples, with each failed one counted as a hit
    hours_per_year: float | None
    label: str | None = None  # of the equipment that it is about

    @classmethod
    def of_row(cls, row: dict[str, Any]) -> Self:
        warning = row.get("warning")  # format 1 has no such column
        among_solved, with_failures = (
            Interval(value=row[f"probability{way}"], low=row[f"low{way}"], high=row[f"high{way}"], warning=warning)
            for way in ("", "_with_failures")
        )
        hours, label = row["hours_per_year"], row.get("label")
        return cls(among_solved=among_solved, with_failures=with_failures, hours_per_year=hours, label=label)

    @property
    def failures_matter(self) -> bool:
        return self.with_failures.value != self.among_solved.value


class ConcernSummary(RiskSummary):
    role: Role  # the config names it; an overall risk of harm; a limit that is exceeded; a rating that binds
    max_risk: float | None  # from `checks`
    output: str | None  # of a single limit
    counted: float = 0  # its probability by the solves alone, with no surrogate
    parts: list[str]  # of a risk that any of several limits is reached: the other concerns that are cases of it


class DriverSummary(BaseModel):
    measure: Literal["sobol", "relative_weights"]  # first-order indices, or else the parts of a regression's R²
    shares: dict[str, float]  # of the headline output's variance, the greatest first. Their sum is at most 1


class CostIndex(BaseModel):
    value: float
    validation_value: float | None
    error_pct: float | None


class OutputSummary(BaseModel):
    unit: str
    lower: float | None  # the limits that the OPF holds it to
    upper: float | None
    statistics: dict[str, float]
    metrics: dict[str, float | None]
    group: str = ""  # such as pg, cost or totals
    number: int | None = None  # of its bus, generator or branch
    warnings: dict[str, str] = {}  # by statistic: why its interval cannot be trusted
    label: str | None = None  # of its bus, generator or branch
    intervals: dict[str, Interval] = {}  # of the mean, `per_year` and any ratios, for an output with no `number`
    plant: str | None = None  # the input that it is of,
    quantity: str | None = None  # and which of its outputs: available, delivered, curtailed or revenue
    title: str = ""  # of its kind, such as "Voltage"

    def estimate(self, statistic: str) -> Interval:
        """With its interval, if the summary has that."""
        bare = Interval(value=self.statistics[statistic], low=None, high=None, warning=self.warnings.get(statistic))
        return self.intervals.get(statistic, bare)

    @property
    def is_of_grid(self) -> bool:
        return self.number is None and self.plant is None


class SampleCounts(BaseModel):
    train: int  # with enrichment
    validation: int
    solved: int
    failed: int
    infeasible: int
    not_converged: int
    failed_share: float
    causes: list[Cause]  # the most common


class ReliabilityScope(BaseModel):
    """The system, an area or a bus."""

    label: str | None
    indices: dict[str, Interval]  # lolp, lole_h, epns_mw and eens_mwh
    soft_shares: dict[str, float]  # of each: the part from samples in which limits gave way


class Culprit(BaseModel):
    label: str
    share: float  # of the energy not served that falls while it is out
    excess: float
    outage_probability: float


class ReliabilitySummary(ReliabilityDetails):
    scopes: dict[str, ReliabilityScope]  # the system, each area, and the buses that lose most
    criticality: dict[str, Culprit]  # the elements most to blame


class RiskUnderContingency(BaseModel):
    """A row of the table `contingencies`."""

    contingency: str
    label: str
    event: str
    event_label: str | None
    risk: Interval
    intact_probability: float | None
    worst_excess: float | None
    unit: str | None


class ContingencySummary(ContingencyDetails):
    is_corrective: bool  # the dispatch is optimised afresh after each
    risks: dict[str, str]  # the overall `n1_` risks, each with the intact grid's that it extends
    worst: list[RiskUnderContingency]  # the counted contingencies that add most to a risk, each with that risk
    worst_pairs: list[RiskUnderContingency]  # of a counted contingency and a single limit
    splitting: list[RiskUnderContingency]  # likewise, of those that are set apart


class StepSummary(BaseModel):
    time: datetime  # its start, on the first series' clock
    name: str  # in messages
    method: str | None
    solved: int
    failed: int
    tail_solves: int
    cost: Interval | None  # the mean, in $/h
    risks: dict[str, RiskSummary]
    likeliest_violation: str | None  # of a single limit
    operation: ScheduleDetails | None


class Summary(BaseModel):
    trusted: bool
    problems: list[str]  # why not
    risks_above_limits: list[str]  # by `checks.max_risk`
    notes: list[str]
    case: str
    objective: str
    seed: int
    backend: str
    method: str | None  # the one that `cost`, `risks` and `outputs` come from; None if nothing was solved
    samples: SampleCounts
    audit: Audit
    bounds: tuple[float, float]  # the levels of the low and the up quantile
    cost: dict[str, Interval]  # the true statistics of the cost, in $/h
    cost_indices: dict[str, dict[str, CostIndex]]  # the paper's, by method and index
    risks: dict[str, RiskSummary]  # the config's events, the overall risks, and the limits most often reached
    outputs: dict[str, OutputSummary]
    hours_a_year: float | None  # behind `per_year` and `hours_per_year`; a forecast has none
    poorly_fitted: list[str]
    enrichment: EnrichmentOutcome | None
    advice: Advice | None
    sobol_definition: str | None
    seconds: dict[str, float]  # of each stage before the report, by the clock
    phase_seconds: dict[str, dict[str, float]]  # by method, on one core
    versions: dict[str, str]
    solves: int | None = None  # all that are behind the results: of the training, the validation and the tail
    precision: dict[str, TargetOutcome] = {}
    extra_decimals: dict[str, int] = {}  # by unit: how many more are worth showing than on a transmission grid
    period_hours: float | None = None  # the hours of the series, if not a whole year
    is_annual: bool = False  # the samples stand for a year. With neither that nor a period, headlines are for an hour
    every_step: bool = False  # of the series was solved, under `history.mode: all`
    reliability: ReliabilitySummary | None = None  # with shedding on
    operation: ScheduleDetails | None = None  # under `operation.mode: schedule`
    contingencies: ContingencySummary | None = None
    steps: list[StepSummary] | None = None  # under `history.mode: each`. The rest is then of a step taken at random
    step_risks: list[str] = []  # those that the config asks about
    step_hours: float | None = None  # the length of each of `steps`, if the files tell the time
    scope: str = ""  # the study in a line
    assumptions: dict[str, str] = {}  # by topic, in words
    asks_reliability: bool = False  # shedding is on, and outages or `precision` make loss of load the question
    headline: str | None = None  # the output that the answer leads with
    featured: list[str] = []  # the outputs that the config names one by one, and its totals
    drivers: DriverSummary | None = None
    concerns: dict[str, ConcernSummary] = {}  # the risks that a reader should know of, the most pressing first
    risk_labels: dict[str, str] = {}  # in words: the config's events, and the single limits that the summary names

    @model_validator(mode="after")
    def _of_format_1(self) -> Self:
        """There, only a study of every step had amounts a year."""
        if self.hours_a_year and "every_step" not in self.model_fields_set:
            self.every_step, self.is_annual = True, self.period_hours is None
        return self

    @property
    def has_totals(self) -> bool:
        """Whether amounts over time are shown."""
        return self.is_annual or self.period_hours is not None

    @property
    def problem_name(self) -> str:
        return "power flow" if self.operation else "OPF"

    @property
    def has_warnings(self) -> bool:
        of_risks = (risk.among_solved.warning for risk in self.risks.values())
        return any(of_risks) or any(output.warnings for output in self.outputs.values())

    @property
    def tail_solves(self) -> int:
        own = self.samples.solved + self.samples.failed + (self.contingencies.solves if self.contingencies else 0)
        return self.solves - own if self.solves else 0

    @property
    def unsolved_share(self) -> float:
        """The probability of no solution. It can rest on the tail alone, whose samples are not among `samples`."""
        return risk.among_solved.value if (risk := self.risks.get(NO_SOLUTION)) else 0

    @property
    def is_conditional(self) -> bool:
        """Whether the figures leave out samples with no solution."""
        return bool(self.samples.failed or self.unsolved_share)

    @property
    def has_failures(self) -> bool:
        return self.is_conditional or bool(self.contingencies and self.contingencies.failed)

    def label_of(self, name: str) -> str | None:
        """Of a risk, or else of an output."""
        found = self.risks.get(name) or self.outputs.get(name)
        return found.label if found else None

    def decimals(self, unit: str, usual: int) -> int:
        return usual + self.extra_decimals.get(unit, 0)

    @property
    def cost_decimals(self) -> int:
        """Enough to tell the ends of the mean's interval apart."""
        mean, usual = self.cost.get("mean"), self.decimals("$/h", 2)
        width = mean.high - mean.low if mean and mean.high is not None and mean.low is not None else 0
        return max(usual, -math.floor(math.log10(width))) if width > 0 else usual

    @property
    def period(self) -> str:
        """What totals are shown for."""
        return "a year" if self.period_hours is None else f"in {self.period_hours:,.6g} hours"

    def in_period(self, per_year: float) -> float:
        """The part of an amount a year, or of hours a year, that falls in the period."""
        return per_year * self.period_hours / self.hours_a_year if self.period_hours and self.hours_a_year else per_year
