"""`summary.json`: a run's answers and how far they can be trusted, for scripts."""

from typing import Literal

from pydantic import BaseModel


class Interval(BaseModel):
    """An estimate and its 95% interval."""

    value: float
    low: float | None
    high: float | None


class RiskSummary(BaseModel):
    among_solved: Interval
    with_failures: Interval  # among all samples, with each failed one counted as a hit
    hours_per_year: float | None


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


class Cause(BaseModel):
    cause: str
    samples: int
    example: str


class SampleCounts(BaseModel):
    train: int  # with enrichment
    validation: int
    solved: int
    failed: int
    infeasible: int
    not_converged: int
    failed_share: float
    causes: list[Cause]  # the most common


class Audit(BaseModel):
    """PYPOWER's second opinion on a few samples."""

    samples: int = 0
    max_difference: float | None = None  # of the objective, relative
    disagrees: bool = False
    checked_nothing: bool = False  # although an audit was asked for
    failed: bool = False  # by a fault in asse, which makes the run untrusted
    note: str


class EnrichmentOutcome(BaseModel):
    outcome: Literal["target_met", "stalled", "budget_spent", "unfinished"]
    rounds: list[int]  # the sizes of the rounds that the fit used, and of the one that it wants if it is unfinished
    e_asse: list[float]  # of the worst output, after each round from round 0


class Advice(BaseModel):
    """What plain Monte Carlo would need for intervals as narrow as the first method's, on the median output."""

    solves_for_means: int
    solves_for_quantiles: int
    monte_carlo_seconds: float  # on one core, for the larger of the two
    surrogate_seconds: float  # on one core: all solves, the fit and its evaluation

    @property
    def sentence(self) -> str:
        verdict = (
            "Solving would have been cheaper than fitting: set `fit.methods: []` and raise samples.validation."
            if self.monte_carlo_seconds < self.surrogate_seconds
            else "The surrogate paid for itself."
        )
        return (
            f"For the same precision, plain Monte Carlo would need about {self.solves_for_means:,} solves for the "
            f"means and {self.solves_for_quantiles:,} for the bounds: {self.monte_carlo_seconds:,.1f} s on one core, "
            f"against {self.surrogate_seconds:,.1f} s here. {verdict}"
        )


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
    hours_a_year: float | None  # under `history.mode: all`: the hours that the steps stand for
    poorly_fitted: list[str]
    enrichment: EnrichmentOutcome | None
    advice: Advice | None
    sobol_definition: str | None
    seconds: dict[str, float]  # of each stage before the report, by the clock
    phase_seconds: dict[str, dict[str, float]]  # by method, on one core
    versions: dict[str, str]
    extra_decimals: dict[str, int] = {}  # by unit: how many more are worth showing than on a transmission grid
    period_hours: float | None = None  # under `history.mode: all`: the hours of the study, if not a whole year

    def decimals(self, unit: str, usual: int) -> int:
        return usual + self.extra_decimals.get(unit, 0)

    @property
    def period(self) -> str:
        """What totals are shown for."""
        return "a year" if self.period_hours is None else f"in {self.period_hours:,.6g} hours"

    def in_period(self, per_year: float) -> float:
        """The part of an amount a year, or of hours a year, that falls in the period."""
        return per_year * self.period_hours / self.hours_a_year if self.period_hours and self.hours_a_year else per_year
