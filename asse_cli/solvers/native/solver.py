"""Run the compiled interior-point method on one program, from any thread."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.simd import LANES
from asse_cli.solvers.native.convergence import CONVERGED, IpmSettings
from asse_cli.solvers.native.interior_point import IDLE, solve_batch
from asse_cli.solvers.native.kkt_solves import solve_kkt
from asse_cli.solvers.native.pattern import Pattern
from asse_cli.solvers.native.program import Program
from asse_cli.solvers.native.workspace import PROGRESS, KernelTables


class Iterates:
    """A row a sample. The attributes are views of `states`: x, λ, s, z, and the fields of `rows.Progress`."""

    def __init__(self, program: Program, states: NDArray[Any]) -> None:
        self.program, self.states = program, states
        parts = np.hsplit(states, np.cumsum(_part_sizes(program)[:-1]))
        self.variables, self.duals, self.slacks, self.limit_duals, progress = parts
        self.progress = dict(zip(PROGRESS, progress.T, strict=True))

    @classmethod
    def zeros(cls, program: Program, count: int = 1) -> Self:
        return cls(program, np.zeros((count, sum(_part_sizes(program)))))

    @classmethod
    def columns(cls, program: Program) -> Self:
        """An iterate whose every entry is the number of its column."""
        return cls(program, np.arange(sum(_part_sizes(program)))[None])

    def __getitem__(self, samples: Bools | Ints | slice) -> "Iterates":
        return Iterates(self.program, self.states[samples])

    @property
    def converged(self) -> Bools:
        return self.progress["outcome"] == CONVERGED


def _part_sizes(program: Program) -> list[int]:
    return [len(program.movable), len(program.demand), program.limit_count, program.limit_count, len(PROGRESS)]


class InteriorPoint:
    def __init__(self, program: Program, width: int = LANES) -> None:
        self.program, self.width = program, width
        self._pattern = Pattern(program)
        self._spare_layouts: list[KernelTables] = []

    def run(self, start: Iterates, settings: IpmSettings, mw: Floats) -> Iterates:
        """Solve each row of `mw` from its iterate in `start`, or from the only one."""
        with self.layout() as layout:
            return self._run(layout, start, settings, mw)

    def solve_kkt(self, at: Iterates, mw: Floats, rhs_columns: Ints, rhs: Floats, wanted: Ints) -> Floats:
        """The steps (samples, directions, wanted) for right-hand sides (samples, directions, columns of `at`)."""
        with self.layout() as layout:
            return self._solve_kkt(layout, at, mw, layout.steps[rhs_columns], rhs, layout.steps[wanted])

    def gradient(self, at: Iterates, mw: Floats, variables: Ints) -> Floats:
        """The Lagrangian's derivatives (samples, variables)."""
        with self.layout() as layout:
            wanted = layout.variables.at(variables, "gradient")
            return self._solve_kkt(layout, at, mw, wanted[:0], np.empty((len(mw), 1, 0)), wanted)[:, 0]

    def _solve_kkt(
        self, layout: KernelTables, at: Iterates, mw: Floats, into: Ints, rhs: Floats, wanted: Ints
    ) -> Floats:
        found, parameters = np.empty((*rhs.shape[:2], len(wanted))), self.program.parameters.values(mw)
        rhs = np.ascontiguousarray(rhs)
        solve_kkt(layout.work, at.states, parameters, layout.slots(into), rhs, layout.slots(wanted), found)
        return found

    @contextmanager
    def linearised(self, point: Iterates, mw: Floats) -> Iterator[KernelTables]:
        """Tables that hold the values and derivatives at one iterate, for one row of `mw`."""
        with self.layout() as layout:
            self._run(layout, point, IpmSettings(max_iterations=0.0), mw[None])
            yield layout

    @contextmanager
    def layout(self) -> Iterator[KernelTables]:
        """Tables that no other thread is using."""
        try:
            layout = self._spare_layouts.pop()
        except IndexError:
            layout = KernelTables(self.program, self._pattern, self.width)
        yield layout
        self._spare_layouts.append(layout)

    def _run(self, layout: KernelTables, start: Iterates, settings: IpmSettings, mw: Floats) -> Iterates:
        states = np.empty((len(mw), start.states.shape[1]))
        if len(mw):
            parameters, lane_samples = self.program.parameters.values(mw), np.full(self.width, IDLE)
            solve_batch(layout.work, settings, np.ascontiguousarray(start.states), parameters, states, lane_samples)
        return Iterates(self.program, states)
