"""What the tail's samples are for: the targets of `precision`, the gates of `checks.max_risk`, and shedding."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from asse_cli.config.precision import Tolerance
from asse_cli.estimation.estimates import Estimate, known
from asse_cli.estimation.statistics import MethodEstimates, noise_of
from asse_cli.outputs.events import NO_SOLUTION, CompoundEvent, Event
from asse_cli.outputs.output import Output
from asse_cli.study.contingencies.analysis import SecurityEvent
from asse_cli.study.results import Solves
from asse_cli.study.study import Study

FEW_HITS = 100  # among the validation samples. With fewer, a mean that they drive is too skewed for its interval
RARE = 0.05  # a probability below which aimed samples are worth a search
DECISIVE = 1.5  # half-widths between a risk and its limit: 3 standard errors, since a gate is looked at many times
TOO_CLOSE = 0.05  # of a limit: a gate whose risk is known this well, and still not decided, stays shut


@dataclass(frozen=True)
class Goal:
    """An estimate to narrow: an output's mean, or a risk."""

    name: str
    output: Output | None
    tolerance: Tolerance | None = None  # of a target
    limit: float | None = None  # of a gate, on the risk with failures

    def estimate_in(self, found: MethodEstimates) -> Estimate:
        if self.output:
            return next(each.statistics["mean"] for each in found.outputs if each.output == self.output)
        return found.risks[self.name].among_solved if self.tolerance else found.risks[self.name].with_failures

    def wanted(self, estimate: Estimate) -> float:
        """The half-width at which it is met."""
        if self.tolerance:
            return self.tolerance.half_width(estimate.value)
        assert self.limit is not None
        return max(abs(estimate.value - self.limit) / DECISIVE, TOO_CLOSE * self.limit)

    def is_below_noise(self, estimate: Estimate) -> bool:
        """Whether it asks for more than the solver's own accuracy allows, so that no number of solves would meet it."""
        return self.output is not None and bool(self.wanted(estimate) < noise_of(self.output, estimate.value))

    def is_met_by(self, estimate: Estimate) -> bool:
        """At one look, or for an exact interval."""
        if self.limit is None:
            return estimate.width / 2 <= self.wanted(estimate)
        return not estimate.low <= self.limit < estimate.high and not np.isnan(estimate.width)


def goals_of(study: Study) -> list[Goal]:
    """A gate with a limit of 0 can never be shown to hold, so it is given no samples."""
    outputs, targets = {output.name: output for output in study.outputs}, study.targets
    gates = study.config.checks.max_risk or {}
    return [
        *(
            Goal(name, None if name in study.risk_names else outputs[name], tolerance)
            for name, tolerance in targets.items()
        ),
        *(Goal(name, None, limit=limit) for name, limit in gates.items() if limit > 0),
    ]


def solves_a_sample(study: Study) -> int:
    """In the tail: one, and one for each contingency if a goal is an `n1_` risk."""
    analysis = study.contingencies
    return 1 + (
        len(analysis.listed) if analysis and any(goal.name in analysis.risks for goal in goals_of(study)) else 0
    )


def rare_drivers(study: Study, solves: Solves) -> dict[Output, CompoundEvent]:
    """For each output whose mean a seldom seen event drives: that event, which is shedding or leaving a limit."""
    drivers: dict[Output, CompoundEvent] = {}
    for event in study.events:
        if event.name == event.output.kind.when_positive and _hits(solves, study, CompoundEvent.of(event)) < FEW_HITS:
            drivers |= {
                each: CompoundEvent.of(event) for each in study.outputs if each.is_driven_by(event.output.group)
            }
    outputs = [goal.output for goal in goals_of(study) if goal.output and goal.output not in drivers]
    for output, values in zip(outputs, solves.values(outputs, ~solves.samples.is_train), strict=True):
        for event in _leaving_limits(output):
            if event.happens(values).sum() < min(FEW_HITS, RARE * len(known(values))):
                drivers[output] = CompoundEvent.of(event)
    return drivers


def rare_events(study: Study, solves: Solves, goals: list[Goal]) -> list[CompoundEvent]:
    """Those of the goals' risks that are worth a search. A gate counts failures too."""
    names = [goal.name for goal in goals if goal.output is None]
    names += [NO_SOLUTION] * any(goal.limit for goal in goals)
    events = list(map(study.event, dict.fromkeys(names)))
    gated = {goal.name for goal in goals if goal.limit}
    events = [each.or_failure() if isinstance(each, SecurityEvent) and each.name in gated else each for each in events]
    return [event for event in events if _hits(solves, study, event) < RARE * (~solves.samples.is_train).sum()]


def _leaving_limits(output: Output) -> Iterator[Event]:
    for above, threshold in ((True, output.lower + output.resolution), (False, output.upper - output.resolution)):
        if np.isfinite(threshold) and output.lower < output.upper:
            yield Event(f"{output.name} {'>' if above else '<'} {threshold:g}", output, above, threshold)


def _hits(solves: Solves, study: Study, event: CompoundEvent) -> int:
    return int(np.nansum(solves.hits(event, study)))
