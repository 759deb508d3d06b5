"""The `sensitivities` table: a row an output, with the pieces that are fitted, at every training sample."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
import pyarrow as pa

from asse_cli.arrays import Bools, Ints
from asse_cli.digests import digest
from asse_cli.outputs.measuring import elementary, measure
from asse_cli.outputs.output import Output
from asse_cli.outputs.pieces import Piece, pieces
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.solutions import Solutions
from asse_cli.solvers.interface import DifferentiatingSolver
from asse_cli.study.blocks import LazyTable, as_lists, blocks, from_lists
from asse_cli.study.cache import CachedRows
from asse_cli.study.cached_solves import SolverTask, problem_key, scenario_keys, solutions_in
from asse_cli.study.packing import PACKED, pack
from asse_cli.study.resources import Resources
from asse_cli.study.study import Study

SCHEMA = pa.schema({"output": pa.string(), "pieces": PACKED})
GRADIENTS_A_CHUNK = 2_000_000


@dataclass
class DifferentiateTask(SolverTask):
    outputs: Sequence[Output]

    def __call__(self, item: tuple[Scenarios, Solutions]) -> pa.Table:
        scenarios, solutions = item
        wanted = [(output.group, output.index) for output in self.outputs]
        found = cast(DifferentiatingSolver, self.solver).differentiate(scenarios, solutions, wanted)
        unclipped, gradients = measure(self.problem, solutions, self.outputs) + found.overshoot, found.gradients
        return pa.table({"unclipped": as_lists(unclipped), "gradients": as_lists(gradients.astype(np.float32))})


def sensitivities(
    study: Study, scenarios: Scenarios, solves: CachedRows, has_solution: Bools, resources: Resources
) -> LazyTable:
    """From the training samples' solves."""
    outputs = study.differentiated
    if not has_solution.any() or not outputs:
        return LazyTable.of_rows(SCHEMA, [])
    pieces_of = differentiate(study, outputs, scenarios, solves, resources, np.flatnonzero(has_solution))

    def part(block: slice) -> pa.Table:
        cells = [
            {name: np.array([getattr(piece, name) for piece in own]) for name in vars(own[0])}
            for own in pieces_of(outputs[block])
        ]
        return pa.table([[output.name for output in outputs[block]], pack(cells)], schema=SCHEMA)

    values_each = 2 * len(scenarios) * (len(study.inputs.names) + 1)
    return LazyTable(SCHEMA, lambda: map(part, blocks(len(outputs), values_each)))


def differentiate(
    study: Study,
    outputs: Sequence[Output],
    scenarios: Scenarios,
    solves: CachedRows,
    resources: Resources,
    solved: Ints,
) -> Callable[[Sequence[Output]], list[list[Piece]]]:
    """At the samples in `solved`. Returns a function that gives some of the outputs' pieces, with NaN at the others."""
    problem, spec, inputs = study.problem, study.config.solver, len(study.inputs.names)
    task = DifferentiateTask(spec.backend, problem, elementary(outputs))
    column = {part: index for index, part in enumerate(task.outputs)}
    by_memory = study.backend.batch * max(1, GRADIENTS_A_CHUNK // (len(column) * inputs * study.backend.batch))

    def compute(missing: Ints) -> Iterator[pa.Table]:
        size = min(next(task.chunks(len(missing))).stop, by_memory)
        chunks = (solved[missing[rows]] for rows in blocks(len(missing), 1, size))
        items = ((scenarios[rows], solutions_in(solves[rows], problem, with_state=True)) for rows in chunks)
        return resources.executor(spec, study.backend.holds_gil).map(task, items)

    keys = scenario_keys(scenarios[solved], digest([output.name for output in column]))
    cache = resources.cache(problem_key(problem), f"{spec.backend}-sensitivities")
    found = cache.rows(keys, compute, resources.progress_of("differentiating samples"))

    def pieces_of(chosen: Sequence[Output]) -> list[list[Piece]]:
        place = {part: index for index, part in enumerate(elementary(chosen))}
        columns = np.array([column[part] for part in place])
        unclipped = np.full((len(scenarios), len(columns)), np.nan)
        gradients: np.ndarray = np.full((*unclipped.shape, inputs), np.nan, np.float32)
        for places, part, rows in found.by_part():
            unclipped[solved[places]] = from_lists(part["unclipped"])[np.ix_(rows, columns)]
            stored = from_lists(part["gradients"]).reshape(len(part), len(column), inputs)
            gradients[solved[places]] = stored[np.ix_(rows, columns)]
        owned = ([place[part] for part in output.parts or (output,)] for output in chosen)
        return [pieces(output, unclipped[:, own], gradients[:, own]) for output, own in zip(chosen, owned, strict=True)]

    return pieces_of
