"""Run the compiled interior-point method on one program, from any thread."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.solvers.native import LANES
from asse_cli.solvers.native.convergence import CONVERGED, INFEASIBLE, Settings
from asse_cli.solvers.native.interior_point import IDLE, solve_batch
from asse_cli.solvers.native.program import Program
from asse_cli.solvers.native.response import respond
from asse_cli.solvers.native.workspace import PROGRESS, Layout, pattern_of, slots


@dataclass(frozen=True)
class Iterates:
    """A row a sample: the variables, the equations' prices, the limits' slacks and prices, and the progress."""

    program: Program
    states: NDArray[Any]

    @classmethod
    def zeros(cls, program: Program, count: int = 1) -> Self:
        return cls(program, np.zeros((count, sum(_part_sizes(program)))))

    @classmethod
    def columns(cls, program: Program) -> Self:
        """An iterate whose every entry is the number of its column."""
        return cls(program, np.arange(sum(_part_sizes(program)))[None])

    def __getitem__(self, samples: Bools | slice) -> "Iterates":
        return Iterates(self.program, self.states[samples])

    @property
    def variables(self) -> NDArray[Any]:
        return self._part(0)

    @property
    def prices(self) -> NDArray[Any]:
        return self._part(1)

    @property
    def slacks(self) -> NDArray[Any]:
        return self._part(2)

    @property
    def limit_prices(self) -> NDArray[Any]:
        return self._part(3)

    @property
    def converged(self) -> Bools:
        return self._part(4)[:, PROGRESS.index("outcome")] == CONVERGED

    @property
    def infeasible(self) -> Bools:
        return self._part(4)[:, PROGRESS.index("outcome")] == INFEASIBLE

    @property
    def iterations(self) -> Ints:
        return self._part(4)[:, PROGRESS.index("iterations")].astype(np.int64)

    def _part(self, index: int) -> NDArray[Any]:
        sizes = _part_sizes(self.program)
        return self.states[:, sum(sizes[:index]) : sum(sizes[: index + 1])]


def _part_sizes(program: Program) -> list[int]:
    return [len(program.movable), len(program.demand), program.limit_count, program.limit_count, len(PROGRESS)]


class InteriorPoint:
    def __init__(self, program: Program) -> None:
        self.program = program
        self._pattern = pattern_of(program)
        self._spare_layouts: list[Layout] = []

    def run(self, start: Iterates, settings: Settings, mw: Floats) -> Iterates:
        """Solve each row of `mw` from the one iterate of `start`."""
        with self.layout() as layout:
            return self._run(layout, start, settings, mw)

    def respond(self, at: Iterates, mw: Floats, pushed: Ints, pushes: Floats, watched: Ints) -> Floats:
        """The Newton steps (samples, directions, watched) for right-hand sides `pushes` (samples, directions, pushed).

        `pushed` and `watched` are columns of the iterates.
        """
        responses = np.empty((*pushes.shape[:2], len(watched)))
        parameters, pushes = self.program.parameters.values(mw), np.ascontiguousarray(pushes)
        with self.layout() as layout:
            steps = layout.steps
            respond(layout.work, at.states, parameters, slots(steps[pushed]), pushes, slots(steps[watched]), responses)
        return responses

    def gradient(self, at: Iterates, mw: Floats, variables: Ints) -> Floats:
        """The Lagrangian's derivatives (samples, variables)."""
        values, parameters = np.empty((len(mw), 1, len(variables))), self.program.parameters.values(mw)
        with self.layout() as layout:
            watched, no_pushes = slots(layout.variables.at(variables, "gradient")), np.empty((len(mw), 1, 0))
            respond(layout.work, at.states, parameters, slots(variables[:0]), no_pushes, watched, values)
        return values[:, 0]

    @contextmanager
    def linearised(self, point: Iterates, mw: Floats) -> Iterator[Layout]:
        """Tables that hold the values and derivatives at one iterate, for one row of `mw`."""
        with self.layout() as layout:
            self._run(layout, point, Settings(max_iterations=0.0), mw[None])
            yield layout

    @contextmanager
    def layout(self) -> Iterator[Layout]:
        """Tables that no other thread is using."""
        try:
            layout = self._spare_layouts.pop()
        except IndexError:
            layout = Layout(self.program, self._pattern)
        yield layout
        self._spare_layouts.append(layout)

    def _run(self, layout: Layout, start: Iterates, settings: Settings, mw: Floats) -> Iterates:
        first = start.states[:1].copy()
        first[:, -len(PROGRESS) :] = 0.0
        states = np.empty((len(mw), first.shape[1]))
        if len(mw):
            solve_batch(layout.work, settings, first, self.program.parameters.values(mw), states, np.full(LANES, IDLE))
        return Iterates(self.program, states)
