"""The `sensitivities` table: a row an output, with the pieces that are fitted, at every training sample."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
import pyarrow as pa

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.digests import digest
from asse_cli.outputs.measuring import elementary, measure
from asse_cli.outputs.output import Output
from asse_cli.outputs.pieces import Piece, pieces
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.solutions import Solutions
from asse_cli.solvers.interface import DifferentiatingSolver
from asse_cli.study.blocks import LazyTable, as_lists, blocks, from_lists
from asse_cli.study.cache import CachedRows
from asse_cli.study.cached_solves import SolverTask, anchored, measured, problem_key, scenario_keys, solutions_in
from asse_cli.study.packing import PACKED, pack
from asse_cli.study.resources import Resources
from asse_cli.study.study import Study

SCHEMA = pa.schema({"output": pa.string(), "pieces": PACKED})
GRADIENTS_A_CHUNK = 2_000_000
MOST_TREES, MOST_OTHER_TREES = 64, 24  # outputs, and those that are no generator's. More cost less in a shared model
MOST_SHARED_INPUTS = 128  # with more, the outputs have too little in common for a shared model


@dataclass
class DifferentiateTask(SolverTask):
    outputs: Sequence[Output]

    def __call__(self, item: tuple[Scenarios, Solutions]) -> pa.Table:
        (scenarios, solutions), solver, started = item, self.solver, time.thread_time()
        wanted = [(output.group, output.index) for output in self.outputs]
        found = cast(DifferentiatingSolver, solver).differentiate(scenarios, solutions, wanted)
        unclipped, gradients = measure(self.problem, solutions, self.outputs) + found.overshoot, found.gradients
        columns = {"unclipped": as_lists(unclipped), "gradients": as_lists(gradients.astype(np.float32))}
        return pa.table(columns | {"seconds": np.full(len(scenarios), (time.thread_time() - started) / len(scenarios))})


@dataclass(frozen=True)
class Derivatives:
    """Of some outputs' parts, at some of the samples."""

    found: CachedRows
    solved: Ints  # the sample of each row
    column: dict[Output, int]
    shape: tuple[int, int]  # samples, inputs

    @property
    def seconds(self) -> float:
        return float(self.found.take(["seconds"])["seconds"].to_numpy().sum())

    def of(self, parts: Sequence[Output]) -> tuple[Floats, Floats]:
        """Values before their limits (samples, parts) and gradients (samples, parts, inputs); NaN where unsolved."""
        columns, (samples, inputs) = np.array([self.column[part] for part in parts]), self.shape
        unclipped = np.full((samples, len(columns)), np.nan)
        gradients: np.ndarray = np.full((*unclipped.shape, inputs), np.nan, np.float32)
        for places, part, rows in self.found.by_part():
            unclipped[self.solved[places]] = from_lists(part["unclipped"])[np.ix_(rows, columns)]
            stored = from_lists(part["gradients"]).reshape(len(part), len(self.column), inputs)
            gradients[self.solved[places]] = stored[np.ix_(rows, columns)]
        return unclipped, gradients

    def __call__(self, outputs: Sequence[Output]) -> list[list[Piece]]:
        """Each output's pieces."""
        place = {part: index for index, part in enumerate(elementary(outputs))}
        unclipped, gradients = self.of(list(place))
        owned = ([place[part] for part in output.parts or (output,)] for output in outputs)
        return [pieces(each, unclipped[:, own], gradients[:, own]) for each, own in zip(outputs, owned, strict=True)]


def sensitivities(
    study: Study, scenarios: Scenarios, solves: CachedRows, has_solution: Bools, resources: Resources
) -> tuple[LazyTable, float]:
    """From the training samples' solves, with the seconds that they took."""
    if not has_solution.any() or not (outputs := _worth_a_tree(study, solves[has_solution])):
        return LazyTable.of_rows(SCHEMA, []), 0.0
    pieces_of = differentiate(study, outputs, scenarios, solves, resources, np.flatnonzero(has_solution))

    def part(block: slice) -> pa.Table:
        cells = [
            {name: np.array([getattr(piece, name) for piece in own]) for name in vars(own[0])}
            for own in pieces_of(outputs[block])
        ]
        return pa.table([[output.name for output in outputs[block]], pack(cells)], schema=SCHEMA)

    values_each = 2 * len(scenarios) * (len(study.inputs.names) + 1)
    return LazyTable(SCHEMA, lambda: map(part, blocks(len(outputs), values_each))), pieces_of.seconds


def _worth_a_tree(study: Study, solves: CachedRows) -> list[Output]:
    """The outputs that vary. Of too many, those that the config asks about, and the generators if there is room.

    With linear costs the generators take turns, which the shared model follows better than their trees do.
    """
    outputs, varying = study.differentiated, []
    for block in blocks(len(outputs), len(solves)):
        spreads = np.ptp(measured(study, solves, outputs[block]), axis=0)
        varying += [
            output for output, spread in zip(outputs[block], spreads, strict=True) if spread >= output.resolution
        ]
    are_few = len(varying) <= MOST_TREES and sum(not output.is_dispatch for output in varying) <= MOST_OTHER_TREES
    if are_few or len(study.inputs.names) > MOST_SHARED_INPUTS:
        return varying
    named = {name.lower() for name in (*study.config.outputs, *study.config.event_outputs, *study.config.targets)}
    asked = [output for output in varying if output.element is None or output.name.lower() in named]
    dispatch = [output for output in varying if output.is_dispatch]
    chosen = {
        *asked[:MOST_TREES],
        *(dispatch if len(dispatch) <= MOST_TREES and not study.problem.has_linear_costs else ()),
    }
    return [output for output in varying if output in chosen]


def differentiate(
    study: Study,
    outputs: Sequence[Output],
    scenarios: Scenarios,
    solves: CachedRows,
    resources: Resources,
    solved: Ints,
) -> Derivatives:
    """At the samples in `solved`."""
    problem, spec, inputs = study.problem, study.config.solver, len(study.inputs.names)
    task = DifferentiateTask(spec.backend, problem, elementary(outputs))
    column = {part: index for index, part in enumerate(task.outputs)}
    by_memory = study.backend.batch * max(1, GRADIENTS_A_CHUNK // (len(column) * inputs * study.backend.batch))

    def compute(missing: Ints) -> Iterator[pa.Table]:
        size = min(next(task.chunks(len(missing))).stop, by_memory)
        chunks = (solved[missing[rows]] for rows in blocks(len(missing), 1, size))
        items = ((scenarios[rows], solutions_in(solves[rows], problem, study.backend.needs_state)) for rows in chunks)
        return resources.executor(spec, study.backend.holds_gil).map(task, items)

    names = [output.name for output in column]
    keys = scenario_keys(scenarios[solved], digest(names, problem.plants, anchored(study).injections))
    cache = resources.cache(problem_key(problem), f"{spec.backend}-sensitivities")
    found = cache.rows(keys, compute, resources.progress_of("differentiating samples"))
    return Derivatives(found, solved, column, (len(scenarios), inputs))
