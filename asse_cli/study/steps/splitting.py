"""Each step's own part of the results that the steps share, and the way back."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat

import numpy as np
import pyarrow as pa

from asse_cli.arrays import Bools
from asse_cli.outputs.pieces import Piece
from asse_cli.study.blocks import LazyTable, regrouped
from asse_cli.study.contingencies.outcomes import BY_LIMIT, BY_SAMPLE, BY_STEP
from asse_cli.study.results import Samples, Solves, Surrogates
from asse_cli.study.study import Study

TIME, STEP = pa.field("time", pa.timestamp("ms")), pa.field("step", pa.int64())  # a step's number counts from 1


@dataclass(frozen=True)
class StepSolves(Solves):
    whole: Solves
    rows: slice  # this step's, in the whole

    @cached_property
    def differentiated(self) -> set[str]:
        return self.whole.differentiated

    def pieces(self, rows: Bools) -> Iterator[list[Piece]]:
        chosen = np.zeros_like(self.whole.samples.is_train)
        chosen[self.rows] = rows
        return self.whole.pieces(chosen)


def solves_by_step(solves: Solves) -> Iterator[Solves]:
    """Each table is read once, a block at a time."""
    sampled, steps = solves.samples.details, solves.details.steps
    own = sampled.model_copy(update={name: getattr(sampled, name) // len(steps) for name in ("train", "validation")})
    size, tables = own.train + own.validation, solves.samples.tables | solves.tables
    rows = dict.fromkeys(("samples", "solutions", "limits", "unserved"), size) | {
        BY_SAMPLE: own.validation,
        "set_points": 1,
    }
    readers = {name: regrouped(tables[name].blocks(), count) for name, count in rows.items() if name in tables}
    tallies = {BY_LIMIT: tables[BY_STEP].read()} if BY_STEP in tables else {}
    for number, details in enumerate(steps):
        parts = {name: LazyTable.of(next(reader)) for name, reader in readers.items()} | _of_step(tallies, number)
        samples = Samples({"samples": parts.pop("samples")}, own)
        yield StepSolves(parts, details, samples, solves, slice(number * size, (number + 1) * size))


def surrogates_by_step(surrogates: Surrogates, steps: int) -> Iterator[Surrogates]:
    if not surrogates.details.steps:
        return repeat(surrogates, steps)
    tables = {name: table.read().drop_columns(TIME.name) for name, table in surrogates.tables.items()}
    return (Surrogates(_of_step(tables, number), own) for number, own in enumerate(surrogates.details.steps))


def _of_step(tables: Mapping[str, pa.Table], number: int) -> dict[str, LazyTable]:
    def own(table: pa.Table) -> LazyTable:
        first, end = np.searchsorted(table[STEP.name].to_numpy(), [number + 1, number + 2])
        return LazyTable.of(table[first:end].drop_columns(STEP.name))

    return {name: own(table) for name, table in tables.items()}


def stacked(study: Study, tables: Mapping[int, pa.Table], time_first: bool = False) -> LazyTable:
    """Some steps' tables, by their place in `study.steps`, with the columns `time` and `step`."""
    assert study.times is not None
    whole = pa.concat_tables(tables.values())
    places = np.repeat(list(tables), [len(table) for table in tables.values()])
    whole = whole.add_column(0 if time_first else whole.num_columns, TIME, pa.array(study.times[places]))
    return LazyTable.of(whole.append_column(STEP, pa.array(places + 1)))
