"""Gather what the page has room for with only some outputs: the tree's partition, and the day-by-hour map."""

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.report.content import Calendar, Drivers, Outputs, Partition
from asse_cli.report.gathering.tables import pivot, read_some_inputs
from asse_cli.report.wording import input_unit
from asse_cli.study.results import StudyResults
from asse_cli.surrogate.methods import METHODS
from asse_cli.surrogate.model import TreeModel

PARTITIONS, PARTITION_SAMPLES = 80, 600
CALENDAR_ROOM = 700_000  # values over all outputs: 80 outputs of a year each


def gather_partitions(results: StudyResults, outputs: Outputs, drivers: Drivers, order: Ints) -> list[Partition]:
    """Those of the first method that has split any output. `order` has the outputs, the most wanted first."""
    labels = {"method": outputs.methods, "output": outputs.names}
    splits = pivot(results.surrogates.tables["fits"], labels, ["splits"])[..., 0]
    if not (splits > 0).any():
        return []
    first = int(np.argmax((splits > 0).any(axis=1)))
    method, wanted = outputs.methods[first], set(order[splits[first, order] > 0][:PARTITIONS].tolist())
    inputs, rows = results.study.inputs, np.flatnonzero(results.samples.is_train & results.solves.ordinary)
    x = shown = read_some_inputs(results, rows, PARTITION_SAMPLES)[1]
    units = [input_unit(spec.unit, spec.multiplies) for spec in inputs.specs]
    if METHODS[method].in_megawatts:
        powers = ["MW above the case's" if spec.is_load else "MW" for spec in inputs.specs]
        x, units = inputs.megawatts(x), np.where(inputs.is_power, powers, units).tolist()
        shown = np.where(inputs.is_power, x, shown)
    partitions = []
    index_of = {results.study.outputs[index]: index for index in sorted(wanted)}
    for output, model in results.surrogates.models(method).alone(list(index_of)):
        if isinstance(model, TreeModel):
            index = index_of[output]
            axes, leaf = drivers.inputs[index, :2], _ranked_leaves(model, x)
            titles = [f"{inputs.names[axis]} ({units[axis]})" for axis in axes]
            partitions.append(Partition(index, method, int(splits[first, index]) + 1, titles, shown[:, axes].T, leaf))
    return partitions


def _ranked_leaves(model: TreeModel, x: Floats) -> Ints:
    """Each point's leaf, with the leaves numbered from the lowest mean prediction up."""
    leaf = np.unique(model.leaf_of(x), return_inverse=True)[1]
    return np.argsort(np.argsort(np.bincount(leaf, model.predict(x)) / np.bincount(leaf)))[leaf]


def gather_calendar(results: StudyResults, order: Ints) -> Calendar | None:
    """None unless every step of a series with times was solved."""
    table = results.samples.labels
    if not results.study.config.solves_every_step or "time" not in table.column_names:
        return None
    solved, time = results.solves.solved, table["time"].to_numpy()
    first_day = time.min().astype("datetime64[D]")
    hour = (time - first_day) // np.timedelta64(1, "h")
    cells = 24 * (int(hour.max()) // 24 + 1)
    steps = np.bincount(hour[solved], minlength=cells)
    wanted = order[: max(1, CALENDAR_ROOM // cells)]
    columns = results.solves.values([results.study.outputs[index] for index in wanted], solved)
    sums = np.array([np.bincount(hour[solved], values, cells) for values in columns])
    means = sums / np.where(steps > 0, steps, np.nan)
    is_zero = np.abs(means) < np.array([[results.study.outputs[index].resolution] for index in wanted])
    bits = np.packbits(is_zero, axis=1, bitorder="little").astype(np.int64)
    return Calendar(str(first_day), wanted, np.where(is_zero, np.nan, means), bits)
