"""All that is estimated of one output, whichever estimator does it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol, Self

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.config.schema import EvaluateSpec
from asse_cli.estimation.estimates import UNSEEN, Estimate, known
from asse_cli.estimation.risks import Risk
from asse_cli.estimation.sobol import SobolIndices
from asse_cli.outputs.events import NO_SOLUTION, Event
from asse_cli.outputs.output import Output

# Of an output's resolution: how far the solver's barrier may hold it from a limit, and its tolerance move any output.
BARRIER_NOISE, NOISE = 0.1, 0.01
FEW_MOVES = 30  # solves in which an output leaves its limit. With fewer, they may not show how far it can go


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


def noise_of(output: Output) -> float:
    """No interval is narrower."""
    return output.resolution * (BARRIER_NOISE if np.isfinite([output.lower, output.upper]).any() else NOISE)


def estimate(
    output: Output, requested: RequestedStatistics, estimator: Estimator, solved: Floats | None = None
) -> OutputEstimates:
    """The solver's noise is allowed for, and the output's limits are respected. `solved` has unweighted solves."""
    noise, levels = noise_of(output), requested.levels
    tails = {f"cvar{requested.cvar_level!r}": estimator.cvar(requested.cvar_level)} if output.is_cost else {}
    tails |= zip(map(quantile_name, levels), estimator.quantiles(levels), strict=True)
    unseen = _unseen_moves(output, known(solved)) if solved is not None else 0.0
    span = output.upper - output.lower if unseen else 0.0
    statistics = {
        "mean": estimator.mean().at_least(max(noise, unseen * span)).within(output.lower, output.upper),
        "variance": estimator.variance().at_least(max(noise**2, unseen * span**2)).within(0, np.inf),
        **{name: found.at_least(noise).within(output.lower, output.upper) for name, found in tails.items()},
    }
    risks = {event.name: estimator.risk(event) for event in requested.events.get(output, ())}
    return OutputEstimates(output, statistics, risks)


def _unseen_moves(output: Output, solved: Floats) -> float:
    """For an output that nearly always sits at a limit: the chance of a move further than any that was seen."""
    moves = min(np.count_nonzero(solved != output.lower), np.count_nonzero(solved != output.upper))
    is_pinned = moves < min(FEW_MOVES, len(solved) / 2) and np.isfinite(output.upper - output.lower)
    return UNSEEN / len(solved) / (1 + moves) if is_pinned else 0.0
