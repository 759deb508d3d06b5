"""The tables of a sweep: those of its runs, stacked, with a column for each varied key."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from asse_cli.config.variations import as_text
from asse_cli.outputs.selection import NO_SOLUTION
from asse_cli.stages.evaluating.findings import MC
from asse_cli.stages.state.details import EvaluateDetails
from asse_cli.stages.state.run import Run
from asse_cli.store.directory import (
    FITS,
    METRICS,
    RISKS,
    STATISTICS,
    SWEEP,
    SWEEP_RISKS,
    SWEEP_STATISTICS,
    RunDirectory,
)
from asse_cli.store.tables import read_table, write_parts

FIT_FIGURES = {"e_asse": ("e_asse", "1"), "splits": ("splits", "1"), "fit_seconds": ("seconds", "s")}  # column, unit


def write_sweep(directory: RunDirectory, points: Sequence[Mapping[str, Any]], runs: Sequence[RunDirectory]) -> None:
    labels = {key: _column([point[key] for point in points]) for key in points[0]}
    readers: dict[str, Callable[[RunDirectory], pa.Table]] = {
        SWEEP: _errors_and_times,
        SWEEP_STATISTICS: lambda run: read_table(run / STATISTICS),
        SWEEP_RISKS: lambda run: read_table(run / RISKS),
    }
    for file, read in readers.items():
        parts = (_labelled(read(run), labels, index) for index, run in enumerate(runs))
        write_parts(directory / file, _labelled(read(runs[0]), labels, 0).schema, parts)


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
    metrics, fits = read_table(run / METRICS), read_table(run / FITS)
    fits = fits.filter(pc.equal(fits["round"], pc.max(fits["round"])))

    def figure(name: str, column: str, unit: str) -> pa.Table:
        names, units = pa.repeat(name, fits.num_rows), pa.repeat(unit, fits.num_rows)
        return pa.table([fits["method"], fits["output"], names, fits[column], units], schema=metrics.schema)

    return pa.concat_tables([metrics, *(figure(name, *source) for name, source in FIT_FIGURES.items())])


def headline(run: Run) -> dict[str, float]:
    """The few figures of one run that a terminal has room for."""
    method = run.details("evaluate", EvaluateDetails).method or MC

    def rows(file: str) -> list[dict[str, Any]]:
        table = read_table(run.directory / file)
        return table.filter(pc.equal(table["method"], method)).to_pylist()

    means = {row["output"]: row["value"] for row in rows(STATISTICS) if row["statistic"] == "mean"}
    errors = [row["value"] for row in rows(METRICS) if row["metric"] == "e_val" and row["value"] is not None]
    shown = next((name for name in ("total_cost", "cost", *means) if name in means), None)
    events = (NO_SOLUTION, *run.config.events)
    return {
        **({f"mean {shown}": means[shown]} if shown else {}),
        **{f"P({row['event']})": row["probability"] for row in rows(RISKS) if row["event"] in events},
        **({"worst e_val": max(errors)} if errors else {}),
    }
