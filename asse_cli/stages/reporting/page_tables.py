"""Read the little that the page needs of tables that may be far too large for it."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.stages.state.run import Run
from asse_cli.store.directory import SAMPLES
from asse_cli.store.tables import BLOCK_VALUES, read_batches, read_columns, read_table

BATCH_ROWS = 2**18
CORRELATION_SAMPLES = 10_000  # a correlation then errs by about 0.01


def pivot(path: Path, labels: Mapping[str, Sequence[str]], columns: Sequence[str]) -> Floats:
    """A long table as an array, with an axis for each column in `labels` and a last one for `columns`.

    Rows with other labels are left out, and what the table lacks is NaN.
    """
    array = np.full((*map(len, labels.values()), len(columns)), np.nan)
    known = {key: pa.array(names, pa.string()) for key, names in labels.items()}
    for batch in read_batches(path, [*labels, *columns], BATCH_ROWS):
        places = np.array([pc.index_in(batch[key], names).fill_null(-1).to_numpy() for key, names in known.items()])
        wanted = (places >= 0).all(axis=0)
        values = np.column_stack([batch[column].to_numpy(zero_copy_only=False) for column in columns])
        array[tuple(places[:, wanted])] = values[wanted]
    return array


def read_is_train(run: Run) -> Bools:
    return pc.equal(read_table(run.directory / SAMPLES, ["split"])["split"], "train").to_numpy()


def read_some_inputs(run: Run, rows: Ints, most: int) -> tuple[Ints, Floats]:
    """At most `most` of the rows, or as many as fit in a block, and the inputs' values there, (rows, inputs)."""
    names = run.study.inputs.names
    rows = rows[thinned(len(rows), min(most, BLOCK_VALUES // len(names)))]
    return rows, np.column_stack(list(read_columns(run.directory / SAMPLES, names, rows)))


def thinned(count: int, most: int) -> Ints:
    """At most `most` of `count` places, in order. They are drawn, since a stride could fall in step with the days."""
    return np.sort(np.random.default_rng(0).choice(count, min(count, most), replace=False))
