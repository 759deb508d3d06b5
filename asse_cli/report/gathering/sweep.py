"""Gather the curves of a sweep from its tables, a run at a time."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import filterfalse, groupby, islice
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from asse_cli.config.variations import as_text
from asse_cli.grid.labels import labelled
from asse_cli.outputs.events import AT_ONE_LIMIT
from asse_cli.outputs.kinds import COST, is_numbered
from asse_cli.outputs.statistic_names import PER_YEAR, RATIO_UNITS
from asse_cli.report.content import Curve, Sweep
from asse_cli.report.gathering.tables import BATCH_ROWS
from asse_cli.report.wording import OUTPUT_UNITS, statistic_label
from asse_cli.study.blocks import LazyTable

Point: TypeAlias = tuple[tuple[str, float | str], ...]  # each varied key of a run, and its value
Name: TypeAlias = tuple[str, str, str]  # of a curve: its topic, label and axis
Figure: TypeAlias = tuple[Name, str, float | None]  # the curve, the method, and the value in one run

MOST_NUMBERED = 12  # outputs of single buses, generators and branches that get curves
ERRORS = {"e_val": "e_val (share of variance)", "ksd": "KSD (probability)", "e_asse": "e_asse (share of variance)"}
EFFORTS = {"fit_seconds": ("Fitting all outputs", "Time (s)"), "splits": ("Splits of all outputs", "Splits (count)")}
ROOM = 200_000  # values in the curves of each topic; those that come later are left out


def gather_sweep(tables: Mapping[str, LazyTable]) -> Sweep | None:
    """None if the sweep has no results."""
    readers = {"sweep": _errors_and_times, "sweep_statistics": _statistics, "sweep_risks": _risks}
    runs: dict[Point, int] = {}
    found: dict[Name, dict[str, dict[int, float | None]]] = defaultdict(lambda: defaultdict(dict))
    for table, read in readers.items():
        for point, batches in groupby(filter(len, tables[table].batches(rows=BATCH_ROWS)), _point):
            run = runs.setdefault(point, len(runs))
            for name, method, value in read(pa.Table.from_batches(batches)):
                found[name][method][run] = value
    if not runs:
        return None
    points = [dict(point) for point in runs]
    varied = [key for key in points[0] if key != "seed"] or ["seed"]
    values = [[point[key] for key in varied] for point in points]
    return Sweep(varied, values, len(runs) // len(set(map(tuple, values))), list(_curves(found, len(runs))))


def _point(batch: pa.RecordBatch) -> Point:
    """A batch never spans two runs, since each run was written as row groups of its own."""
    keys = batch.schema.names[: batch.schema.names.index("method")]
    return tuple((key, _shown(batch[key][0].as_py())) for key in keys)


def _shown(value: Any) -> float | str:
    is_number = type(value) in (int, float) and math.isfinite(value)
    return value if is_number or isinstance(value, str) else as_text(value)


def _curves(found: dict[Name, dict[str, dict[int, float | None]]], runs: int) -> Iterator[Curve]:
    used: dict[str, int] = defaultdict(int)
    for (topic, label, axis), methods in found.items():
        if used[topic] < ROOM:
            values = np.array([[each.get(run) for run in range(runs)] for each in methods.values()], np.float64)
            used[topic] += values.size
            yield Curve(topic, label, axis, list(methods), values)


def _some_outputs(table: pa.Table) -> Iterator[dict[str, Any]]:
    """The rows of the outputs of the whole grid, cost first, and then those of the first few others."""
    names = pc.unique(table["output"]).to_pylist()
    whole = sorted(filterfalse(is_numbered, names), key=lambda name: name != COST)
    for name in [*whole, *islice(filter(is_numbered, names), MOST_NUMBERED)]:
        yield from table.filter(pc.equal(table["output"], name)).to_pylist()


def _named(row: dict[str, Any], column: str = "output") -> str:
    """The tables of earlier versions have no labels."""
    return labelled(row[column], row.get("label"))


def _errors_and_times(table: pa.Table) -> Iterator[Figure]:
    for method in pc.unique(table["method"]).to_pylist():
        own = table.filter(pc.equal(table["method"], method))
        own = own.filter(pc.is_valid(own["value"]))
        values = {name: own["value"].filter(pc.equal(own["metric"], name)).to_numpy() for name in (*ERRORS, *EFFORTS)}
        for metric, axis in ERRORS.items():
            if len(values[metric]):
                yield ("error", f"{metric}, median output", axis), method, float(np.median(values[metric]))
                yield ("error", f"{metric}, worst output", axis), method, float(values[metric].max())
        for metric, (label, axis) in EFFORTS.items():
            if len(values[metric]):
                yield ("time", label, axis), method, float(values[metric].sum())
    for row in _some_outputs(table):
        metric, unit = row["metric"], OUTPUT_UNITS.get(row["unit"], row["unit"])
        if metric in (*ERRORS, "wasserstein") and row["value"] is not None:
            axis = ERRORS.get(metric, f"Wasserstein distance ({unit})")
            yield ("error", f"{metric} of {_named(row)}", axis), row["method"], row["value"]


def _statistics(table: pa.Table) -> Iterator[Figure]:
    for row in _some_outputs(table):
        statistic, unit, value = row["statistic"], row["unit"], row["value"]
        if statistic == "variance":
            statistic, unit, value = "std", unit.removeprefix("(").removesuffix(")^2"), value and math.sqrt(value)
        label = "Total (per_year)" if statistic == PER_YEAR else statistic_label(statistic)
        shown = "share" if RATIO_UNITS.get(statistic) == "1" else OUTPUT_UNITS.get(unit, unit)
        axis = f"{label} ({shown})"
        yield ("statistic", f"{label} of {_named(row)}", axis), row["method"], value


def _risks(table: pa.Table) -> Iterator[Figure]:
    is_single = pc.or_(*(pc.ends_with(table["event"], end) for end in AT_ONE_LIMIT))
    for row in table.filter(pc.invert(is_single)).to_pylist():
        yield (
            ("risk", _named(row, "event"), "Probability (%)"),
            row["method"],
            row["probability"] and 100 * row["probability"],
        )
