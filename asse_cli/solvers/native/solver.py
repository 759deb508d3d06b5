"""Run the compiled interior-point method on one program, from any thread."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.problems.conditions import Conditions
from asse_cli.simd import LANES
from asse_cli.solvers.native.convergence import CONVERGED, IpmSettings
from asse_cli.solvers.native.interior_point import IDLE, solve_batch
from asse_cli.solvers.native.kkt_solves import solve_kkt
from asse_cli.solvers.native.overrides import overrides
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

    def run(self, start: Iterates, settings: IpmSettings, at: Conditions, widening: Floats | float = 0.0) -> Iterates:
        """Solve each sample from its iterate in `start`, or from the only one. `widening` is of the varying limits."""
        if not len(at):
            return Iterates.zeros(self.program, 0)
        with self._loaded(at, widening) as (layout, parameters):
            return self._run(layout, start, settings, parameters)

    def solve_kkt(self, point: Iterates, at: Conditions, rhs_columns: Ints, rhs: Floats, wanted: Ints) -> Floats:
        """The steps (samples, directions, wanted) for right-hand sides (samples, directions, columns of `point`)."""
        with self._loaded(at) as (layout, parameters):
            return _solve_kkt(layout, point, parameters, layout.steps[rhs_columns], rhs, layout.steps[wanted])

    def gradient(self, point: Iterates, at: Conditions, variables: Ints) -> Floats:
        """The Lagrangian's derivatives (samples, variables)."""
        with self._loaded(at) as (layout, parameters):
            wanted = layout.variables.at(variables, "gradient")
            return _solve_kkt(layout, point, parameters, wanted[:0], np.empty((len(at), 1, 0)), wanted)[:, 0]

    @contextmanager
    def linearised(self, point: Iterates, at: Conditions, widening: Floats | float = 0.0) -> Iterator[KernelTables]:
        """Tables that hold the values and derivatives at one iterate, for one sample."""
        with self._loaded(at, widening) as (layout, parameters):
            self._run(layout, point, IpmSettings(max_iterations=0.0), parameters)
            yield layout

    @contextmanager
    def _loaded(self, at: Conditions, widening: Floats | float = 0.0) -> Iterator[tuple[KernelTables, Floats]]:
        """Tables that no other thread is using, and what each sample loads into them."""
        overridden = overrides(self.program, at, widening)
        try:
            layout = self._spare_layouts.pop()
        except IndexError:
            layout = KernelTables(self.program, self._pattern, self.width, overridden)
        parameters = np.empty((len(at), len(layout.parameters.rows)))
        yield layout, np.concatenate([each.values for each in overridden], axis=1, out=parameters)
        self._spare_layouts.append(layout)

    def _run(self, layout: KernelTables, start: Iterates, settings: IpmSettings, parameters: Floats) -> Iterates:
        states, lane_samples = np.empty((len(parameters), start.states.shape[1])), np.full(self.width, IDLE)
        solve_batch(layout.work, settings, np.ascontiguousarray(start.states), parameters, states, lane_samples)
        return Iterates(self.program, states)


def _solve_kkt(
    layout: KernelTables, point: Iterates, parameters: Floats, into: Ints, rhs: Floats, wanted: Ints
) -> Floats:
    found, rhs = np.empty((*rhs.shape[:2], len(wanted))), np.ascontiguousarray(rhs)
    solve_kkt(layout.work, point.states, parameters, layout.slots(into), rhs, layout.slots(wanted), found)
    return found
