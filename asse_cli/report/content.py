"""What a page shows, as arrays. An unknown number is NaN."""

from dataclasses import dataclass, field
from typing import NamedTuple

from asse_cli.arrays import Floats, Ints
from asse_cli.report.diagram.content import Diagram
from asse_cli.report.hours import Hourly, LimitsByStep
from asse_cli.report.matrix import OutageMatrix
from asse_cli.report.summary import Summary

ROUGH = {"rough": True}  # marks an array that is only drawn, so that 16 bits a value are enough
METRIC_NAMES = ("e_val", "ksd", "wasserstein", "pinball_0.05", "pinball_0.95")


class Shown(NamedTuple):
    """A table of text."""

    title: str
    headers: list[str]
    rows: list[list[str]]
    labels: list[str | None]


@dataclass(frozen=True)
class Kind:
    """What some outputs have in common."""

    group: str
    title: str  # "Voltage"
    unit: str


@dataclass(frozen=True)
class Outputs:
    names: list[str]
    places: list[str]  # labels, such as "Abel (101)" or "bus 5"; empty for an output of the whole grid
    kinds: list[Kind]
    kind: Ints  # (outputs,): an index into `kinds`
    decimals: Ints  # (outputs,): how many are worth showing
    limits: Floats  # (outputs, 2)
    methods: list[str]  # the headline first, and mc last
    statistic_names: list[str]  # mean, std, then quantiles from the lowest
    statistics: Floats  # (methods, outputs, statistics, 3): the estimate and its 95% interval
    metrics: Floats  # (methods, outputs, metrics), in the order of METRIC_NAMES
    headline: int  # the output that the page opens with
    warnings: list[dict[str, str]]  # (outputs,), by statistic: why the headline method's interval cannot be trusted
    limited: Ints  # the outputs that have a risk of being at a limit or, in a power flow, past one
    limit_risks: Floats  # (limited, 2, 3): that risk at the lower and at the upper limit, and its 95% interval
    out_of_service: Ints  # the outputs of generators that never run
    hardly_moving: Ints  # the outputs whose e_val is no news

    def kind_of(self, output: int) -> Kind:
        return self.kinds[self.kind[output]]

    def statistic(self, output: int, name: str) -> Floats:
        """The headline method's estimate and interval."""
        return self.statistics[0, output, self.statistic_names.index(name)]


@dataclass(frozen=True)
class Distributions:
    """Of each method's values at the same solved samples."""

    split: str  # validation, or training if too few of those were solved; then only mc has values
    samples: int
    levels: Floats  # (knots,): from 0 to 1
    at_limits: Floats  # (methods, outputs, 2): the share of samples at the lower and at the upper limit
    quantiles: Floats = field(metadata=ROUGH)  # (methods, outputs, knots): of the other samples
    generators: Ints  # the outputs that are a generator's power
    generator_bounds: Floats  # (methods, generators, 2): the quantiles behind the low and up cost indices
    # In a power flow, (outputs, 2): the limits that it does not enforce, and the share of solves that reach a
    # generator's or pass any other.
    watched_limits: Floats | None = None
    watched_shares: Floats | None = None


@dataclass(frozen=True)
class Drivers:
    """The inputs that matter most to each output, the greatest first."""

    are_sobol: bool  # or else `first` is the squared correlation with the input's MW, and `total` is unknown
    inputs: Ints  # (outputs, few)
    first: Floats  # (outputs, few)
    total: Floats


@dataclass(frozen=True)
class Partition:
    """Training samples on the two inputs that matter most to an output, and the leaf of its tree that each is in."""

    output: int
    method: str
    leaves: int
    axes: list[str]  # the inputs' names and units
    points: Floats = field(metadata=ROUGH)  # (axes, samples)
    leaf: Ints  # (samples,): counted from 0, in the order of their mean output


@dataclass(frozen=True)
class Comparison:
    """Each method's values at a few validation samples, for the outputs that there is room for."""

    outputs: Ints
    values: Floats = field(metadata=ROUGH)  # (methods, outputs, samples)


@dataclass(frozen=True)
class Calendar:
    """The mean in each hour of a series, for the outputs that there is room for."""

    first_day: str  # 2012-01-01
    outputs: Ints
    values: Floats = field(metadata=ROUGH)  # (outputs, days · 24): NaN where it is zero, too
    is_zero: Ints  # (outputs, days · 3): a bit an hour, the first lowest. `values` is too rough to tell


@dataclass(frozen=True)
class Measurand:
    """What an output measures."""

    stem: str  # the output's name, less its piece of equipment
    family: str  # what `outputs` calls all of its kind
    title: str
    other_words: str  # that people search for it by
    noun: str  # the sort of equipment that it is about, if it is about no single piece
    order: int  # among equally good matches
    why_not: str | None  # if naming it in `outputs` is not enough to get it


class Apparatus(NamedTuple):
    """A bus, generator, branch or plant."""

    noun: str
    id: str  # its number, or a plant's name
    label: str
    buses: list[int]
    sort: str  # "transformer", or a plant's kind of input


@dataclass(frozen=True)
class Catalogue:
    """The run's outputs in their order, and then those that it lacks."""

    quantities: list[Measurand]
    pieces: list[Apparatus]
    entries: Ints  # (entries, 2): an index into `quantities`, and one into `pieces` from 1, or 0 for the whole grid


@dataclass(frozen=True)
class ShownResults:
    outputs: Outputs
    distributions: Distributions
    drivers: Drivers
    comparison: Comparison | None
    partitions: list[Partition]
    calendar: Calendar | None
    catalogue: Catalogue


@dataclass(frozen=True)
class InputSamples:
    names: list[str]
    units: list[str]
    independent: bool
    means: Floats  # (inputs,)
    spans: Floats  # (inputs, 2): the least and the greatest value
    histograms: Floats = field(metadata=ROUGH)  # (inputs, bins): the share of samples in equal bins over the span
    paired: Ints  # the inputs whose dependence is shown
    correlation: Floats  # (paired, paired): Spearman's
    points: Floats = field(metadata=ROUGH)  # (paired, samples)
    failed: Ints  # which of these samples have no solution


@dataclass(frozen=True)
class Curve:
    """One figure at each point of a sweep."""

    topic: str  # risk, statistic, error or time
    of: str  # the name of the risk or the output
    label: str
    quantity: str  # what is measured, such as "Mean"
    unit: str
    methods: list[str]
    values: Floats  # (methods, points, 3): the median over the seeds, and the span of their values and intervals
    quoted: Floats  # (points, 3): the same, of each run's headline method
    is_doubtful: list[bool]  # (points,): one of those intervals cannot be trusted


@dataclass(frozen=True)
class Sweep:
    keys: list[str]  # those that were varied; `seed` only if it is the only one
    is_quantity: list[bool]  # (keys,): or else its values are names, even if they are numbers
    points: list[list[float | str]]  # each combination's value of each key
    runs: int
    seeds: int
    curves: list[Curve]


@dataclass(frozen=True)
class Content:
    summary: Summary
    config: str  # as YAML
    risk_labels: dict[str, str]  # of the config's events, and of single limits
    outages: dict[str, str]  # each such input, in words
    set_points: Shown | None  # of a schedule
    inputs: InputSamples
    results: ShownResults | None  # None if nothing was solved
    sweep: Sweep | None
    diagram: Diagram | None  # None if nothing was solved
    hourly: Hourly | None
    limits_by_step: LimitsByStep | None
    matrix: OutageMatrix | None
