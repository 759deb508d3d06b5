"""The stored surrogates: `models/<method>.parquet`, and `region.parquet` for where they hold."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import pyarrow as pa

from asse_cli.errors import InputError
from asse_cli.outputs.output import Output
from asse_cli.stages.fitting.fits import Fits
from asse_cli.stages.state.run import Run
from asse_cli.store.checkpoints import Checkpoints
from asse_cli.store.directory import REGION, model_file
from asse_cli.store.packing import PACKED, pack, unpack
from asse_cli.store.tables import read_batches, write_parts, write_table
from asse_cli.surrogate import methods
from asse_cli.surrogate.coverage import Coverage
from asse_cli.surrogate.extreme import restore_extreme
from asse_cli.surrogate.feasibility import Feasibility
from asse_cli.surrogate.interface import Surrogate

MODELS_PER_ROW_GROUP = 64


@dataclass(frozen=True)
class Region:
    """Models of the inputs' MW that all methods and outputs share."""

    feasibility: Feasibility
    coverage: Coverage


def write_models(run: Run, checkpoints: Checkpoints, fits: Fits) -> str:
    schema = pa.schema({"output": pa.string(), "arrays": PACKED})

    def row_groups() -> Iterator[pa.Table]:
        for start in range(0, len(fits.keys), MODELS_PER_ROW_GROUP):
            block = slice(start, start + MODELS_PER_ROW_GROUP)
            names = [output.name for output in run.study.outputs[block]]
            yield pa.table([names, checkpoints.take(fits.keys[block], ["arrays"])["arrays"]], schema=schema)

    write_parts(run.directory / model_file(fits.method), schema, row_groups())
    return model_file(fits.method)


def read_models(run: Run, method: str) -> Iterator[tuple[Output, Surrogate]]:
    """Each of the study's outputs in turn, with its model."""
    rows = read_batches(run.directory / model_file(method))
    for output in run.study.outputs:
        row = next((row for row in rows if row["output"][0].as_py() == output.name), None)
        if row is None:  # an earlier version chose other outputs
            folder = run.directory.path
            raise InputError(f"{folder} has no model of {output.name}. Run this first: asse run --run-dir {folder}")
        yield output, restore_extreme(unpack(row["arrays"][0]), partial(methods.restore, method))


def write_region(run: Run, region: Region) -> str:
    parts = vars(region)
    arrays = pack([part.to_arrays() for part in parts.values()])
    write_table(run.directory / REGION, pa.table({"name": list(parts), "arrays": arrays}))
    return REGION


def read_region(run: Run) -> Region:
    arrays = {row["name"][0].as_py(): unpack(row["arrays"][0]) for row in read_batches(run.directory / REGION)}
    return Region(Feasibility.restore(arrays["feasibility"]), Coverage.restore(arrays["coverage"]))
