"""All that is estimated of one output, whichever estimator does it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol, Self

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.config.schema import EvaluateSpec
from asse_cli.estimation.estimates import Estimate
from asse_cli.estimation.risks import Risk
from asse_cli.estimation.sobol import SobolIndices
from asse_cli.outputs.events import NO_SOLUTION, Event
from asse_cli.outputs.output import Output

NOISE = 0.1  # of an output's resolution: how far the solver's tolerance may move it. No interval is narrower


class Estimator(Protocol):
    """Estimates of one output, with their 95% intervals."""

    def mean(self) -> Estimate: ...

    def variance(self) -> Estimate: ...

    def cvar(self, level: float) -> Estimate: ...

    def quantiles(self, levels: Sequence[float]) -> list[Estimate]: ...

    def risk(self, event: Event) -> Risk: ...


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
    seconds: float = 0.0


@dataclass(frozen=True)
class MethodEstimates:
    method: str
    outputs: Sequence[OutputEstimates]
    risks: dict[str, Risk] = field(default_factory=dict)
    cost_indices: Floats | None = None  # (2, indices): as estimated, and from the validation samples alone
    hours_a_year: float = np.nan  # known when every step of a series was solved

    @property
    def solved_share(self) -> float:
        return 1 - self.risks[NO_SOLUTION].among_solved.value


def quantile_name(level: float) -> str:
    return f"q{level!r}"


def estimate(output: Output, requested: RequestedStatistics, estimator: Estimator) -> OutputEstimates:
    """The solver's noise is allowed for, and the output's limits are respected."""
    noise, levels = NOISE * output.resolution, requested.levels
    tails = {f"cvar{requested.cvar_level!r}": estimator.cvar(requested.cvar_level)} if output.is_cost else {}
    tails |= zip(map(quantile_name, levels), estimator.quantiles(levels), strict=True)
    statistics = {
        "mean": estimator.mean().at_least(noise).within(output.lower, output.upper),
        "variance": estimator.variance().at_least(noise**2).within(0, np.inf),
        **{name: found.at_least(noise).within(output.lower, output.upper) for name, found in tails.items()},
    }
    risks = {event.name: estimator.risk(event) for event in requested.events.get(output, ())}
    return OutputEstimates(output, statistics, risks)
