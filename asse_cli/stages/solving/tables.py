"""The tables that `solve-opf` publishes from its checkpoints."""

from collections.abc import Iterator, Sequence
from typing import TypeAlias

import pyarrow as pa

from asse_cli.arrays import Ints
from asse_cli.problems.solutions import SolveStatus
from asse_cli.stages.solving.solves import Solves
from asse_cli.stages.state.run import Run
from asse_cli.store.directory import LIMITS, SAMPLES, SOLUTIONS
from asse_cli.store.tables import blocks, from_lists, number_columns, number_field, read_table, write_parts

Stretch: TypeAlias = tuple[Ints, Solves]  # some rows of samples.parquet, and their solves

WIDE_ROW_GROUP = 2  # blocks of values in a row group: a wide file with many row groups takes gigabytes to open


def write_solves(run: Run, stretches: Sequence[Stretch]) -> list[str]:
    labels = read_table(run.directory / SAMPLES, ["sample_id", "time"])
    _write_solutions(run, labels, stretches)
    _write_limits(run, labels, stretches)
    return [SOLUTIONS, LIMITS]


def _write_solutions(run: Run, labels: pa.Table, stretches: Sequence[Stretch]) -> None:
    outputs = [number_field(output.name, output.unit) for output in run.study.columns]
    schema = pa.schema([*labels.schema, ("status", pa.string()), ("iterations", pa.int64()), *outputs])
    status_labels = pa.array([status.label for status in SolveStatus])

    def row_groups() -> Iterator[pa.Table]:
        for rows, solves in stretches:
            for block in blocks(len(rows), len(outputs) // WIDE_ROW_GROUP):
                solved = solves.take(["status", "iterations", "values"], block)
                first = [*labels.take(rows[block]).columns, status_labels.take(solved["status"]), solved["iterations"]]
                yield pa.table([*first, *number_columns(from_lists(solved["values"]))], schema=schema)

    write_parts(run.directory / SOLUTIONS, schema, row_groups())


def _write_limits(run: Run, labels: pa.Table, stretches: Sequence[Stretch]) -> None:
    """For each sample, the limits that bind or else why it has no solution."""

    def part(rows: Ints, solves: Solves, block: slice) -> pa.Table:
        ids = labels["sample_id"].take(rows[block])
        return solves.take(["cause", "reason", "binding"], block).add_column(0, "sample_id", ids)

    bytes_each = len(run.study.limits.all) // 8
    parts = (part(rows, solves, block) for rows, solves in stretches for block in blocks(len(rows), bytes_each + 16))
    write_parts(run.directory / LIMITS, part(*stretches[0], slice(1)).schema, parts)
