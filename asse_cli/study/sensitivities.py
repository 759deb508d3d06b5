"""The `sensitivities` table: a row an output, with the pieces that are fitted, at every training sample."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
import pyarrow as pa

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.digests import digest
from asse_cli.outputs.measuring import elementary, measure
from asse_cli.outputs.output import Output
from asse_cli.outputs.pieces import pieces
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
    """From the training samples' solves. A sample with no solution has NaN."""
    outputs, problem, spec = study.differentiated, study.problem, study.config.solver
    solved = np.flatnonzero(has_solution)
    if not len(solved) or not outputs:
        return LazyTable.of_rows(SCHEMA, [])
    task, inputs, batch = (
        DifferentiateTask(spec.backend, problem, elementary(outputs)),
        len(study.inputs.names),
        study.backend.batch,
    )
    column = {part: index for index, part in enumerate(task.outputs)}

    def differentiate(missing: Ints) -> Iterator[pa.Table]:
        size = min(
            next(task.chunks(len(missing))).stop, batch * max(1, GRADIENTS_A_CHUNK // (len(column) * inputs * batch))
        )
        chunks = (solved[missing[rows]] for rows in blocks(len(missing), 1, size))
        items = ((scenarios[rows], solutions_in(solves[rows], problem, with_state=True)) for rows in chunks)
        return resources.executor(spec, study.backend.holds_gil).map(task, items)

    keys = scenario_keys(scenarios[solved], digest([output.name for output in column]))
    cache = resources.cache(problem_key(problem), f"{spec.backend}-sensitivities")
    found = cache.rows(keys, differentiate, resources.progress_of("differentiating training samples"))

    def gathered(columns: Ints) -> tuple[Floats, np.ndarray]:
        """(samples, columns) and (samples, columns, inputs)."""
        unclipped = np.full((len(scenarios), len(columns)), np.nan)
        gradients = np.full((*unclipped.shape, inputs), np.nan, np.float32)
        for places, part, rows in found.by_part():
            unclipped[solved[places]] = from_lists(part["unclipped"])[np.ix_(rows, columns)]
            stored = from_lists(part["gradients"]).reshape(len(part), len(column), inputs)
            gradients[solved[places]] = stored[np.ix_(rows, columns)]
        return unclipped, gradients

    def part(block: slice) -> pa.Table:
        place = {part: index for index, part in enumerate(elementary(outputs[block]))}
        (unclipped, gradients), cells = gathered(np.array([column[part] for part in place])), []
        for output in outputs[block]:
            own = [place[part] for part in output.parts or (output,)]
            split = pieces(output, unclipped[:, own], gradients[:, own])
            cells.append({name: np.array([getattr(piece, name) for piece in split]) for name in vars(split[0])})
        return pa.table([[output.name for output in outputs[block]], pack(cells)], schema=SCHEMA)

    return LazyTable(SCHEMA, lambda: map(part, blocks(len(outputs), 2 * len(scenarios) * (inputs + 1))))
