"""What each stage found. `checks` are applied to these, so no table need be read."""

from typing import Literal, TypeVar

from pydantic import BaseModel

from asse_cli.estimation.step_checks import of_worst_step
from asse_cli.solvers.audit_result import Audit
from asse_cli.study.schedule_details import ScheduleDetails

Found = TypeVar("Found", bound="Details")

NONE_FOUND = "the search found no sample"  # how the warning opens on a figure that a rare event could move
OUTCOMES = {
    "target_met": "the target was met",
    "stalled": "progress stalled short of the target",
    "budget_spent": "the budget of samples ended short of the target",
    "unfinished": "it is unfinished, because only `asse run` adds samples",
}


class Cause(BaseModel):
    cause: str
    samples: int
    example: str


class EnrichmentOutcome(BaseModel):
    outcome: Literal["target_met", "stalled", "budget_spent", "unfinished"]
    rounds: list[int]  # the sizes of the rounds that the fit used, and of the one that it wants if it is unfinished
    e_asse: list[float]  # of the worst output, after each round from round 0

    @property
    def sentence(self) -> str:
        added, worst = sum(self.rounds[: len(self.e_asse) - 1]), self.e_asse[-1]
        return f"Enrichment added {added:,} samples: {OUTCOMES[self.outcome]}. The worst e_asse is {worst:.2g}."


class Advice(BaseModel):
    """What plain Monte Carlo would need for intervals as narrow as the first method's, on the median output."""

    solves_for_means: int
    solves_for_quantiles: int
    monte_carlo_seconds: float  # on one core, for the larger of the two
    surrogate_seconds: float  # on one core: all solves and sensitivities, the fit, its evaluation and its indices

    @property
    def sentence(self) -> str:
        quicker, slower = sorted([self.monte_carlo_seconds, self.surrogate_seconds])
        if slower < max(1.5 * quicker, quicker + 1):  # not worth changing a config for
            verdict = "There is little to choose between them."
        elif self.monte_carlo_seconds < self.surrogate_seconds:
            verdict = (
                "Solving would have been cheaper than fitting: set `fit.methods: []` and raise samples.validation."
            )
        else:
            verdict = "The surrogate paid for itself."
        return (
            f"For the same precision, plain Monte Carlo would need about {self.solves_for_means:,} solves for the "
            f"means and {self.solves_for_quantiles:,} for the bounds: {self.monte_carlo_seconds:,.1f} s on one core, "
            f"against {self.surrogate_seconds:,.1f} s here. {verdict}"
        )


class TargetOutcome(BaseModel):
    """A target of `precision`."""

    value: float
    half_width: float | None  # of the value's 95% interval
    wanted: float  # the half-width that was asked for
    met: bool
    warning: str | None  # why the interval cannot be trusted
    step: str | None = None  # under `history.mode: each`: the worst, which these figures are of


class SeriesEnd(BaseModel):
    source: str  # the file that ends first
    time: str  # ISO 8601, with its offset if that is known


class ReliabilityDetails(BaseModel):
    hours_a_year: float  # behind `lole_h` and `eens_mwh`
    is_annual: bool  # the samples stand for a whole year, so those two are the headline
    period_hours: float | None  # or else for a series of this length, if there is one
    unsolved: str | None  # why samples with no solution leave the indices in doubt


class ContingencyDetails(BaseModel):
    """The solves of the validation samples under each contingency."""

    count: int
    rating: str  # which ratings apply after one
    set_apart: list[str]  # they split the grid, and are no part of the risks `n1_*`
    solves: int
    failed: int
    softened: int  # solves in which limits gave way
    reused: int
    seconds_per_solve: float  # on one core
    causes: list[Cause]  # the most common
    audit: Audit


class Details(BaseModel):
    notes: list[str] = []  # what a reader of the results should know
    when: str | None = None  # the time, in those of one step under `history.mode: each`

    @property
    def headline(self) -> str:
        """What was done, in a few words."""
        return "done"


class SampleDetails(Details):
    train: int  # before enrichment
    validation: int
    rounds: list[int]  # the size of each round of enrichment, from round 1
    steps: int | None = None  # under `history.mode: each`. The counts are then of all steps together
    series_end: SeriesEnd | None = None

    @property
    def headline(self) -> str:
        over = f", over {self.steps:,} steps" if self.steps else ""
        return f"{self.train + sum(self.rounds):,} training and {self.validation:,} validation samples{over}"


class SolveDetails(Details):
    solved: int
    infeasible: int
    not_converged: int
    reused: int  # samples whose solves were already there
    sensitivity_seconds: float = 0.0  # on one core, in all
    seconds_per_solve: float  # on one core
    causes: list[Cause]  # the most common
    audit: Audit
    contingencies: ContingencyDetails | None = None
    operation: ScheduleDetails | None = None  # of a power flow. With steps: that of the riskiest
    steps: list["SolveDetails"] = []  # under `history.mode: each`

    @property
    def risks_above(self) -> list[str]:
        """By `operation.max_risk`."""
        lines = self.operation.risks_above if self.operation else []
        if lines and (unmet := [str(each.when) for each in self.by_risk if each.risks_above]):
            return [of_worst_step(lines[0], unmet)]
        return lines

    @property
    def by_risk(self) -> list["SolveDetails"]:
        """The steps, from that whose schedule has the greatest risk."""
        return sorted(self.steps, key=lambda each: -each.operation.risk_bound if each.operation else 0)

    @property
    def failed(self) -> int:
        return self.infeasible + self.not_converged

    @property
    def total(self) -> int:
        return self.solved + self.failed

    @property
    def with_contingencies(self) -> int:
        """All solves."""
        return self.total + (self.contingencies.solves if self.contingencies else 0)

    @property
    def headline(self) -> str:
        reused = f", {self.reused:,} of them from before" if self.reused else ""
        more = f"; {self.contingencies.solves:,} more under contingencies" if self.contingencies else ""
        return f"{self.solved:,} solved and {self.failed:,} failed{reused}{more}"


class FitDetails(Details):
    methods: list[str]  # those that were fitted
    train: int  # solved samples that they were fitted on
    phase_seconds: dict[str, dict[str, float]]  # by method, on one core; "fit" is the whole
    enrichment: EnrichmentOutcome | None = None
    steps: list["FitDetails"] = []  # under `history.mode: each`, if anything is to be fitted

    @property
    def headline(self) -> str:
        return f"{', '.join(self.methods)} on {self.train:,} solves" if self.methods else "nothing to fit"


class EvaluateDetails(Details):
    method: str | None  # of the headline; None if nothing was solved
    is_validated: bool  # a surrogate was compared with solves
    poorly_fitted: list[str]  # outputs, worst first
    worst_e_val: dict[str, float]  # of the few worst outputs, whether poor or not
    evaluation_seconds: dict[str, float]  # by method, on one core
    sobol_definition: str | None
    advice: Advice | None
    hours_a_year: float | None  # behind the amounts a year, if there are any
    tail_solves: int = 0
    precision: dict[str, TargetOutcome] = {}
    reliability: ReliabilityDetails | None = None
    steps: list["EvaluateDetails"] = []  # under `history.mode: each`

    @property
    def headline(self) -> str:
        return f"{self.tail_solves:,} more solves, for the tails and the precision" if self.tail_solves else "done"
