"""Events, whose probabilities are the risks: the config's own, and limits that bind."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Self

import numpy as np

from asse_cli.arrays import Bools, Floats
from asse_cli.outputs.measuring import measure
from asse_cli.outputs.output import Output
from asse_cli.problems.opf import Problem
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
        """Above 0 where it happens. Each output's own is in units of its scale, by default its resolution."""

        def scaled(event: Event) -> Floats:
            return event.margin(values[event.output]) / (scales[event.output] if scales else event.output.resolution)

        return reduce(np.maximum, (reduce(np.minimum, map(scaled, clause)) for clause in self.clauses))

    def hits(self, values: Iterable[Floats]) -> Floats:
        """From the values of its `outputs`: 1 where it happens, 0 where not, and NaN where they are."""
        margin = self.margin(dict(zip(self.outputs, values, strict=True)))
        return np.where(np.isnan(margin), np.nan, margin > 0)


class BindingLimits:
    """An event for every finite limit of an output that is free to move.

    Within the resolution of a limit, an output counts as at it: an interior-point solver only ever comes close.
    """

    def __init__(self, outputs: Sequence[Output]) -> None:
        self.events: list[Event] = []
        self._any: list[str] = []  # for each event, the name of the risk that any limit of its kind binds
        for output in outputs:
            if (binding := output.kind.binding) and output.element and output.has_value and output.lower < output.upper:
                ends = {"min": output.lower + output.resolution, "max": output.upper - output.resolution}
                for side, threshold in ends.items():
                    if np.isfinite(threshold) and (binding.edit or side == "max"):
                        label = binding.label.format(number=output.number, side=f"{side}imum")
                        self.events.append(Event(f"{output.name}_at_{side}", output, side == "max", threshold, label))
                        self._any.append(binding.any_name)
        self._outputs = [event.output for event in self.events]
        self._sides = np.array([1 if event.above else -1 for event in self.events])
        self._thresholds = np.array([event.threshold for event in self.events])

    @cached_property
    def names(self) -> list[str]:
        return [*dict.fromkeys(self._any), *(event.name for event in self.events)]

    def among(self, name: str) -> Bools:
        """The limits that a risk of `names` is about."""
        return np.array([name in (event.name, kind) for event, kind in zip(self.events, self._any, strict=True)])

    def binding(self, problem: Problem, solutions: Solutions) -> Bools:
        """Which limits bind, (samples, limits). None does in a sample with no solution."""
        return (measure(problem, solutions, self._outputs) - self._thresholds) * self._sides > 0

    def count(self, blocks: Iterable[Bools]) -> dict[str, int]:
        """In how many samples any limit of each kind binds, and each one does, from blocks of `binding`."""
        kinds, hits = [np.array(self._any) == name for name in dict.fromkeys(self._any)], np.zeros(len(self.names), int)
        for binding in blocks:
            hits += np.array([*(binding[:, kind].any(axis=1).sum() for kind in kinds), *binding.sum(axis=0)], int)
        return dict(zip(self.names, hits.tolist(), strict=True))
