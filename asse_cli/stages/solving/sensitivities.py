"""`sensitivities.parquet`: a row an output, with the pieces that `asse-grad` fits at every training sample."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.outputs.combinations import Piece, elementary, pieces
from asse_cli.outputs.output import Output
from asse_cli.stages.solving.solves import Solves
from asse_cli.stages.state.run import Run
from asse_cli.store.directory import SENSITIVITIES
from asse_cli.store.packing import PACKED, pack, unpack
from asse_cli.store.tables import blocks, from_lists, read_batches, write_parts

SCHEMA = pa.schema({"output": pa.string(), "pieces": PACKED})


def write_sensitivities(run: Run, training: Sequence[Solves]) -> str:
    """Without training samples from the native solver, the table has no rows."""
    outputs = run.study.outputs if training else []
    values_each = sum(len(solves.keys) for solves in training) * (len(run.study.inputs.names) + 1)
    column = {part: index for index, part in enumerate(elementary(outputs))}

    def row_group(block: Sequence[Output]) -> pa.Table:
        parts = elementary(block)
        unclipped, gradients = _gather(training, np.array([column[part] for part in parts]), len(column))
        place, cells = {part: index for index, part in enumerate(parts)}, []
        for output in block:
            own = [place[part] for part in output.parts or (output,)]
            found = pieces(output, unclipped[:, own], gradients[:, own])
            cells.append({name: np.array([getattr(piece, name) for piece in found]) for name in vars(found[0])})
        return pa.table([[output.name for output in block], pack(cells)], schema=SCHEMA)

    row_groups = (row_group(outputs[block]) for block in blocks(len(outputs), 2 * values_each))
    write_parts(run.directory / SENSITIVITIES, SCHEMA, row_groups)
    return SENSITIVITIES


def read_pieces(run: Run, rows: Bools) -> Iterator[list[Piece]]:
    """Each output's pieces in turn, at some of the training samples."""
    for batch in read_batches(run.directory / SENSITIVITIES):
        stored = unpack(batch["pieces"][0])
        yield [
            Piece(values[rows], gradients[rows].astype(np.float64), float(lower), float(upper))
            for values, gradients, lower, upper in zip(*stored.values(), strict=True)
        ]


def _gather(training: Sequence[Solves], columns: Ints, of: int) -> tuple[Floats, Floats]:
    """Some of the `of` outputs in the checkpoints: (samples, columns) and (samples, columns, inputs)."""
    unclipped, gradients, order, start = [], [], [], 0
    for solves in training:
        for places, part, rows in solves.checkpoints.parts_with(solves.keys):
            unclipped.append(from_lists(part["unclipped"])[np.ix_(rows, columns)])
            gradients.append(from_lists(part["gradients"]).reshape(len(part), of, -1)[np.ix_(rows, columns)])
            order.append(start + places)
        start += len(solves.keys)
    by_sample = np.argsort(np.concatenate(order))
    return np.concatenate(unclipped)[by_sample], np.concatenate(gradients)[by_sample]
