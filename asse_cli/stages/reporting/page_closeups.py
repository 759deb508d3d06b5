"""Gather what the page has room for with only some outputs: the tree's partition, and the day-by-hour map."""

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.report.content import Calendar, Drivers, Outputs, Partition
from asse_cli.report.wording import INPUT_UNITS
from asse_cli.stages.fitting.fits import IN_MEGAWATTS
from asse_cli.stages.fitting.models import read_models
from asse_cli.stages.reporting.page_tables import pivot, read_is_train, read_some_inputs
from asse_cli.stages.state.artifacts import read_solved
from asse_cli.stages.state.run import Run
from asse_cli.store.directory import FITS, SAMPLES, SOLUTIONS
from asse_cli.store.tables import read_columns, read_table
from asse_cli.surrogate.model import TreeModel

PARTITIONS, PARTITION_SAMPLES = 80, 600
CALENDAR_ROOM = 700_000  # values over all outputs: 80 outputs of a year each


def gather_partitions(run: Run, outputs: Outputs, drivers: Drivers, order: Ints) -> list[Partition]:
    """Those of the first method that has split any output. `order` has the outputs, the most wanted first."""
    splits = pivot(run.directory / FITS, {"method": outputs.methods, "output": outputs.names}, ["splits"])[..., 0]
    if not (splits > 0).any():
        return []
    first = int(np.argmax((splits > 0).any(axis=1)))
    method, wanted = outputs.methods[first], set(order[splits[first, order] > 0][:PARTITIONS].tolist())
    inputs, rows = run.study.inputs, np.flatnonzero(read_is_train(run) & read_solved(run))
    _, x = read_some_inputs(run, rows, PARTITION_SAMPLES)
    units = [INPUT_UNITS.get(unit, unit) for unit in inputs.units]
    if method in IN_MEGAWATTS:
        x, units = inputs.megawatts(x), ["MW"] * len(units)
    partitions = []
    for index, (_, model) in enumerate(read_models(run, method)):
        if index in wanted and isinstance(model, TreeModel):
            axes, leaf = drivers.inputs[index, :2], _ranked_leaves(model, x)
            titles = [f"{inputs.names[axis]} ({units[axis]})" for axis in axes]
            partitions.append(Partition(index, method, int(splits[first, index]) + 1, titles, x[:, axes].T, leaf))
    return partitions


def _ranked_leaves(model: TreeModel, x: Floats) -> Ints:
    """Each point's leaf, with the leaves numbered from the lowest mean prediction up."""
    leaf = np.unique(model.leaf_of(x), return_inverse=True)[1]
    return np.argsort(np.argsort(np.bincount(leaf, model.predict(x)) / np.bincount(leaf)))[leaf]


def gather_calendar(run: Run, order: Ints) -> Calendar | None:
    """None unless every step of a series with times was solved."""
    table = read_table(run.directory / SAMPLES, ["time"]) if run.config.solves_every_step else None
    if table is None or not table.num_columns:
        return None
    solved, time = read_solved(run), table["time"].to_numpy()
    first_day = time.min().astype("datetime64[D]")
    hour = (time - first_day) // np.timedelta64(1, "h")
    cells = 24 * (int(hour.max()) // 24 + 1)
    steps = np.bincount(hour[solved], minlength=cells)
    wanted = order[: max(1, CALENDAR_ROOM // cells)]
    columns = read_columns(run.directory / SOLUTIONS, [run.study.outputs[index].name for index in wanted], solved)
    sums = np.array([np.bincount(hour[solved], values, cells) for values in columns])
    return Calendar(str(first_day), wanted, sums / np.where(steps > 0, steps, np.nan))
