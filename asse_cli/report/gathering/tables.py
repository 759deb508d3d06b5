"""Read the little that the page needs of tables that may be far too large for it."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from asse_cli.arrays import Floats, Ints
from asse_cli.study.blocks import BLOCK_VALUES, LazyTable
from asse_cli.study.results import StudyResults

BATCH_ROWS = 2**18
CORRELATION_SAMPLES = 10_000  # a correlation then errs by about 0.01


def pivot(table: LazyTable, labels: Mapping[str, Sequence[str]], columns: Sequence[str]) -> Floats:
    """A long table as an array, with an axis for each column in `labels` and a last one for `columns`.

    Rows with other labels are left out, and what the table lacks is NaN.
    """
    array = np.full((*map(len, labels.values()), len(columns)), np.nan)
    known = {key: pa.array(names, pa.string()) for key, names in labels.items()}
    for batch in table.batches([*labels, *columns], BATCH_ROWS):
        places = np.array([pc.index_in(batch[key], names).fill_null(-1).to_numpy() for key, names in known.items()])
        wanted = (places >= 0).all(axis=0)
        values = np.column_stack([batch[column].to_numpy(zero_copy_only=False) for column in columns])
        array[tuple(places[:, wanted])] = values[wanted]
    return array


def read_some_inputs(results: StudyResults, rows: Ints, most: int) -> tuple[Ints, Floats]:
    """At most `most` of the rows, or as many as fit in a block, and the inputs' values there, (rows, inputs)."""
    rows = rows[thinned(len(rows), min(most, BLOCK_VALUES // max(1, len(results.study.inputs.names))))]
    return rows, results.samples.values(rows)


def thinned(count: int, most: int) -> Ints:
    """At most `most` of `count` places, in order. They are drawn, since a stride could fall in step with the days."""
    return np.sort(np.random.default_rng(0).choice(count, min(count, most), replace=False))
