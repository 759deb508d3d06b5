"""What `evaluate` finds for each method, and the long tables that it goes into."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from asse_cli.arrays import Floats
from asse_cli.estimation.costs import INDICES
from asse_cli.outputs.selection import NO_SOLUTION
from asse_cli.stages.evaluating.assessment import Assessment
from asse_cli.stages.evaluating.risks import Risk
from asse_cli.store.directory import COSTS, METRICS, RISKS, SOBOL, STATISTICS, RunDirectory
from asse_cli.store.tables import number_field, write_rows, write_table

MC = "mc"
PER_YEAR = "per_year"
ANNUAL_UNITS = {"MW": "MWh", "MVAr": "MVArh", "$/h": "$"}
OF_OUTPUT = "see the unit column"


def _schema(text: Sequence[str], numbers: Mapping[str, str], more_text: Sequence[str] = ()) -> pa.Schema:
    numeric = [number_field(name, unit) for name, unit in numbers.items()]
    return pa.schema([*((name, pa.string()) for name in text), *numeric, *((name, pa.string()) for name in more_text)])


STATISTICS_SCHEMA = _schema(
    ["method", "output", "statistic"], dict.fromkeys(["value", "low", "high"], OF_OUTPUT), ["estimator", "unit"]
)
METRICS_SCHEMA = _schema(["method", "output", "metric"], {"value": OF_OUTPUT}, ["unit"])
COSTS_SCHEMA = _schema(["method", "index"], {"value": "$/h", "validation_value": "$/h", "error_pct": "%"})
SOBOL_SCHEMA = _schema(["method", "output", "input"], {"first": "1", "total": "1"})
RISK_COLUMNS = ["probability", "low", "high", "probability_with_failures", "low_with_failures", "high_with_failures"]
RISKS_SCHEMA = _schema(["method", "event"], dict.fromkeys(RISK_COLUMNS, "1") | {"hours_per_year": "h"}, ["estimator"])


@dataclass(frozen=True)
class CostIndices:
    value: Floats  # in the order of `INDICES`
    validation_value: Floats  # from the validation samples alone


@dataclass(frozen=True)
class Findings:
    method: str
    assessments: Sequence[Assessment]
    costs: CostIndices | None = None
    risks: Mapping[str, Risk] = field(default_factory=dict)
    hours_a_year: float = np.nan  # known when every step of a series was solved

    @property
    def solved_share(self) -> float:
        return 1 - self.risks[NO_SOLUTION].among_solved.value


def write_findings(directory: RunDirectory, findings: Sequence[Findings], input_names: Sequence[str]) -> list[str]:
    write_rows(directory / STATISTICS, STATISTICS_SCHEMA, list(statistics_rows(findings)))
    write_rows(directory / METRICS, METRICS_SCHEMA, list(_metrics_rows(findings)))
    write_rows(directory / COSTS, COSTS_SCHEMA, list(_costs_rows(findings)))
    write_rows(directory / RISKS, RISKS_SCHEMA, list(risks_rows(findings)))
    write_table(directory / SOBOL, _sobol_table(findings, input_names))
    return [STATISTICS, METRICS, COSTS, RISKS, SOBOL]


def statistics_rows(findings: Sequence[Findings]) -> Iterator[dict[str, Any]]:
    for found in findings:
        for assessment in found.assessments:
            name, unit = assessment.output.name, assessment.output.unit
            units = {"variance": f"({unit})^2", PER_YEAR: ANNUAL_UNITS.get(unit)}
            for statistic, estimate in assessment.statistics.items():
                labels = {"method": found.method, "output": name, "statistic": statistic}
                yield labels | vars(estimate) | {"unit": units.get(statistic, unit)}


def risks_rows(findings: Sequence[Findings]) -> Iterator[dict[str, Any]]:
    for found in findings:
        for event, risk in found.risks.items():
            both = (risk.among_solved, risk.with_failures)
            numbers = [number for estimate in both for number in (estimate.value, estimate.low, estimate.high)]
            solved_share = 1 if event == NO_SOLUTION else found.solved_share
            hours = risk.among_solved.value * solved_share * found.hours_a_year
            yield dict(zip(RISKS_SCHEMA.names, [found.method, event, *numbers, hours, both[0].estimator], strict=True))


def _metrics_rows(findings: Sequence[Findings]) -> Iterator[dict[str, Any]]:
    for found in findings:
        for assessment in found.assessments:
            for metric, value in assessment.metrics.items():
                unit = "1" if metric in ("e_val", "ksd") else assessment.output.unit
                yield {
                    "method": found.method,
                    "output": assessment.output.name,
                    "metric": metric,
                    "value": value,
                    "unit": unit,
                }


def _costs_rows(findings: Sequence[Findings]) -> Iterator[dict[str, Any]]:
    by_method = {found.method: found.costs for found in findings if found.costs}
    reference = by_method[MC].validation_value if MC in by_method else np.full(len(INDICES), np.nan)
    for method, costs in by_method.items():
        error_pct = 100 * (costs.validation_value - reference) / np.where(reference == 0, np.nan, np.abs(reference))
        for row in zip(INDICES, costs.value, costs.validation_value, error_pct, strict=True):
            yield dict(zip(COSTS_SCHEMA.names, (method, *row), strict=True))


def _sobol_table(findings: Sequence[Findings], input_names: Sequence[str]) -> pa.Table:
    found = [(each.method, one.output.name, one.sobol) for each in findings for one in each.assessments if one.sobol]
    if not found:
        return SOBOL_SCHEMA.empty_table()
    methods, outputs, indices = zip(*found, strict=True)
    pairs, inputs = np.divmod(np.arange(len(found) * len(input_names)), len(input_names))
    labels = [pa.array(methods).take(pairs), pa.array(outputs).take(pairs), pa.array(input_names).take(inputs)]
    numbers = [np.concatenate([each.first for each in indices]), np.concatenate([each.total for each in indices])]
    return pa.table([*labels, *numbers], schema=SOBOL_SCHEMA)
