"""What a comparison found: `comparison.json`."""

from pydantic import BaseModel

from asse_cli.study.details import TargetOutcome

PROBABILITY, HOURS = "probability", "hours_per_year"  # the statistics of a risk


class Change(BaseModel):
    """A figure of one alternative, and its difference from another's. `low` and `high` are the latter's interval."""

    alternative: str
    output: str
    statistic: str
    value: float | None
    difference: float | None
    low: float | None
    high: float | None
    unit: str
    label: str | None
    value_low: float | None
    value_high: float | None
    title: str = ""  # of an output
    is_new: bool = False  # of a congested branch: the reference lacks it, or its rating

    @property
    def is_real(self) -> bool:
        """Whether the interval leaves out 0."""
        return self.low is not None and self.high is not None and (self.low > 0 or self.high < 0)


class Ranked(Change):
    """Its difference is from the best, and its `annual_cost` is included."""

    annual_cost: float
    unsolved: int  # validation samples
    unsolved_here_alone: int  # of those, that the reference solves
    unsolved_in_reference_alone: int
    against_reference: Change
    folder: str = ""  # its run directory, within the comparison's
    changes: str = ""  # what the config says of it, as YAML
    assumptions: dict[str, str] = {}  # in words, by topic, where the alternatives differ


class ComparisonSummary(BaseModel):
    trusted: bool = True
    problems: list[str]
    risks_above_limits: list[str] = []
    notes: list[str]
    case: str
    inputs: list[str]  # what is uncertain in any alternative
    assumptions: dict[str, str] = {}  # in words, by topic, where all alternatives agree
    reference: str
    samples: int  # of each alternative, before any were added
    added: int  # to each, for `precision` or for a rare event
    solves: int  # in all
    is_exact: bool  # every step of the series was solved, and nothing was drawn
    hours_a_year: float
    period: str  # what the amounts in `ranking` and `changes` are for: "a year", "in 24 hours" or "an hour"
    ranking: list[Ranked]  # the best first
    changes: list[Change]  # from the reference, of the figures for the whole grid and its plants
    newly_congested: list[Change]  # branches that are seldom at their rating in the reference, and often here
    relieved: list[Change]
    precision: dict[str, dict[str, TargetOutcome]]  # by alternative and target
