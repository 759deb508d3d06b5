"""Events, whose probabilities are the risks: the config's own, and limits that bind."""

from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Self

import numpy as np

from asse_cli.arrays import Bools, Floats
from asse_cli.outputs.measuring import measure
from asse_cli.outputs.names import unclaimed
from asse_cli.outputs.output import Output
from asse_cli.problems.opf import Limits, Problem
from asse_cli.problems.quantities import conditions_of
from asse_cli.problems.solutions import Solutions

NO_SOLUTION = "no_solution"
AT_ONE_LIMIT = ("_at_min", "_at_max")  # how the names of the risks of single limits end


@dataclass(frozen=True)
class Event:
    """An output above, or below, a threshold."""

    name: str
    output: Output
    above: bool
    threshold: float
    label: str = ""  # for people, if its name will not do

    def happens(self, values: Floats) -> Bools:
        return values > self.threshold if self.above else values < self.threshold

    def margin(self, values: Floats) -> Floats:
        """How far beyond the threshold: above 0 where it happens."""
        return values - self.threshold if self.above else self.threshold - values


@dataclass(frozen=True)
class CompoundEvent:
    """It happens where all the events of any one clause do. With no clause, it is that there is no solution."""

    name: str
    clauses: tuple[tuple[Event, ...], ...]
    label: str = ""

    @classmethod
    def of(cls, event: Event) -> Self:
        return cls(event.name, ((event,),))

    @cached_property
    def outputs(self) -> list[Output]:
        return list(dict.fromkeys(event.output for clause in self.clauses for event in clause))

    def margin(self, values: Mapping[Output, Floats], scales: Mapping[Output, float] | None = None) -> Floats:
        """Above 0 where it happens. Each output's own is in units of its scale, by default its resolution.

        A clause about a dark bus is passed over.
        """

        def scaled(event: Event) -> Floats:
            return event.margin(values[event.output]) / (scales[event.output] if scales else event.output.resolution)

        return reduce(np.fmax, (reduce(np.minimum, map(scaled, clause)) for clause in self.clauses))

    def hits(self, values: Iterable[Floats], solved: Bools | None = None) -> Floats:
        """From the values of its `outputs`: 1 where it happens, 0 where not, and NaN where there is no solution.

        Without `solved`, that is where the values are NaN. With it, a comparison that has no value is false.
        """
        margin = self.margin(dict(zip(self.outputs, values, strict=True)))
        return np.where(~np.isnan(margin) if solved is None else solved, margin > 0, np.nan)


class BindingLimits:
    """An event for every finite limit of an output that is free to move, and for every limit that may be violated.

    Within the resolution of a limit, an output counts as at it: an interior-point solver only ever comes close. A
    violation is one of more than the resolution. `taken` has the names of the config's own events.
    """

    def __init__(self, outputs: Sequence[Output], monitored: Limits | None = None, taken: Container[str] = ()) -> None:
        self.events: list[Event] = []
        self._members: dict[str, list[int]] = {}  # of the risks that any limit of some kinds binds, or is violated
        single = [output for output in outputs if output.element and output.has_value]
        for output in single:
            if (binding := output.kind.binding) and output.lower < output.upper:
                ends = {"min": output.lower + output.resolution, "max": output.upper - output.resolution}
                for side, threshold in ends.items():
                    if np.isfinite(threshold) and (binding.edit or side == "max"):
                        label = binding.label.format(number=output.number, side=f"{side}imum")
                        event = Event(f"{output.name}_at_{side}", output, side == "max", threshold, label)
                        self._add(event, [binding.any_name])
        self._first_violation = len(self.events)
        for output in single:
            if monitored and output.group in monitored and (violation := output.kind.violation):
                lower, upper = (
                    end[output.index] if np.ndim(end) else end for end in map(np.asarray, monitored[output.group])
                )
                ends = {"below_min": lower - output.resolution, "above_max": upper + output.resolution}
                for name, threshold in ends.items():
                    beyond, side = name.split("_")
                    if np.isfinite(threshold):
                        label = violation.label.format(number=output.number, beyond=beyond, side=f"{side}imum")
                        own = unclaimed(f"{output.name}_{name}", taken)
                        event = Event(own, output, side == "max", float(threshold), label)
                        self._add(event, [unclaimed(each, taken) for each in violation.any_names])
        for output in outputs:  # of the whole grid, where the first name is the event's own
            if monitored and output.group in monitored and not output.element and (violation := output.kind.violation):
                own, *among = (unclaimed(each, taken) for each in violation.any_names)
                self._add(Event(own, output, True, output.resolution, violation.label), among)
        self._outputs = [event.output for event in self.events]
        self._sides = np.array([1 if event.above else -1 for event in self.events])
        self._thresholds = np.array([event.threshold for event in self.events])

    @property
    def any_names(self) -> list[str]:
        return list(self._members)

    @property
    def any_violations(self) -> list[str]:
        return [name for name, members in self._members.items() if members[0] >= self._first_violation]

    @cached_property
    def names(self) -> list[str]:
        return [*self._members, *(event.name for event in self.events)]

    @property
    def is_violation(self) -> Bools:
        return np.arange(len(self.events)) >= self._first_violation

    @property
    def by_threshold(self) -> list[Event]:
        """Those that an output's value alone tells, so that a surrogate can too."""
        return [event for event in self.events if not event.output.wider_range]

    def among(self, name: str) -> Bools:
        """The limits that a risk of `names` is about."""
        if name in self._members:
            return np.isin(np.arange(len(self.events)), self._members[name])
        return np.array([name == event.name for event in self.events])

    def binding(self, problem: Problem, solutions: Solutions) -> Bools:
        """Which limits bind, or are violated, (samples, limits). None is in a sample with no solution."""
        values = measure(problem, solutions, self._outputs)
        found = (values - self._thresholds) * self._sides > 0
        if problem.equipment_varies:  # a generator's limits are then the sample's own, and it has none while it is off
            conditions = conditions_of(problem, solutions)
            for group in ("pg", "qg"):
                if places := [k for k, output in enumerate(self._outputs) if output.group == group]:
                    lower, upper = conditions.p_range if group == "pg" else conditions.q_range
                    rows, sides = [self._outputs[k].index for k in places], self._sides[places]
                    room = np.where(sides > 0, upper[:, rows] - values[:, places], values[:, places] - lower[:, rows])
                    found[:, places] = (room < self._outputs[places[0]].resolution) & conditions.generators_on[:, rows]
        return found

    def count(self, blocks: Iterable[Bools]) -> dict[str, int]:
        """In how many samples each of `names` happens, from blocks of `binding`."""
        hits = np.zeros(len(self.names), int)
        for binding in blocks:
            of_kinds = (binding[:, members].any(axis=1).sum() for members in self._members.values())
            hits += np.array([*of_kinds, *binding.sum(axis=0)], int)
        return dict(zip(self.names, hits.tolist(), strict=True))

    def _add(self, event: Event, any_names: Iterable[str]) -> None:
        for name in any_names:
            self._members.setdefault(name, []).append(len(self.events))
        self.events.append(event)
