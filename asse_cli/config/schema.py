"""The keys of a study's config, with their defaults. `inputs`, `dependence` and `history` are in `inputs.py`."""

from typing import Annotated, Any, Literal, Self, TypeAlias, TypeVar

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from asse_cli.config.backends import BackendName
from asse_cli.config.conditions import parse_condition
from asse_cli.config.contingencies import ContingenciesSpec
from asse_cli.config.data import DataSpec, DataSpecs
from asse_cli.config.edits import EditSpec
from asse_cli.config.inputs import Uncertainty
from asse_cli.config.operation import OperationSpec
from asse_cli.config.precision import PrecisionSpec, Tolerance
from asse_cli.config.section import AnyCase, Integer, Number, Section, Share
from asse_cli.config.tagged import refuse
from asse_cli.errors import suggest
from asse_cli.grid.data import SCHEDULE
from asse_cli.grid.readers import file_formats
from asse_cli.surrogate.methods import METHODS

MAX_SAMPLES = 10_000_000
MAX_EVALUATIONS = 100_000_000
MAX_DEGREE = 20

Item = TypeVar("Item")


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _as_range(value: Any) -> Any:
    ends = _as_list(value)
    if len(ends) not in (1, 2):
        raise ValueError("expected one number, or [lowest, highest]")
    return ends[0], ends[-1]


def _ascending(ends: tuple[float, float]) -> tuple[float, float]:
    if ends[0] > ends[1]:
        raise ValueError(f"give the lower end first: [{ends[1]}, {ends[0]}]")
    return ends


def _unique(items: list[Item]) -> list[Item]:
    return list(dict.fromkeys(items))


def _method(name: str) -> str:
    if name not in METHODS:
        raise ValueError(f"expected one of {', '.join(METHODS)}, not {name}{suggest(name, METHODS)}")
    return name


Range: TypeAlias = Annotated[tuple[Item, Item], BeforeValidator(_as_range), AfterValidator(_ascending)]
Several: TypeAlias = Annotated[list[Item], BeforeValidator(_as_list), AfterValidator(_unique)]
MethodName: TypeAlias = Annotated[
    str, AnyCase, AfterValidator(_method), Field(json_schema_extra=lambda schema: schema.update(enum=list(METHODS)))
]
Count = Annotated[Integer, Field(ge=0, le=MAX_SAMPLES)]
Positive = Annotated[Number, Field(gt=0)]
Level = Annotated[Number, Field(gt=0, lt=1)]
MinSamples = Annotated[Integer, Field(ge=2, description="The fewest samples on which a node gets an expansion")]
Degree = Annotated[Range[Annotated[Integer, Field(ge=1, le=MAX_DEGREE)]], Field(description="The degrees to try")]
QNorm = Annotated[Range[Annotated[Number, Field(gt=0, le=1)]], Field(description="The truncation norms to try")]
Threshold = Annotated[Number, Field(ge=0, description="A leaf is split while its score is above this")]
MaxSplits = Annotated[Integer, Field(ge=0, le=100_000)]
Folds = Annotated[Integer, Field(ge=2, le=100, description="Of cross-validation")]


class NetworkSpec(Section):
    case: str = Field(min_length=1, description=f"A PYPOWER built-in, or the path of {file_formats()}")
    objective: Annotated[Literal["cost", "loss"], AnyCase] = "cost"
    cost_curve: Annotated[list[Number], Field(min_length=3, max_length=3)] | None = Field(
        None, description="One curve (c2, c1, c0) for every generator, in place of the case's"
    )
    curtailment: bool = Field(False, description="Let the OPF spill a share of each wind, solar and plant input")
    shedding_price: Positive | None = Field(None, description="$/MWh at which the OPF may shed load")
    data: DataSpecs | None = Field(None, description="Tables joined to the case: names, limits, outage rates and more")
    edit: list[EditSpec] | None = Field(None, description="Changes to the case, applied in order")
    soft_limits: bool | None = Field(
        None,
        description="Voltage, rating and angle limits give way where nothing else, shedding included, can meet them",
    )

    @property
    def tables(self) -> dict[str, DataSpec]:
        """Those of `data`, by matrix."""
        return {matrix: spec for matrix, spec in self.data or () if spec}

    @field_validator("cost_curve")
    @classmethod
    def _convex(cls, curve: list[float] | None) -> list[float] | None:
        if curve and curve[0] < 0:
            raise ValueError("c2, the first of (c2, c1, c0), must not be negative")
        return curve

    @model_validator(mode="after")
    def _shedding_needs_costs(self) -> Self:
        if self.shedding_price is not None and self.objective == "loss":
            raise ValueError("shedding_price has no meaning under `objective: loss`. Remove it, or minimise cost")
        return self


class SamplesSpec(Section):
    train: Count = Field(500, description="Solves to fit on. By default none, if nothing is fitted")
    validation: Count = Field(1000, description="Solves that are predicted by fits that never saw them")
    design: Annotated[Literal["lhs", "sobol", "random"], AnyCase] = Field("lhs", description="Of the training samples")
    validation_design: Annotated[Literal["sobol", "random"], AnyCase] | None = Field(
        None, description="By default sobol: independent replicates of scrambled Sobol' points"
    )
    cross_fit: bool | None = Field(
        None, description="Whether validation samples may train too, in folds. By default, unless `train` is given"
    )
    by_name: bool | None = Field(None, description="Draw each input from a stream of its own, as `asse compare` does")
    repeat_steps: bool | None = Field(None, description="Use the steps of a series again, as with outages or errors")

    @property
    def is_stratified(self) -> bool:
        return self.validation_design != "random"


class SolverSpec(Section):
    backend: Annotated[BackendName, AnyCase] = "native"
    workers: Annotated[Literal["auto"] | int, AnyCase] = Field("auto", description="Cores to use")
    audit: Count = Field(2, description="Solved samples, and failed ones, that PYPOWER solves again")
    scheduler: str | None = Field(None, min_length=1, description="A Dask scheduler's address, or local")

    @field_validator("workers", mode="before")
    @classmethod
    def _count_or_auto(cls, workers: Any) -> Any:
        if str(workers).strip().lower() != "auto" and not (type(workers) is int and 1 <= workers <= 1024):
            raise ValueError(f"expected auto or a whole number from 1 to 1024, not {workers}")
        return workers


class Enrichment(Section):
    target: Positive = Field(1e-4, description="The e_asse that every output should reach")
    step: Annotated[Count, Field(ge=1)] = Field(100, description="Samples added in each round")
    max_train: Count = Field(2000, description="The most training samples, over all rounds")


class MethodOptions(Section):
    min_samples: MinSamples | None = None
    degree: Degree | None = None
    q_norm: QNorm | None = None
    threshold: Threshold | None = None
    max_splits: MaxSplits | None = None
    folds: Folds | None = None


class FitSpec(Section):
    methods: Several[MethodName] = Field(
        ["asse-grad"], description="The first gives the headline; none means Monte Carlo only"
    )
    min_samples: MinSamples = 24
    degree: Degree = (1, 3)
    q_norm: QNorm = (0.5, 0.8)
    threshold: Threshold = 1e-5
    max_splits: MaxSplits = 1000
    folds: Folds = 5
    options: dict[MethodName, MethodOptions] = Field({}, description="Overrides for one method")
    enrich: Enrichment | None = None

    def settings(self, method: str) -> dict[str, Any]:
        """The keys of `MethodOptions`, as they apply to one method."""
        overrides = self.options.get(method, MethodOptions()).model_dump(exclude_none=True)
        return self.model_dump(include=set(MethodOptions.model_fields)) | overrides


class EvaluateSpec(Section):
    samples: Integer = Field(100_000, ge=100, le=MAX_EVALUATIONS, description="Evaluations of each surrogate")
    quantiles: Several[Level] = Field([0.05, 0.5, 0.95], description="Estimated for every output")
    bounds: Range[Level] = Field((0.05, 0.95), description="The quantiles behind the low and up cost indices")

    @property
    def levels(self) -> list[float]:
        """Every quantile that is estimated."""
        return sorted({*self.quantiles, *self.bounds})


class ChecksSpec(Section):
    max_failed: Share | None = Field(0.05, description="The largest share of samples with no solution")
    max_e_val: Positive | None = Field(None, description="The largest validation error of the first method")
    max_outside: Share | None = Field(None, description="The largest share of points outside the training domain")
    max_risk: dict[str, Share] | None = Field(None, description="The largest probability of each named risk")
    covers_next_h: Annotated[Number, Field(ge=0, le=1e6)] | None = Field(
        None, description="The hours past the present that the series must reach"
    )


def _event(text: str) -> str:
    parse_condition(text)
    return text


class AreaTotal(Section):
    area: Annotated[Several[Integer], Field(min_length=1)]


def _total(value: Any) -> Any:
    """Choose the form here, so that a mistake in one is not also reported as a failure to be the other."""
    return AreaTotal.model_validate(value) if isinstance(value, dict) else _as_list(value)


Total = Annotated[Annotated[list[str], Field(min_length=1)] | AreaTotal, BeforeValidator(_total)]


class Config(Uncertainty):
    seed: Integer = Field(1, ge=0, lt=2**63)
    network: NetworkSpec
    samples: SamplesSpec = SamplesSpec()
    solver: SolverSpec = SolverSpec()
    outputs: Several[Annotated[str, AnyCase]] = Field(["pg", "loss", "cost"], description="Groups, names, or all")
    totals: dict[str, Total] = Field({}, description="An area's generation, or a signed sum of outputs")
    events: dict[str, Annotated[str, AfterValidator(_event)]] = Field(
        {}, description='Such as "vm_12 > 1.05 or vm_12 < 0.95"'
    )
    fit: FitSpec = FitSpec()
    evaluate: EvaluateSpec = EvaluateSpec()
    checks: ChecksSpec = ChecksSpec()
    precision: PrecisionSpec | None = None
    alternatives: dict[str, dict[str, Any] | None] | None = Field(
        None, exclude=True, description="For `asse compare`: each is merged over the study. The first is the reference"
    )
    operation: OperationSpec | None = None
    contingencies: ContingenciesSpec | None = None

    @property
    def flow(self) -> OperationSpec | None:
        """`operation`, if each sample is a power flow under a schedule."""
        return self.operation if self.operation and self.operation.mode == "schedule" else None

    @property
    def problem_name(self) -> str:
        return "power flow" if self.flow else "OPF"

    @property
    def tables(self) -> dict[str, DataSpec]:
        """Those of `network.data`, and that of the schedule."""
        schedule = self.flow and self.flow.schedule
        return self.network.tables | ({SCHEDULE: schedule} if isinstance(schedule, DataSpec) else {})

    @property
    def solves_every_step(self) -> bool:
        """Then `samples` and `fit` have no say: nothing is drawn from the series, and nothing needs a surrogate."""
        return self.history.mode == "all"

    @property
    def is_by_step(self) -> bool:
        """Then `samples`, `fit`, `precision` and `checks` apply to each step."""
        return self.history.mode == "each"

    @property
    def methods(self) -> list[str]:
        """Those that are fitted."""
        return [] if self.solves_every_step or not self.numeric_inputs else self.fit.methods

    @property
    def targets(self) -> dict[str, Tolerance]:
        return self.precision.targets if self.precision else {}

    @property
    def event_outputs(self) -> list[str]:
        return sorted(
            {each.output for text in self.events.values() for clause in parse_condition(text) for each in clause}
        )

    @field_validator("outputs")
    @classmethod
    def _some_output(cls, outputs: list[str]) -> list[str]:
        if not outputs:
            raise ValueError("name at least one output, such as [pg, loss, cost]")
        return outputs

    @model_validator(mode="after")
    def _steps(self) -> Self:
        """Solving a step costs less than fitting it, so by default nothing is fitted."""
        if not self.is_by_step:
            return self
        if not any(spec.series for spec in self.inputs.values()):
            raise ValueError("`history.mode: each` studies each step of a series, but no input has a `series`")
        if self.fit.enrich:
            refuse((("fit", "enrich"), "cannot add samples under `history.mode: each`. Raise samples.train instead"))
        if self.history.hours_per_year:
            refuse((("history", "hours_per_year"), "has no effect: under `mode: each` there are no amounts a year"))
        trains = "train" in self.samples.model_fields_set and self.samples.train
        if "methods" not in self.fit.model_fields_set and not trains:
            self.__dict__["fit"] = self.fit.model_copy(update={"methods": []})
        return self

    @model_validator(mode="after")
    def _default_training(self) -> Self:
        """The saved config has the outcome, since there every key is given."""
        if "train" not in self.samples.model_fields_set:
            fits = self.fit.methods and self.numeric_inputs
            changes = {"cross_fit": self.samples.cross_fit is not False} if fits else {"train": 0}
            self.__dict__["samples"] = self.samples.model_copy(update=changes)
        return self

    @model_validator(mode="after")
    def _default_outputs(self) -> Self:
        if self.flow and "outputs" not in self.model_fields_set:
            self.__dict__["outputs"] = [*self.outputs, "extremes"]  # how far voltages and loadings go
        return self

    @model_validator(mode="after")
    def _enough_samples(self) -> Self:
        if self.solves_every_step:
            if not any(spec.series for spec in self.inputs.values()):
                raise ValueError("`history.mode: all` solves each step of a series, but no input has a `series`")
            return self
        if self.methods and self.samples.train < 2:
            raise ValueError("a fit needs samples.train of at least 2. Raise it, or set `fit.methods: []`")
        if self.precision and self.precision.targets and self.samples.validation < 2:
            raise ValueError(
                "`precision` starts from the validation samples. Raise samples.validation, or leave it out"
            )
        if self.contingencies and self.samples.validation < 2:
            raise ValueError("`contingencies` are solved on the validation samples. Raise samples.validation")
        if not self.methods and self.samples.validation < 2:
            raise ValueError("plain Monte Carlo (`fit.methods: []`) needs samples.validation of at least 2")
        return self
