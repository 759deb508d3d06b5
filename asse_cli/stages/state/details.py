"""What each stage found, as the manifest keeps it. `checks` are applied to these, so no table need be read."""

from pydantic import BaseModel

from asse_cli.report.summary import Advice, Audit, Cause, EnrichmentOutcome


class Details(BaseModel):
    notes: list[str] = []  # what a reader of the results should know

    @property
    def headline(self) -> str:
        """What was done, in a few words."""
        return "done"


class SampleDetails(Details):
    train: int  # before enrichment
    validation: int
    rounds: list[int]  # the size of each round of enrichment, from round 1

    @property
    def headline(self) -> str:
        return f"{self.train + sum(self.rounds):,} training and {self.validation:,} validation samples"


class SolveDetails(Details):
    solved: int
    infeasible: int
    not_converged: int
    reused: int  # samples whose solves were already there
    seconds_per_solve: float  # on one core
    causes: list[Cause]  # the most common
    audit: Audit

    @property
    def failed(self) -> int:
        return self.infeasible + self.not_converged

    @property
    def total(self) -> int:
        return self.solved + self.failed

    @property
    def headline(self) -> str:
        reused = f", {self.reused:,} of them from before" if self.reused else ""
        return f"{self.solved:,} solved and {self.failed:,} failed{reused}"


class FitDetails(Details):
    methods: list[str]  # those that were fitted
    train: int  # solved samples that they were fitted on
    phase_seconds: dict[str, dict[str, float]]  # by method, on one core; "fit" is the whole
    enrichment: EnrichmentOutcome | None = None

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
    hours_a_year: float | None  # under `history.mode: all`


class ReportDetails(Details):
    sources: dict[str, str]  # a digest of each thing that the report shows besides the results of the stages
