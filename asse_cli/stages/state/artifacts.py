"""What the earlier stages wrote, as arrays."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.outputs.output import Output
from asse_cli.problems.solutions import SolveStatus
from asse_cli.stages.state.run import Run
from asse_cli.store.directory import LIMITS, SAMPLES, SOLUTIONS
from asse_cli.store.tables import from_lists, read_batches, read_columns, read_table

BINDING_BLOCK = 4096


@dataclass(frozen=True)
class Samples:
    """`solutions.parquet` has the same rows in the same order."""

    ids: Ints
    is_train: Bools
    round: Ints
    values: Floats  # (samples, inputs)


def read_samples(run: Run) -> Samples:
    path, names = run.directory / SAMPLES, run.study.inputs.names
    labels = read_table(path, ["sample_id", "split", "round"])
    values = np.empty((labels.num_rows, len(names)))
    for index, column in enumerate(read_columns(path, names, slice(None))):
        values[:, index] = column
    is_train = pc.equal(labels["split"], "train").to_numpy()
    return Samples(labels["sample_id"].to_numpy(), is_train, labels["round"].to_numpy(), values)


def read_solved(run: Run) -> Bools:
    """Whether each sample has a solution."""
    return pc.equal(read_table(run.directory / SOLUTIONS, ["status"])["status"], SolveStatus.SOLVED.label).to_numpy()


def read_outputs(run: Run, outputs: Sequence[Output], rows: Bools) -> Iterator[Floats]:
    """Each output's values in turn, at the chosen samples."""
    return read_columns(run.directory / SOLUTIONS, [output.name for output in outputs], rows)


def read_binding(run: Run, rows: Bools) -> Iterator[Bools]:
    """Which limits bind, (samples, limits), at the chosen samples, a block of them at a time."""
    start, count = 0, len(run.study.limits.all)
    for batch in read_batches(run.directory / LIMITS, ["binding"], BINDING_BLOCK):
        bits = from_lists(batch["binding"])[rows[start : start + len(batch)]]
        yield np.unpackbits(bits, axis=1, count=count).view(np.bool_)
        start += len(batch)
