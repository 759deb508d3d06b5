"""Gather the figures that the diagram can be coloured by. Each is the one that the run's tables give."""

import math
from collections.abc import Iterator, Mapping
from functools import cache
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.outputs.elements import BRANCH
from asse_cli.outputs.kinds import KINDS
from asse_cli.report import shading
from asse_cli.report import wording as say
from asse_cli.report.content import Outputs
from asse_cli.report.diagram.content import Colouring
from asse_cli.report.gathering.limits import Family, LimitRisks
from asse_cli.report.summary import Summary
from asse_cli.study.results import StudyResults

MEANS = {  # by the kind of output: the title, whether 0 means no harm, and the end that is worst
    "unserved": ("Mean load not served", True, "highest"),
    "lmp": ("Mean price", False, "highest"),
    "shadow_price": ("Mean shadow price", True, "highest"),
    "loading": ("Mean loading", False, "highest"),
    "vm": ("Mean voltage", False, "lowest"),
}


class PlaceValue(NamedTuple):
    value: float
    figure: str
    interval: str
    remark: str = ""
    warning: str = ""  # why the interval cannot be trusted


def gather_colourings(results: StudyResults, summary: Summary, outputs: Outputs, risks: LimitRisks) -> list[Colouring]:
    """Those that show a harm come first, then prices and loadings, the harms that were seen nowhere, and voltages."""
    found = [*_energy_not_served(results, summary), *(_risk(results, each, risks.rows) for each in risks.families)]
    found += _means(results, outputs, skipped={each.group for each in found} & {"unserved"})
    return sorted(found, key=lambda each: (each.title == MEANS["vm"][0], not len(each.worst)))


def _risk(results: StudyResults, family: Family, rows: Mapping[str, dict[str, Any]]) -> Colouring:
    """A bus has the likelier of its two limits."""
    readings, percent = dict[int, PlaceValue](), cache(say.percent)
    for name, event in family.events.items():
        row, other = rows.get(name, {}), readings.get(event.output.index)
        if (value := row.get("probability")) is not None and (other is None or value > other.value):
            side = ("above its maximum" if event.above else "below its minimum") * (family.group == "vm" and value > 0)
            remark = ", ".join(filter(None, [side, row.get("when") and f"at {row['when']}"]))
            interval = _interval(percent(row["low"]), percent(row["high"]), results)
            readings[event.output.index] = PlaceValue(value, percent(value), interval, remark, row.get("warning") or "")
    title = family.title + ", at its worst step" * bool(results.evaluation.details.steps)
    return _colouring(results, title, "", family.group, shading.risk_scale(), readings)


def _energy_not_served(results: StudyResults, summary: Summary) -> Iterator[Colouring]:
    """For a year, for the series' own period, or else the mean MW."""
    if not (found := summary.reliability):
        return
    is_energy = found.is_annual or found.period_hours is not None
    index, factor = ("eens_mwh", summary.in_period(1)) if is_energy else ("epns_mw", 1)
    bus_of = {f"bus_{number}": bus for bus, number in enumerate(results.study.problem.network.buses.number.tolist())}
    readings = {}
    for row in results.evaluation.tables["reliability"].read().to_pylist():
        if row["index"] == index and row["scope"] in bus_of:
            value, low, high = (factor * row[end] for end in ("value", "low", "high"))
            figure, lower, upper = (say.number(each, _decimals(value or high)) for each in (value, low, high))
            warning = row["warning"] if value else None
            readings[bus_of[row["scope"]]] = PlaceValue(
                value, figure, _interval(lower, upper, results), "", warning or ""
            )
    scale = shading.amount_scale(max((each.value for each in readings.values()), default=0))
    title, unit = ("Energy not served", f"MWh {summary.period}") if is_energy else (MEANS["unserved"][0], "MW")
    yield _colouring(results, title, unit, "unserved", scale, readings)


def _means(results: StudyResults, outputs: Outputs, skipped: set[str]) -> Iterator[Colouring]:
    means, decimals = outputs.statistics[0, :, outputs.statistic_names.index("mean")], outputs.decimals.tolist()
    known = list(compress(enumerate(results.study.outputs), np.isfinite(means[:, 0])))
    for group, (title, is_harm, ranking) in MEANS.items():
        own = {k: each for k, each in known if each.group == group}
        if not own or group in skipped:
            continue
        readings, resolution = {}, max(each.resolution for each in own.values())
        for k, output in own.items():
            figure, low, high = (say.number(each, decimals[k]) for each in means[k].tolist())
            value = 0 if is_harm and means[k, 0] < resolution else means[k, 0]
            warning = outputs.warnings[k].get("mean", "")
            readings[output.index] = PlaceValue(value, figure, _interval(low, high, results), "", warning)
        values = np.array([each.value for each in readings.values()])
        palette = "flow" if KINDS[group].element is BRANCH else "level"
        scale = shading.amount_scale(values.max()) if is_harm else shading.level_scale(values, resolution, palette)
        yield _colouring(results, title, outputs.kind_of(min(own)).unit, group, scale, readings, ranking)


def _colouring(
    results: StudyResults,
    title: str,
    unit: str,
    group: str,
    scale: shading.ShadeScale,
    readings: Mapping[int, PlaceValue],
    ranking: str = "highest",
) -> Colouring:
    network, element = results.study.problem.network, KINDS[group].element
    assert element
    count = len(network.buses) if element.key == "bus" else len(network.branches) + len(network.dc_lines)
    values: Floats = np.full(count, np.nan)
    reading, distinct = np.zeros(count, np.int64), {("", "", "", ""): 0}
    for index, each in readings.items():
        values[index], reading[index] = each.value, distinct.setdefault(each[1:], len(distinct))
    shades = scale.of(values)
    order = np.argsort(values if ranking == "lowest" else -values, kind="stable")
    worst = order[~np.isin(shades[order], (0, shading.UNKNOWN))]
    return Colouring(element.key, title, unit, group, scale, shades, list(map(list, distinct)), reading, ranking, worst)


def _interval(low: str, high: str, results: StudyResults) -> str:
    return "" if results.study.is_exact or say.UNKNOWN in (low, high) else say.between(low, high)


def _decimals(size: float) -> int:
    """For three digits."""
    return max(0, 2 - math.floor(math.log10(size))) if size > 0 else 0
