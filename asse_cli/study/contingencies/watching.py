"""The limits that each solution is at or beyond, as a sparse table."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import compress, groupby
from operator import itemgetter
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from asse_cli.arrays import Floats, Ints
from asse_cli.outputs.events import BindingLimits
from asse_cli.outputs.kinds import KINDS
from asse_cli.problems.opf import Problem
from asse_cli.problems.solutions import Solutions, SolveStatus


class LimitWatch:
    def __init__(self, problem: Problem, limits: BindingLimits) -> None:
        from asse_cli.solvers.flow.loadings import Loadings  # which imports numba

        self._problem, self._loadings, places = problem, Loadings(problem), defaultdict(list)
        binding = dict.fromkeys(event.output for event in compress(limits.events, ~limits.is_violation))
        self._binding = BindingLimits(list(binding))  # these come first among the limits
        for place in np.flatnonzero(limits.is_violation).tolist():
            places[limits.events[place].output.group, limits.events[place].above].append(place)
        self._sides = {key: _Side.of(limits, own) for key, own in places.items()}
        self._resolution = np.array([event.output.resolution for event in limits.events])

    def __call__(self, solutions: Solutions) -> csr_array:
        """(samples, limits): how far each violation goes beyond its limit, and an explicit 0 for a limit that binds."""
        sample, limit = self._binding.binding(self._problem, solutions).nonzero()
        found = [(sample, limit, np.zeros(len(sample)))]
        for group, keys in groupby(sorted(self._sides), itemgetter(0)):
            values = self._values(group, solutions)
            for key in keys:
                sample, limit, margin = self._sides[key].passed(values)
                found.append((sample, limit, margin + self._resolution[limit]))
        sample, limit, excess = map(np.concatenate, zip(*found, strict=True))
        kept, shape = solutions.status[sample] == SolveStatus.SOLVED, (len(solutions.status), len(self._resolution))
        return csr_array((excess[kept].astype(np.float32), (sample[kept], limit[kept])), shape)

    def _values(self, group: str, solutions: Solutions) -> Floats:
        """(samples, elements). Voltages and loadings take a shorter way, or they would cost as much as a power flow."""
        if group in ("vm", "loading"):
            return solutions.vm if group == "vm" else self._loadings(solutions)
        count = len(element.numbers(self._problem.network)) if (element := KINDS[group].element) else 1
        return KINDS[group].measure(self._problem, solutions, np.arange(count)).reshape(-1, count)


@dataclass(frozen=True)
class _Side:
    """The upper limits, or the lower ones, of one kind of output. Arrays are by element."""

    above: bool
    threshold: Floats  # NaN where there is none
    place: Ints  # among the limits

    @classmethod
    def of(cls, limits: BindingLimits, places: list[int]) -> Self:
        events = [limits.events[place] for place in places]
        index = [event.output.index for event in events]
        threshold, place = np.full(max(index) + 1, np.nan), np.zeros(max(index) + 1, np.int64)
        threshold[index], place[index] = [event.threshold for event in events], places
        return cls(events[0].above, threshold, place)

    def passed(self, values: Floats) -> tuple[Ints, Ints, Floats]:
        """The sample and the limit of each value that is beyond its threshold, and by how much."""
        values = values[:, : len(self.threshold)]
        is_beyond = values > self.threshold if self.above else values < self.threshold
        sample, element = np.divmod(np.flatnonzero(is_beyond), len(self.threshold))
        return sample, self.place[element], abs(values[sample, element] - self.threshold[element])
