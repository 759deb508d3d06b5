"""The tables of a power flow: its schedule, the margins that it keeps, and how far limits are exceeded."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from asse_cli.grid.labels import label
from asse_cli.outputs.events import Event
from asse_cli.study.blocks import LazyTable, blocks, from_lists
from asse_cli.study.cache import CachedRows
from asse_cli.study.cached_solves import measured
from asse_cli.study.operation.limits import events_by_place
from asse_cli.study.operation.scheduled import Scheduled
from asse_cli.study.study import Study

_NUMBER, _TEXT = pa.float64(), pa.string()
SCHEDULE = pa.schema({"gen": pa.int64(), **dict.fromkeys(("pg", "vg", "share", "qg"), _NUMBER), "label": _TEXT})
MARGINS = pa.schema(
    {"event": _TEXT, **dict.fromkeys(("limit", "scheduled", "margin"), _NUMBER), "unit": _TEXT}
    | {"price": _NUMBER, "probability": _NUMBER, "label": _TEXT}
)
VIOLATIONS = pa.schema(
    {"event": _TEXT, "limit": _NUMBER, "samples": pa.int64(), "mean_excess": _NUMBER, "largest_excess": _NUMBER}
    | {"unit": _TEXT, "label": _TEXT}
)


def schedule_tables(
    study: Study, outcomes: Sequence[Scheduled], times: np.ndarray | None = None
) -> dict[str, LazyTable]:
    """With `times`, one for each step, the public tables gain that column."""
    network, events = study.problem.network, events_by_place(study)
    running = np.flatnonzero(network.generators.in_service).tolist()
    labels = {row: label(network, "gen", row) for row in running}

    def set_points(outcome: Scheduled) -> Iterator[tuple[Any, ...]]:
        schedule = outcome.schedule
        for row in running:
            vg, qg = schedule.vg[0, row], schedule.qg_mvar[0, row]
            yield row + 1, schedule.pg_mw[0, row], vg, schedule.share[0, row], qg if np.isnan(vg) else None, labels[row]

    def margins(outcome: Scheduled) -> Iterator[tuple[Any, ...]]:
        if safety := outcome.details.safety:
            for place, event in events.items():
                margin, price = (outcome.limits[name][place] for name in ("margin", "price"))
                at = _limit(event), _limit(event) + (-margin if event.above else margin)
                yield (
                    event.name,
                    *at,
                    margin,
                    event.output.unit,
                    price,
                    outcome.limits["anywhere"][0, place] / safety.samples,
                    study.labels.risks[event.name],
                )

    def table(schema: pa.Schema, rows_of: Any) -> LazyTable:
        if times is None:
            return LazyTable.of_rows(schema, (row for outcome in outcomes for row in rows_of(outcome)))
        rows = (
            (*row, time) for outcome, time in zip(outcomes, times.tolist(), strict=True) for row in rows_of(outcome)
        )
        return LazyTable.of_rows(schema.append(pa.field("time", pa.timestamp("ms"))), rows)

    tables = {"schedule": table(SCHEDULE, set_points)}
    tables["set_points"] = LazyTable.of(pa.concat_tables(outcome.as_row() for outcome in outcomes))
    return tables | ({"margins": table(MARGINS, margins)} if any(each.details.safety for each in outcomes) else {})


def violations_table(study: Study, solved: CachedRows) -> LazyTable:
    """For each limit that some of these solves violate: by how much."""
    limits, counts = study.limits, np.zeros(len(study.limits.events), np.int64)
    total, largest = np.zeros((2, len(counts)))
    for block in blocks(len(solved), len(counts)):
        bits = from_lists(solved[block].take(["binding"])["binding"])
        hits = np.unpackbits(bits, axis=1, count=len(counts)).view(np.bool_) & limits.is_violation
        rows, places = np.flatnonzero(hits.any(axis=1)), np.flatnonzero(hits.any(axis=0))
        if len(rows):
            events = [limits.events[place] for place in places]
            values = measured(study, solved[block][rows], [event.output for event in events])
            excess = np.where(hits[np.ix_(rows, places)], abs(values - list(map(_limit, events))), 0.0)
            counts += hits.sum(axis=0)
            total[places] += excess.sum(axis=0)
            largest[places] = np.maximum(largest[places], excess.max(axis=0))

    def row(place: int) -> tuple[Any, ...]:
        event, count = limits.events[place], counts[place]
        how_far = total[place] / count, largest[place], event.output.unit
        return event.name, _limit(event), count, *how_far, study.labels.risks[event.name]

    return LazyTable.of_rows(VIOLATIONS, map(row, np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]))


def _limit(event: Event) -> float:
    return round(event.threshold + (-1 if event.above else 1) * event.output.resolution, 12)
