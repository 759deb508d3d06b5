"""The limits of generators, voltages and branches that a solution may be held at."""

from dataclasses import dataclass

import numpy as np

from asse_cli.arrays import Bools
from asse_cli.outputs.output import Output, all_outputs, has_value
from asse_cli.problems.opf import Problem
from asse_cli.problems.quantities import measure
from asse_cli.problems.solutions import Solutions

EQUIPMENT = {"pg": "generator", "qg": "generator_q", "vm": "voltage", "loading": "branch"}


@dataclass(frozen=True)
class Limit:
    output: Output
    is_upper: bool

    @property
    def name(self) -> str:
        return f"{self.output.name}_at_{'max' if self.is_upper else 'min'}"

    @property
    def any_name(self) -> str:
        """The name of the event that any limit of this kind binds."""
        return f"{EQUIPMENT[self.output.group]}_at_limit"

    @property
    def threshold(self) -> float:
        """Beyond this the output counts as at its limit: an interior-point solver only ever comes close."""
        output = self.output
        return output.upper - output.resolution if self.is_upper else output.lower + output.resolution


class Limits:
    """Every finite limit of an output that is free to move."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._outputs = [
            output
            for output in all_outputs(problem)
            if output.group in EQUIPMENT and has_value(output, problem.network) and output.lower < output.upper
        ]
        found = [
            (column, Limit(output, is_upper))
            for column, output in enumerate(self._outputs)
            for is_upper in ((True,) if output.group == "loading" else (False, True))
            if np.isfinite(output.upper if is_upper else output.lower)
        ]
        self.all = [limit for _, limit in found]
        self._columns = np.array([column for column, _ in found], dtype=np.int64)
        self._sides = np.array([1 if limit.is_upper else -1 for limit in self.all])
        self._thresholds = np.array([limit.threshold for limit in self.all])

    def binding(self, solutions: Solutions) -> Bools:
        """Which limits bind, (samples, limits). None does in a sample with no solution."""
        values = measure(self._problem, solutions, self._outputs)[:, self._columns]
        return (values - self._thresholds) * self._sides > 0
