"""The series of a study: read, cleaned, aligned on time, and fitted where the config asks for that."""

import json
from dataclasses import asdict, dataclass, field
from typing import Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from asse_cli.arrays import Floats
from asse_cli.config.history import HistorySpec
from asse_cli.config.inputs import Uncertainty
from asse_cli.errors import ConfigError, InputError, Mistake
from asse_cli.series.align import align, end_of, side_by_side
from asse_cli.series.block import Block, fill_gaps
from asse_cli.series.selection import select
from asse_cli.series.sources import read_sources
from asse_cli.series.tables.zones import HOUR
from asse_cli.series.timeline import shown
from asse_cli.series.values import Reading
from asse_cli.uncertainty.inference.model import SeriesModel, fit_series

_METADATA_KEY = b"asse.history"


@dataclass(frozen=True)
class History:
    readings: tuple[Reading, ...]  # one a series: what its file held
    values: Floats  # (rows, series), in each reading's `value_unit`
    time: NDArray[np.datetime64] | None  # (rows,): when each step starts, on the first series' clock
    step_hours: float | None  # the length of a step, if the files tell the time
    notes: tuple[str, ...]  # warnings, and what was dropped or filled
    fit: SeriesModel | None  # if any series is drawn from a fit
    error_parameters: dict[str, Floats] = field(default_factory=dict)  # those that are columns, each (rows,)
    end: tuple[str, str] | None = None  # the file that ends first, and when: ISO 8601, with its offset if that is known

    def __len__(self) -> int:
        return len(self.values)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(reading.name for reading in self.readings)

    def when(self, row: int) -> str:
        if self.time is None:
            return f"step {row + 1:,}"
        is_repeat = (self.time[:row] == self.time[row]).any()  # as when clocks go back
        return shown(self.time[row].astype(np.int64)) + " (the second time)" * bool(is_repeat)

    def to_table(self) -> pa.Table:
        fields = [pa.field(read.name, pa.float64(), metadata={"unit": read.value_unit}) for read in self.readings]
        readings, fit = list(map(asdict, self.readings)), self.fit and self.fit.model_dump(mode="json")
        about = {"readings": readings, "notes": self.notes, "fit": fit, "step_hours": self.step_hours, "end": self.end}
        fields += [pa.field(name, pa.float64()) for name in self.error_parameters]
        columns = [*self.values.T, *self.error_parameters.values()]
        table = pa.table(columns, schema=pa.schema(fields, {_METADATA_KEY: json.dumps(about)}))
        return table if self.time is None else table.add_column(0, "time", pa.array(self.time))

    @classmethod
    def from_table(cls, table: pa.Table) -> Self:
        about = json.loads(table.schema.metadata[_METADATA_KEY])
        readings = tuple(Reading(**reading) for reading in about["readings"])
        values = np.array([table[reading.name].to_numpy() for reading in readings]).T
        has_time = pa.types.is_timestamp(table.schema.types[0])
        time = table["time"].to_numpy().astype("datetime64[s]") if has_time else None
        parameters = {name: table[name].to_numpy() for name in table.column_names[has_time + len(readings) :]}
        fit = about["fit"] and SeriesModel.model_validate(about["fit"])
        end = about.get("end") and tuple(about["end"])
        return cls(readings, values, time, about["step_hours"], tuple(about["notes"]), fit, parameters, end)


def read_history(uncertainty: Uncertainty) -> History | None:
    """Read every series of the config; None if it has none."""
    sources = read_sources(uncertainty.inputs, keep_years=uncertainty.history.align == "time")
    if not sources.blocks:
        return None
    notes = sources.notes
    try:
        block = _joined(sources.blocks, uncertainty.history, notes)
    except InputError as error:
        raise ConfigError(Mistake(("inputs", sources.readings[0].owner, "series"), str(error))) from None
    end = end_of(block, sources.blocks)
    owners = {reading.name: reading.owner for reading in sources.readings}
    block = select(block, owners, uncertainty.history, notes)
    values = np.array([block.series[name] for name in owners]).T
    parameters = {name: own for name, own in block.series.items() if name not in owners}
    time = block.timeline.clock.astype("datetime64[s]") if block.timeline else None
    step_hours = block.timeline.step / HOUR if block.timeline else None
    fit = fit_series(uncertainty, owners, block.series, notes)
    return History(tuple(sources.readings), values, time, step_hours, tuple(dict.fromkeys(notes)), fit, parameters, end)


def _joined(blocks: list[Block], spec: HistorySpec, notes: list[str]) -> Block:
    if all(block.timeline is None for block in blocks):
        blocks = [side_by_side(blocks, notes)]
    blocks = [fill_gaps(block, spec.max_gap, notes) for block in blocks]
    for block in blocks:
        if not len(block):
            raise InputError(f"no row of {block.source} has a value for each of {', '.join(block.series)}")
    joined = align(blocks, spec.align == "calendar", notes)
    if joined.repeats and not any(joined.repeats in note for note in notes):
        notes.append(f"{joined.repeats}. Both rows were kept")
    return joined
