"""All that is estimated of one output, whichever estimator does it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol, Self

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.config.schema import EvaluateSpec
from asse_cli.estimation.estimates import UNSEEN, Estimate, Figures, count_of, ratio
from asse_cli.estimation.risks import Risk, Thresholds
from asse_cli.estimation.sobol import SobolIndices
from asse_cli.outputs.events import NO_SOLUTION, Event
from asse_cli.outputs.output import Output, OutputBlock

# Of an output's resolution: how far the solver's barrier may hold it from a limit, and its tolerance move any output.
BARRIER_NOISE, NOISE = 0.1, 0.01
FEW_MOVES = 30  # solves in which an output leaves its limit. With fewer, they may not show how far it can go


class Estimator(Protocol):
    """Estimates of a block of outputs, with their 95% intervals."""

    def mean(self) -> Estimate: ...

    def variance(self) -> Estimate: ...

    def cvar(self, level: float) -> Estimate: ...

    def quantiles(self, levels: Sequence[float]) -> list[Estimate]: ...


class RiskEstimator(Estimator, Protocol):
    def of_rows(self, rows: Ints) -> "RiskEstimator":
        """For these outputs of the block, each as often as it is named."""
        ...

    def risk(self, event: Thresholds) -> Risk: ...


@dataclass(frozen=True)
class RequestedStatistics:
    levels: Sequence[float]  # of the quantiles
    cvar_level: float
    events: Mapping[Output, Sequence[Event]]

    @classmethod
    def of(cls, spec: EvaluateSpec, events: Iterable[Event]) -> Self:
        by_output: dict[Output, list[Event]] = {}
        for event in events:
            by_output.setdefault(event.output, []).append(event)
        return cls(spec.levels, spec.bounds[1], by_output)


@dataclass(frozen=True)
class OutputEstimates:
    output: Output
    statistics: dict[str, Estimate]
    risks: dict[str, Risk]
    metrics: dict[str, float] = field(default_factory=dict)  # a surrogate's errors
    sobol: SobolIndices | None = None
    plain_solves: tuple[float, float] | None = None  # random ones for intervals as narrow: of the mean, of the bounds
    skipped: int = 0  # solved validation samples in which it has no value, as a dark bus has no voltage


@dataclass(frozen=True)
class MethodEstimates:
    method: str
    outputs: Sequence[OutputEstimates]
    risks: dict[str, Risk] = field(default_factory=dict)
    cost_indices: Floats | None = None  # (2, indices): as estimated, and from the validation samples alone
    hours_a_year: float = np.nan  # a forecast has none
    seconds: float = 0.0  # of processor time

    @property
    def solved_share(self) -> float:
        return 1 - self.risks[NO_SOLUTION].among_solved.value


def quantile_name(level: float) -> str:
    return f"q{level!r}"


def noise_of(output: Output | OutputBlock, mean: Figures = np.nan) -> Figures:
    """No interval is narrower. Values at a limit are exact, so a `mean` that is very near one has less noise."""
    noise = output.resolution * np.where(np.isfinite(output.lower) | np.isfinite(output.upper), BARRIER_NOISE, NOISE)
    distance = np.minimum(mean - output.lower, output.upper - mean)
    return np.where(distance > 0, np.minimum(noise, NOISE * distance), noise)


def estimate(
    block: OutputBlock, requested: RequestedStatistics, estimator: RiskEstimator, solved: Floats | None = None
) -> list[OutputEstimates]:
    """`solved` has the outputs at unweighted solves, if there are any."""
    statistics = statistics_of(block, requested, estimator, solved)
    found = [OutputEstimates(output, own, {}) for output, own in zip(block.outputs, statistics, strict=True)]
    if asked := [(row, event) for row, each in enumerate(block.outputs) for event in requested.events.get(each, ())]:
        rows, events = zip(*asked, strict=True)
        risks = estimator.of_rows(np.array(rows)).risk(Thresholds.of(events)).by_event()
        for row, event, risk in zip(rows, events, risks, strict=True):
            found[row].risks[event.name] = risk
    return found


def with_metrics(found: list[OutputEstimates], metrics: Mapping[str, Floats]) -> list[OutputEstimates]:
    for name, values in metrics.items():
        for each, value in zip(found, values.tolist(), strict=True):
            each.metrics[name] = value
    return found


def statistics_of(
    block: OutputBlock, requested: RequestedStatistics, estimator: Estimator, solved: Floats | None = None
) -> list[dict[str, Estimate]]:
    """The solver's noise is allowed for, and the outputs' limits are respected."""
    noise, levels, cvar = noise_of(block), requested.levels, f"cvar{requested.cvar_level!r}"
    tails = {cvar: estimator.cvar(requested.cvar_level)} if any(each.is_cost for each in block.outputs) else {}
    tails |= zip(map(quantile_name, levels), estimator.quantiles(levels), strict=True)
    span = np.nan_to_num(block.upper - block.lower, posinf=0)
    mean, unseen = estimator.mean(), 0.0 if solved is None else _unseen_moves(block, solved)
    statistics = {
        "mean": mean.at_least(np.maximum(noise_of(block, mean.value), unseen * span)).within(block.least, block.most),
        "variance": estimator.variance().at_least(np.maximum(noise**2, unseen * span**2)).within(0, np.inf),
        **{name: found.at_least(noise).within(block.least, block.most) for name, found in tails.items()},
    }
    return [
        {name: one for name, one in zip(statistics, own, strict=True) if name != cvar or output.is_cost}
        for output, *own in zip(block.outputs, *(each.by_output() for each in statistics.values()), strict=True)
    ]


def _unseen_moves(block: OutputBlock, solved: Floats) -> Floats:
    """For an output that nearly always sits at a limit: the chance of a move further than any that was seen."""
    count = count_of(solved)
    moves = count - np.maximum(*((solved == limit[:, None]).sum(axis=1) for limit in (block.lower, block.upper)))
    return np.where(moves < np.minimum(FEW_MOVES, count / 2), ratio(UNSEEN, count) / (1 + moves), 0.0)
