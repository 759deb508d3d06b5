"""The series of a study, read, cleaned and aligned on time."""

import json
from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet
from numpy.typing import NDArray

from asse_cli.arrays import Floats
from asse_cli.config.inputs import Uncertainty
from asse_cli.errors import InputError


@dataclass(frozen=True)
class History:
    names: tuple[str, ...]
    values: Floats  # (rows, series)
    time: NDArray[np.datetime64] | None  # (rows,)
    notes: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.values)

    def to_table(self) -> pa.Table:
        columns = dict(zip(self.names, self.values.T, strict=True))
        time = {} if self.time is None else {"time": self.time}
        return pa.table(time | columns, metadata={"notes": json.dumps(self.notes)})

    @classmethod
    def from_table(cls, table: pa.Table) -> Self:
        names = tuple(name for name in table.column_names if name != "time")
        time = table["time"].to_numpy().astype("datetime64[s]") if "time" in table.column_names else None
        values = np.column_stack([table[name].to_numpy() for name in names])
        return cls(names, values, time, tuple(json.loads(table.schema.metadata[b"notes"])))


def read_history(uncertainty: Uncertainty) -> History | None:
    """Read every series of the config; None if it has none."""
    series = {name: spec.series for name, spec in uncertainty.inputs.items() if spec.series}
    if not series:
        return None
    files = {spec.file for spec in series.values()}
    if len(files) > 1 or any(spec.columns or spec.unit for spec in series.values()):
        raise InputError("series from several files, `columns` and `unit` are not built yet")
    file = files.pop()
    table = pyarrow.parquet.read_table(file) if file.suffix == ".parquet" else pyarrow.csv.read_csv(file)
    values = np.column_stack([table[spec.column].to_numpy() * spec.scale for spec in series.values()])
    time = table["time"].to_numpy().astype("datetime64[s]") if "time" in table.column_names else None
    return History(tuple(series), values, time, ())
