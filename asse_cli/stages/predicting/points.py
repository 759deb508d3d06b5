"""A run's stored surrogates at new points, with no solves."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from asse_cli.arrays import Bools, Floats
from asse_cli.config.schema import Method
from asse_cli.errors import InputError
from asse_cli.stages.fitting.fits import IN_MEGAWATTS
from asse_cli.stages.fitting.models import read_models, read_region
from asse_cli.stages.state.details import FitDetails
from asse_cli.stages.state.run import Run
from asse_cli.stages.workers.executors import Threads, worker_count
from asse_cli.store.export import write_outside
from asse_cli.store.tables import blocks, number_field


@dataclass(frozen=True)
class PointCounts:
    points: int
    outside: int  # of what the model was trained on
    unsolvable: int  # where the OPF is expected to have no solution


def headline_method(run: Run) -> Method:
    if not run.details("fit", FitDetails).methods:
        raise InputError(f"{run.directory.path} holds no surrogate to predict with. Run it with one in fit.methods.")
    return run.config.fit.methods[0]


def _apart(labels: Collection[str], results: Collection[str]) -> Iterator[str]:
    """The labels' names. One that a column of results has too becomes `given_cost`, say."""
    taken = {*labels, *results}
    for name in labels:
        if name in results:
            while name in taken:
                name = f"given_{name}"
            taken.add(name)
        yield name


def predict_points(
    run: Run, values: Floats, labels: dict[str, pa.ChunkedArray], impossible: Bools, out: Path
) -> PointCounts:
    """Write a row for each row of `values` (points, inputs): its labels, its outputs, and two flags.

    An `impossible` row is outside the training, whatever megawatts its power curve makes of it.
    """
    method, region, outputs = headline_method(run), read_region(run), run.study.outputs
    mw = run.study.inputs.megawatts(values)
    outside, solvable = region.coverage.outside(mw) | impossible, region.feasibility.solvable(mw)
    flags = {"outside": pa.array(outside), "solvable": pa.array(solvable, mask=outside & solvable)}  # null: unknown
    numbers = [number_field(output.name, output.unit) for output in outputs]
    label_fields = [
        *zip(_apart(labels, [*flags, *(o.name for o in outputs)]), (c.type for c in labels.values()), strict=True)
    ]
    schema = pa.schema([*label_fields, *numbers, *((name, pa.bool_()) for name in flags)])

    def row_groups() -> Iterator[pa.Table]:
        threads = Threads(worker_count(run.config.solver.workers))
        for block in blocks(len(values), len(outputs)):
            x = (mw if method in IN_MEGAWATTS else values)[block]
            predicted = threads.map(lambda pair: pair[1].predict(x), read_models(run, method))  # noqa: B023
            columns = [*(column[block] for column in labels.values()), *predicted]
            yield pa.table([*columns, *(flag[block] for flag in flags.values())], schema=schema)
            run.progress("predicting", block.stop, len(values))

    write_outside(out, schema, row_groups())
    return PointCounts(len(values), int(outside.sum()), int(np.sum(~solvable)))
