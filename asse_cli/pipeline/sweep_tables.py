"""The tables of a sweep: those of its runs, stacked, with a column for each varied key."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from asse_cli.config.variations import as_text
from asse_cli.store.directory import SWEEP_TABLES, RunDirectory
from asse_cli.store.results import load_evaluation, load_surrogates
from asse_cli.store.tables import ParquetTable
from asse_cli.study.blocks import LazyTable

FIT_FIGURES = {"e_asse": ("e_asse", "1"), "splits": ("splits", "1"), "fit_seconds": ("seconds", "s")}  # column, unit


def stacked(points: Sequence[Mapping[str, Any]], runs: Sequence[RunDirectory]) -> dict[str, LazyTable]:
    labels = {key: _column([point[key] for point in points]) for key in points[0]}

    def table(read: Callable[[RunDirectory], pa.Table]) -> LazyTable:
        schema = _labelled(read(runs[0]), labels, 0).schema
        return LazyTable(schema, lambda: (_labelled(read(run), labels, index) for index, run in enumerate(runs)))

    return {
        "sweep": table(_errors_and_times),
        "sweep_statistics": table(lambda run: load_evaluation(run).tables["statistics"].read()),
        "sweep_risks": table(lambda run: load_evaluation(run).tables["risks"].read()),
    }


def load_sweep(directory: RunDirectory) -> dict[str, LazyTable]:
    return {name: ParquetTable(directory / f"{name}.parquet") for name in SWEEP_TABLES}


def _column(values: Sequence[Any]) -> pa.Array:
    """Numbers stay numbers. Lists and mappings become text, so that the column can be grouped by."""
    kinds = set(map(type, values)) - {type(None)}
    is_plain = kinds <= {int, float} or kinds in ({str}, {bool})
    return pa.array(values if is_plain else [value if isinstance(value, str) else as_text(value) for value in values])


def _labelled(table: pa.Table, labels: Mapping[str, pa.Array], point: int) -> pa.Table:
    for position, (key, column) in enumerate(labels.items()):
        table = table.add_column(position, key, pa.repeat(column[point], table.num_rows))
    return table


def _errors_and_times(run: RunDirectory) -> pa.Table:
    metrics, fits = load_evaluation(run).tables["metrics"].read(), load_surrogates(run).tables["fits"].read()
    fits = fits.filter(pc.equal(fits["round"], pc.max(fits["round"])))

    labels = metrics["label"].take(pc.index_in(fits["output"], metrics["output"]))

    def figure(name: str, column: str, unit: str) -> pa.Table:
        names, units = pa.repeat(name, fits.num_rows), pa.repeat(unit, fits.num_rows)
        return pa.table([fits["method"], fits["output"], names, fits[column], units, labels], schema=metrics.schema)

    return pa.concat_tables([metrics, *(figure(name, *source) for name, source in FIT_FIGURES.items())])
