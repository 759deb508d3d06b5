"""What `asse check` finds out about a study before it is run."""

from pydantic import BaseModel

from asse_cli.study.case_result import CaseResult, StoredState
from asse_cli.study.details import Cause


class Spread(BaseModel):
    mean: float
    std: float


class InputPreview(BaseModel):
    kind: str
    unit: str  # of `mean`
    mean: float  # of a series: over the rows of its file, before it is scaled, filled, aligned or filtered
    rows: int | None  # of a series, that hold a value
    mean_mw: float  # available from a plant; of a load, above the case's own demand; of outages, the Pmax lost; or 0


class Balance(BaseModel):
    """What the inputs add up to, in MW, outside any dark island."""

    case_demand: float  # as the case and its edits give it, before the load inputs scale it
    demand: Spread  # after they do
    renewable: Spread  # available from wind, solar and plant inputs
    net_load: Spread  # demand, less renewable power and injections
    generators_min: float
    generators_max: float
    share_below_min: float  # of the samples, in which the generators cannot come down to the net load and 2% losses
    share_above_max: float


class Trial(BaseModel):
    """A few samples, solved."""

    samples: int
    failed: int
    causes: list[Cause]


class Preview(BaseModel):
    case: str
    inputs: dict[str, InputPreview]
    rows: int | None  # of the series, once aligned and filtered
    outputs: int
    solves: int  # of the training and the validation
    balance: Balance
    base_case: CaseResult  # with every input at its mean
    trial: Trial
    estimated_seconds: float
    warnings: list[str]
    added_solves: int = 0  # roughly, for `precision`, the gates and the tails. `estimated_seconds` counts them
    most_seconds: float | None = None  # if the budget of solves is used up
    contingencies: int = 0  # each is solved on top of every validation sample. `estimated_seconds` counts that
    contingency_solves: int = 0
    stored_state: StoredState | None = None  # how closely the case as filed reproduces the solution in its file
    problem: str = "OPF"  # or power flow
    searched_flows: int = (
        0  # roughly, for `operation.max_risk`. The base case and the trial have the least-cost schedule
    )
