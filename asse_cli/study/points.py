"""A study's surrogates at new points, with no solves."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pyarrow as pa

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.study.blocks import LazyTable, blocks, number_field
from asse_cli.study.models import Points
from asse_cli.study.results import Samples, StudyResults
from asse_cli.uncertainty.points import Labels
from asse_cli.workers import Progress


@dataclass(frozen=True)
class PointCounts:
    points: int
    outside: int  # of what the model was trained on
    unsolvable: int  # where the OPF is expected to have no solution


def _apart(labels: Collection[str], results: Collection[str]) -> Iterator[str]:
    """The labels' names. One that a column of results has too becomes `given_cost`, say."""
    taken = {*labels, *results}
    for name in labels:
        if name in results:
            while name in taken:
                name = f"given_{name}"
            taken.add(name)
        yield name


def _places(samples: Samples, values: Floats) -> Ints:
    """A point that is one of the run's samples is predicted as in the run: by the fit that left it out."""
    known = dict(zip(map(np.ndarray.tobytes, samples.values()), samples.places.tolist(), strict=True))
    return np.array([known.get(row.tobytes(), -1) for row in values], np.int64)


def predict_points(
    results: StudyResults, values: Floats, labels: Labels, impossible: Bools, progress: Progress
) -> tuple[LazyTable, PointCounts]:
    """A row for each row of `values` (points, inputs): its labels, its outputs by the first method, and two flags.

    An `impossible` row is outside the training domain, whatever megawatts its power curve makes of it.
    """
    study, surrogates = results.study, results.surrogates
    method, outputs, mw = surrogates.details.methods[0], study.outputs, study.inputs.megawatts(values)
    outside, solvable = surrogates.domain.outside(mw) | impossible, surrogates.feasibility.solvable(mw)
    flags = {"outside": pa.array(outside), "solvable": pa.array(solvable, mask=outside & solvable)}  # null: unknown
    names = _apart(labels, [*flags, *(output.name for output in outputs)])
    fields = [*zip(names, (column.type for column in labels.values()), strict=True)]
    fields += [*(number_field(output.name, output.unit) for output in outputs), *((name, pa.bool_()) for name in flags)]
    schema, models = pa.schema(fields), surrogates.models(method)
    places = _places(results.samples, values) if models.shared else np.full(len(values), -1)

    def part(block: slice) -> pa.Table:
        points, count = Points.of(study.features(method, values[block]), places[block]), block.stop - block.start
        found = study.threads.map(lambda each: each.predict(points), models.blocks(outputs, count))
        by_output = dict(zip(models.in_turn(outputs), chain.from_iterable(found), strict=True))
        predicted = [by_output[output] for output in outputs]
        progress("predicting", block.stop, len(values))
        given, flagged = ([column[block] for column in each.values()] for each in (labels, flags))
        return pa.table([*given, *predicted, *flagged], schema=schema)

    table = LazyTable(schema, lambda: map(part, blocks(len(values), len(outputs))))
    return table, PointCounts(len(values), int(outside.sum()), int(np.sum(~solvable)))
