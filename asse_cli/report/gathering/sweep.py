"""Gather the curves of a sweep from its tables, a run at a time."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import filterfalse, groupby, islice
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from asse_cli.arrays import Floats
from asse_cli.config.variations import as_text
from asse_cli.grid.labels import labelled
from asse_cli.outputs.kinds import COST, is_numbered
from asse_cli.outputs.statistic_names import PER_YEAR, RATIO_UNITS
from asse_cli.report.content import Curve, Sweep
from asse_cli.report.gathering.tables import BATCH_ROWS
from asse_cli.report.sweep import ONE_LIMIT, risk_title
from asse_cli.report.wording import OUTPUT_UNITS, statistic_label
from asse_cli.study.blocks import LazyTable

MOST_NUMBERED = 12  # outputs of single buses, generators and branches that get curves, and risks of single limits
ERRORS = {"e_val": "share of variance", "ksd": "probability", "e_asse": "share of variance"}
EFFORTS = {"fit_seconds": ("Fitting all outputs", "Time", "s"), "splits": ("Splits of all outputs", "Splits", "count")}
ROOM = 200_000  # values in the curves of each topic; those that come later are left out
NAMING_KEY = re.compile(r"(^|\.)(bus|gen|branch|dcline|area|zone|from|to|type|status|column|seed)(\.\d+|\[\d+\])?$")


class Name(NamedTuple):
    """The first fields of a `Curve`."""

    topic: str
    of: str
    label: str
    quantity: str
    unit: str


class RunFigure(NamedTuple):
    """In one run."""

    name: Name
    method: str
    estimate: Sequence[float | None]  # the value, and the ends of its interval
    is_doubtful: bool = False


Point: TypeAlias = tuple[tuple[str, float | str], ...]  # each varied key of a run, and its value
Reader: TypeAlias = Callable[[pa.Table], Iterator[RunFigure]]
Figures: TypeAlias = dict[int, list[RunFigure]]  # of one curve, by run, with the headline method's first


def gather_sweep(tables: Mapping[str, LazyTable]) -> Sweep | None:
    """None if the sweep has no results."""
    risks = partial(_risks, _likeliest_limits(tables["sweep_risks"]))
    readers: dict[str, Reader] = {"sweep_risks": risks, "sweep_statistics": _statistics, "sweep": _errors_and_times}
    runs: dict[Point, int] = {}
    found: dict[Name, Figures] = defaultdict(lambda: defaultdict(list))
    for table, read in readers.items():
        for point, batches in groupby(filter(len, tables[table].batches(rows=BATCH_ROWS)), _point):
            run = runs.setdefault(point, len(runs))
            for figure in read(pa.Table.from_batches(batches)):
                found[figure.name][run].append(figure)
    if not runs:
        return None
    keys = [key for key, _ in next(iter(runs)) if key != "seed"] or ["seed"]
    repeats: dict[tuple[float | str, ...], list[int]] = defaultdict(list)
    for point, run in runs.items():
        repeats[tuple(dict(point)[key] for key in keys)].append(run)
    is_quantity = [_is_quantity(key, values) for key, values in zip(keys, zip(*repeats, strict=True), strict=True)]
    curves = list(_curves(found, list(repeats.values())))
    return Sweep(keys, is_quantity, list(map(list, repeats)), len(runs), len(runs) // len(repeats), curves)


def _point(batch: pa.RecordBatch) -> Point:
    """A batch never spans two runs, since each run was written as row groups of its own."""
    keys = batch.schema.names[: batch.schema.names.index("method")]
    return tuple((key, _shown(batch[key][0].as_py())) for key in keys)


def _shown(value: Any) -> float | str:
    is_number = type(value) in (int, float) and math.isfinite(value)
    return value if is_number or isinstance(value, str) else as_text(value)


def _is_quantity(key: str, values: Sequence[float | str]) -> bool:
    """Whether there is anything between two of its values. A bus's number is only a name."""
    return not NAMING_KEY.search(key) and not any(isinstance(value, str) for value in values)


def _curves(found: dict[Name, Figures], repeats: list[list[int]]) -> Iterator[Curve]:
    """`repeats` has the runs of each point."""
    used: dict[str, int] = defaultdict(int)
    for name, by_run in found.items():
        if used[name.topic] >= ROOM:
            continue
        methods = list(dict.fromkeys(figure.method for figures in by_run.values() for figure in figures))
        every = [[figure for run in runs for figure in by_run[run]] for runs in repeats]
        first = [[figure for run in runs for figure in by_run[run][:1]] for runs in repeats]
        values = np.array([[_over_seeds([f for f in own if f.method == each]) for own in every] for each in methods])
        used[name.topic] += values.size
        doubtful = [any(figure.is_doubtful for figure in own) for own in first]
        yield Curve(*name, methods, values, np.array([_over_seeds(own) for own in first]), doubtful)


def _over_seeds(figures: list[RunFigure]) -> Floats:
    """The median, and the span of all the seeds' values and intervals."""
    estimates = np.array([figure.estimate for figure in figures], np.float64).reshape(-1, 3)
    estimates = estimates[~np.isnan(estimates[:, 0])]
    if not len(estimates):
        return np.full(3, np.nan)
    return np.array([np.median(estimates[:, 0]), np.nanmin(estimates), np.nanmax(estimates)])


def _some_outputs(table: pa.Table) -> Iterator[dict[str, Any]]:
    """The rows of the outputs of the whole grid, cost first, and then those of the first few others."""
    names = pc.unique(table["output"]).to_pylist()
    whole = sorted(filterfalse(is_numbered, names), key=lambda name: name != COST)
    for name in [*whole, *islice(filter(is_numbered, names), MOST_NUMBERED)]:
        yield from table.filter(pc.equal(table["output"], name)).to_pylist()


def _named(row: dict[str, Any]) -> str:
    """The tables of earlier versions have no labels."""
    return labelled(row["output"], row.get("label"))


def _errors_and_times(table: pa.Table) -> Iterator[RunFigure]:
    for method in pc.unique(table["method"]).to_pylist():
        own = table.filter(pc.equal(table["method"], method))
        own = own.filter(pc.is_valid(own["value"]))
        values = {name: own["value"].filter(pc.equal(own["metric"], name)).to_numpy() for name in (*ERRORS, *EFFORTS)}
        for metric, unit in ERRORS.items():
            for which, pick in (("median", np.median), ("worst", np.max)) if len(values[metric]) else ():
                name = Name("error", which, f"{metric}, {which} output", metric, unit)
                yield RunFigure(name, method, [float(pick(values[metric])), None, None])
        for metric, words in EFFORTS.items():
            if len(values[metric]):
                yield RunFigure(Name("time", metric, *words), method, [float(values[metric].sum()), None, None])
    for row in _some_outputs(table):
        metric, unit = row["metric"], OUTPUT_UNITS.get(row["unit"], row["unit"])
        if metric in (*ERRORS, "wasserstein") and row["value"] is not None:
            measure = (metric, ERRORS[metric]) if metric in ERRORS else ("Wasserstein distance", unit)
            name = Name("error", row["output"], f"{metric} of {_named(row)}", *measure)
            yield RunFigure(name, row["method"], [row["value"], None, None])


def _statistics(table: pa.Table) -> Iterator[RunFigure]:
    for row in _some_outputs(table):
        statistic, unit, estimate = row["statistic"], row["unit"], [row["value"], row["low"], row["high"]]
        if statistic == "variance":
            statistic, unit = "std", unit.removeprefix("(").removesuffix(")^2")
            estimate = [each and math.sqrt(max(each, 0)) for each in estimate]
        quantity = "Amount a year" if statistic == PER_YEAR else statistic_label(statistic)
        shown = "share" if RATIO_UNITS.get(statistic) == "1" else OUTPUT_UNITS.get(unit, unit)
        name = Name("statistic", row["output"], f"{quantity} of {_named(row)}", quantity, shown)
        yield RunFigure(name, row["method"], estimate, bool(row.get("warning")))


def _likeliest_limits(table: LazyTable) -> list[str]:
    """The single limits that are most often exceeded, or ratings reached. Other limits bind in any OPF."""
    greatest: dict[str, float] = defaultdict(float)
    for batch in table.batches(["event", "probability"], BATCH_ROWS):
        is_single = pc.match_substring_regex(batch["event"], ONE_LIMIT)
        for row in batch.filter(pc.and_(is_single, pc.greater(batch["probability"], 0))).to_pylist():
            if "loading_" in row["event"] or "_at_" not in row["event"]:
                greatest[row["event"]] = max(greatest[row["event"]], row["probability"])
    return sorted(greatest, key=greatest.__getitem__, reverse=True)[:MOST_NUMBERED]


def _risks(limits: list[str], table: pa.Table) -> Iterator[RunFigure]:
    events = table["event"]
    for wanted in (
        pc.invert(pc.match_substring_regex(events, ONE_LIMIT)),
        pc.is_in(events, pa.array(limits, pa.string())),
    ):
        for row in table.filter(wanted).to_pylist():
            label = labelled(risk_title(row["event"]), row.get("label"))
            estimate = [row[column] and 100 * row[column] for column in ("probability", "low", "high")]
            name = Name("risk", row["event"], label, "Probability", "%")
            yield RunFigure(name, row["method"], estimate, bool(row.get("warning")))
