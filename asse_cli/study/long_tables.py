"""The long tables that estimates are published in."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from asse_cli.estimation.costs import INDICES
from asse_cli.estimation.statistics import MethodEstimates
from asse_cli.outputs.events import NO_SOLUTION
from asse_cli.outputs.labels import Labels
from asse_cli.outputs.statistic_names import ANNUAL_UNITS, PER_YEAR, RATIO_UNITS
from asse_cli.study.blocks import LazyTable, number_field
from asse_cli.surrogate.methods import MC

OF_OUTPUT = "see the unit column"


def _schema(text: Sequence[str], numbers: Mapping[str, str], more_text: Sequence[str] = ()) -> pa.Schema:
    numeric = [number_field(name, unit) for name, unit in numbers.items()]
    return pa.schema([*((name, pa.string()) for name in text), *numeric, *((name, pa.string()) for name in more_text)])


STATISTICS = _schema(
    ["method", "output", "statistic"],
    dict.fromkeys(["value", "low", "high"], OF_OUTPUT),
    ["estimator", "unit", "warning", "label"],
).append(pa.field("skipped", pa.int64()))
METRICS = _schema(["method", "output", "metric"], {"value": OF_OUTPUT}, ["unit", "label"])
COSTS = _schema(["method", "index"], {"value": "$/h", "validation_value": "$/h", "error_pct": "%"})
SOBOL = _schema(["method", "output", "input"], {"first": "1", "total": "1"}, ["label"])
RISK_COLUMNS = ["probability", "low", "high", "probability_with_failures", "low_with_failures", "high_with_failures"]
RISKS = _schema(
    ["method", "event"], dict.fromkeys(RISK_COLUMNS, "1") | {"hours_per_year": "h"}, ["estimator", "warning", "label"]
)


def long_tables(
    methods: Sequence[MethodEstimates], input_names: Sequence[str], labels: Labels, n1_failure: str | None = None
) -> dict[str, LazyTable]:
    skipped = {each.output.name: each.skipped for each in methods[-1].outputs}
    statistics = ((*row, skipped.get(row[1], 0)) for found in methods for row in _statistics(found, labels))
    return {
        "statistics": LazyTable.of_rows(STATISTICS, statistics),
        "metrics": LazyTable.of_rows(METRICS, (row for found in methods for row in _metrics(found, labels))),
        "costs": LazyTable.of_rows(COSTS, _costs(methods)),
        "risks": LazyTable.of_rows(RISKS, (row for found in methods for row in _risks(found, labels, n1_failure))),
        "sobol": LazyTable.of(_sobol(methods, input_names, labels)),
    }


def _statistics(found: MethodEstimates, labels: Labels) -> Iterator[Sequence[Any]]:
    for each in found.outputs:
        name, unit, label = each.output.name, each.output.unit, labels.outputs.get(each.output.name)
        units = {"variance": f"({unit})^2", PER_YEAR: ANNUAL_UNITS.get(unit), **RATIO_UNITS}
        for statistic, one in each.statistics.items():
            own_unit, warning = units.get(statistic, unit), one.warning or None
            yield found.method, name, statistic, one.value, one.low, one.high, one.estimator, own_unit, warning, label


def _risks(found: MethodEstimates, labels: Labels, n1_failure: str | None) -> Iterator[Sequence[Any]]:
    """`n1_failure` names the other risk that is a share of all samples, and not of the solved."""
    for event, risk in found.risks.items():
        both = (risk.among_solved, risk.with_failures)
        numbers = [number for estimate in both for number in (estimate.value, estimate.low, estimate.high)]
        hours = (
            risk.among_solved.value
            * (1 if event in (NO_SOLUTION, n1_failure) else found.solved_share)
            * found.hours_a_year
        )
        estimator, warning = risk.among_solved.estimator, risk.among_solved.warning or None
        yield found.method, event, *numbers, hours, estimator, warning, labels.risks.get(event)


def _metrics(found: MethodEstimates, labels: Labels) -> Iterator[Sequence[Any]]:
    for each in found.outputs:
        name, unit, label = each.output.name, each.output.unit, labels.outputs.get(each.output.name)
        for metric, value in each.metrics.items():
            yield found.method, name, metric, value, "1" if metric in ("e_val", "ksd") else unit, label


def _costs(methods: Sequence[MethodEstimates]) -> Iterator[Sequence[Any]]:
    by_method = {found.method: found.cost_indices for found in methods if found.cost_indices is not None}
    reference = by_method[MC][1] if MC in by_method else np.full(len(INDICES), np.nan)
    for method, (value, on_validation) in by_method.items():
        error_pct = 100 * (on_validation - reference) / np.where(reference == 0, np.nan, np.abs(reference))
        yield from ((method, *row) for row in zip(INDICES, value, on_validation, error_pct, strict=True))


def _sobol(methods: Sequence[MethodEstimates], input_names: Sequence[str], labels: Labels) -> pa.Table:
    rows = [(found.method, each.output.name, each.sobol) for found in methods for each in found.outputs if each.sobol]
    if not rows:
        return SOBOL.empty_table()
    names, outputs, indices = zip(*rows, strict=True)
    pairs, inputs = np.divmod(np.arange(len(rows) * len(input_names)), len(input_names))
    texts = [pa.array(names).take(pairs), pa.array(outputs).take(pairs), pa.array(input_names).take(inputs)]
    numbers = [np.concatenate([each.first for each in indices]), np.concatenate([each.total for each in indices])]
    of_outputs = pa.array(map(labels.outputs.get, outputs), pa.string()).take(pairs)
    return pa.table([*texts, *numbers, of_outputs], schema=SOBOL)
