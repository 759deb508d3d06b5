"""Gather the outages and the limits that matter most from the table `contingencies`."""

import math
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from asse_cli.outputs.events import NO_SOLUTION, Event
from asse_cli.report import wording as say
from asse_cli.report.concerns import told_by
from asse_cli.report.contingencies import excess
from asse_cli.report.gathering.contingencies import ranked_additions
from asse_cli.report.gathering.limits import equipment_label, limit_label
from asse_cli.report.matrix import Heading, MatrixEntry, OutageMatrix, Row
from asse_cli.report.shading import risk_scale
from asse_cli.report.summary import Summary
from asse_cli.study.results import StudyResults
from asse_cli.study.study import Study

MOST_ROWS, MOST_OVERALL, MOST_COLUMNS = 24, 4, 16  # as many as a printed page holds
MOST_SPLITTING = 4  # of the rows


def gather_matrix(results: StudyResults, summary: Summary) -> OutageMatrix | None:
    """None if no outage adds to any risk."""
    study, analysis = results.study, results.study.contingencies
    if analysis is None or "contingencies" not in results.evaluation.tables:
        return None
    if not len(pairs := ranked_additions(results, ["contingency", "event", "counted"])):
        return None
    is_overall = pc.is_in(pairs["event"], pa.array(analysis.overall))
    of_grid = pairs.filter(is_overall).sort_by([("counted", "descending")])
    overall = pc.unique(of_grid["event"]).to_pylist()[:MOST_OVERALL]
    splitting = pc.unique(pairs["contingency"].filter(pc.invert(pairs["counted"]))).to_pylist()
    counted = pc.unique(pairs["contingency"].filter(pairs["counted"])).to_pylist()
    counted = counted[: MOST_ROWS - min(len(splitting), MOST_SPLITTING)]
    outages, single = [*counted, *splitting][:MOST_ROWS], pairs.filter(pc.invert(is_overall))
    events = [*overall, *_limits(single, outages)[: MOST_COLUMNS - len(overall)]]
    found = _rows(results, outages, [*events, NO_SOLUTION])
    intact = {event: row["intact_probability"] for (_, event), row in found.items()}
    limits, scale = {event.name: event for event in analysis.limits.events}, risk_scale()
    risks = {row["event"]: row for row in results.evaluation.rows("risks")}
    before = [risks.get(told_by(summary, event), {"probability": intact[event]}) for event in events]
    rows = [Row(Heading("", "No outage"), True, [_cell(row, 0) for row in before])]
    for outage in outages:
        unseen = {"probability": None if found[outage, NO_SOLUTION]["probability"] == 1 else 0.0}
        cells = [_cell(found.get((outage, event), unseen), intact[event]) for event in events]
        matrix, _, number = outage.rpartition("_")
        heading = Heading(outage, equipment_label(study.problem.network, matrix, int(number) - 1))
        rows.append(Row(heading, outage in counted, cells))
    return OutageMatrix(
        columns=[
            Heading(name, say.risk_label(name, summary.risk_labels))
            if name in overall
            else _heading(study, limits[name])
            for name in events
        ],
        overall=len(overall),
        rows=rows,
        outages=len(pc.unique(pairs["contingency"])),
        limits=len(pc.unique(single["event"])),
        legend=list(zip(scale.shades, scale.legend, strict=True)),
    )


def _limits(single: pa.Table, outages: list[str]) -> list[str]:
    """The worst limit of each outage in turn, and then the others that these outages add to, the worst first."""
    place = pc.index_in(single["contingency"], pa.array(outages)).fill_null(-1).to_numpy()
    shown, first = np.unique(place, return_index=True)
    return pc.unique(single["event"].take(np.r_[first[shown >= 0], np.flatnonzero(place >= 0)])).to_pylist()


def _rows(results: StudyResults, outages: list[str], events: list[str]) -> dict[tuple[str, str], dict[str, Any]]:
    wanted = pc.field("contingency").isin(outages) & pc.field("event").isin(events)
    blocks = results.evaluation.tables["contingencies"].blocks()
    return {(row["contingency"], row["event"]): row for block in blocks for row in block.filter(wanted).to_pylist()}


def _heading(study: Study, limit: Event) -> Heading:
    return Heading(limit.name, limit_label(study, limit), limit.output.name if limit.output in study.outputs else None)


def _cell(row: dict[str, Any], intact: float | None) -> MatrixEntry:
    if (probability := row["probability"]) is None:
        return MatrixEntry(math.nan, int(risk_scale().of(np.array(math.nan))), True, "No sample has a solution")
    if probability and probability == intact:
        return MatrixEntry(probability, 0, False, "On the same samples, as often as with no outage", is_unchanged=True)
    detail = say.percent(probability) if probability else "Never seen"
    if row.get("low") != row.get("high"):
        detail += f" (95% interval {say.between(say.percent(row['low']), say.percent(row['high']))})"
    if row.get("worst_excess"):
        detail += f", at worst by {excess(row['worst_excess'], row['unit'])}"
    return MatrixEntry(probability, int(risk_scale().of(np.array(probability))), probability > (intact or 0), detail)
