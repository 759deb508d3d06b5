"""Gather each output's distribution and drivers for the page, in as much detail as there is room for."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pyarrow.compute as pc

from asse_cli.arrays import Floats, Ints
from asse_cli.report.content import Comparison, Distributions, Drivers, Outputs, ShownResults
from asse_cli.report.gathering.catalogue import gather_catalogue
from asse_cli.report.gathering.closeups import gather_calendar, gather_partitions
from asse_cli.report.gathering.outputs import by_interest, gather_outputs
from asse_cli.report.gathering.tables import CORRELATION_SAMPLES, pivot, read_some_inputs, thinned
from asse_cli.report.shapes import knot_levels, shapes_of, unit_columns
from asse_cli.report.summary import Summary
from asse_cli.study.blocks import blocks
from asse_cli.study.results import StudyResults
from asse_cli.study.study import Study

# The room for each kind of detail, in values over all outputs, keeps the page of a 2,000-bus grid under 15 MB.
QUANTILE_ROOM, FEWEST_KNOTS, MOST_KNOTS = 800_000, 17, 401
DRIVER_ROOM, FEWEST_DRIVERS, MOST_DRIVERS = 50_000, 3, 10
COMPARISON_ROOM, COMPARED_SAMPLES = 150_000, 400
STACKED_VALUES = 100_000  # are worked on at once: these stay in a processor's cache


@dataclass(frozen=True)
class Reference:
    """The solved samples that distributions are drawn from."""

    split: str
    rows: Ints  # of solutions.parquet
    predicted_rows: Ints | None  # (surrogates, samples): of predictions.parquet


def gather_results(results: StudyResults, summary: Summary) -> ShownResults:
    outputs = gather_outputs(results, summary)
    reference, order = _reference(results, outputs.methods[:-1]), by_interest(outputs)
    compared = order[: COMPARISON_ROOM // (COMPARED_SAMPLES * len(outputs.methods))]
    distributions, comparison = _distributions(results, outputs, reference, compared)
    has_sobol = summary.sobol_definition
    drivers = _sobol_drivers(results, outputs) if has_sobol else _linear_drivers(results, outputs, reference)
    partitions = gather_partitions(results, outputs, drivers, order)
    calendar, catalogue = gather_calendar(results, order), gather_catalogue(results.study)
    return ShownResults(outputs, distributions, drivers, comparison, partitions, calendar, catalogue)


def _reference(results: StudyResults, surrogates: list[str]) -> Reference:
    solved, is_train = results.solves.solved, results.samples.is_train
    if solved[~is_train].sum() < 2 and solved[is_train].any():
        return Reference("training", np.flatnonzero(solved & is_train), None)
    if surrogates:  # which are compared with the samples that they stand for
        solved = results.solves.ordinary
    methods = results.evaluation.tables["predictions"].read(["method"])["method"]
    rows = [np.flatnonzero(pc.equal(methods, method).to_numpy())[solved[~is_train]] for method in surrogates]
    return Reference("validation", np.flatnonzero(solved & ~is_train), np.array(rows) if rows else None)


def _stacked(columns: Iterator[Floats], count: int, values_each: int) -> Iterator[tuple[slice, Floats]]:
    """Some of the `count` columns at a time: their places, and their values with a first axis for the column."""
    for block in blocks(count, values_each, STACKED_VALUES):
        yield block, np.array(list(islice(columns, block.stop - block.start)))


def _values(results: StudyResults, outputs: Outputs, reference: Reference) -> Iterator[tuple[int, slice, Floats]]:
    """A method's index, some outputs, and their values. A wide file is costly to hold open, so they take turns."""
    count, rows = len(outputs.names), reference.rows
    for block, values in _stacked(results.solves.values(results.study.outputs, rows), count, len(rows)):
        yield len(outputs.methods) - 1, block, values
    if reference.predicted_rows is not None:
        predictions = results.evaluation.tables["predictions"].columns(outputs.names, reference.predicted_rows)
        for block, values in _stacked(predictions, count, len(rows)):
            yield from ((method, block, values[:, method]) for method in range(values.shape[1]))


def _distributions(
    results: StudyResults, outputs: Outputs, reference: Reference, compared: Ints
) -> tuple[Distributions, Comparison | None]:
    methods, count = len(outputs.methods), len(outputs.names)
    levels = knot_levels(min(max(QUANTILE_ROOM // (methods * count), FEWEST_KNOTS), MOST_KNOTS))
    at_limits, quantiles, bounds = (np.full((methods, count, size), np.nan) for size in (2, len(levels), 2))
    samples, place = thinned(len(reference.rows), COMPARED_SAMPLES), np.full(count, -1)
    place[compared] = np.arange(len(compared))
    points = np.full((methods, len(compared), len(samples)), np.nan)
    resolution = np.array([each.resolution for each in results.study.outputs])
    is_dispatch = np.array([each.is_dispatch for each in results.study.outputs])
    watched, shares = (
        (_watched_limits(results.study), np.zeros((count, 2))) if results.study.config.flow else (None, None)
    )
    for method, block, values in _values(results, outputs, reference):
        if watched is not None and shares is not None and method == methods - 1:
            leeway = np.where(is_dispatch, -resolution, resolution)[block, None]
            beyond = values < watched[block, :1] - leeway, values > watched[block, 1:] + leeway
            shares[block] = np.mean(beyond, axis=2).T
        shapes = shapes_of(values, outputs.limits[block], resolution[block], levels)
        at_limits[method, block], quantiles[method, block] = shapes
        if (chosen := is_dispatch[block]).any():
            bounds[method, block][chosen] = np.quantile(values[chosen], results.study.config.evaluate.bounds, axis=1).T
        is_compared = place[block] >= 0
        points[method, place[block][is_compared]] = values[is_compared][:, samples]
    generators = np.flatnonzero([each.is_dispatch and each.lower < each.upper for each in results.study.outputs])
    split, solved = reference.split, len(reference.rows)
    distributions = Distributions(
        split, solved, levels, at_limits, quantiles, generators, bounds[:, generators], watched, shares
    )
    return distributions, None if reference.predicted_rows is None else Comparison(compared, points)


def _watched_limits(study: Study) -> Floats:
    generators, buses = study.problem.network.generators, study.problem.network.buses
    dispatch = np.where(generators.in_service, [generators.pmin_mw, generators.pmax_mw], 0.0)
    by_group = {"pg": dispatch.T, "vm": np.column_stack([buses.vmin, buses.vmax])}
    by_group["loading"] = np.tile([0.0, 1.0], (len(study.problem.network.branches), 1))
    return np.array(
        [by_group[each.group][each.index] if each.group in by_group else [np.nan, np.nan] for each in study.outputs]
    )


def _sobol_drivers(results: StudyResults, outputs: Outputs) -> Drivers:
    inputs = results.study.inputs.names

    def indices() -> Iterator[Floats]:
        for block in blocks(len(outputs.names), len(inputs)):
            labels = {"method": outputs.methods[:1], "output": outputs.names[block], "input": inputs}
            yield pivot(results.evaluation.tables["sobol"], labels, ["first", "total"])[0]

    return _greatest(indices(), len(outputs.names), are_sobol=True)


def _linear_drivers(results: StudyResults, outputs: Outputs, reference: Reference) -> Drivers:
    """The share of the variance that a straight line in each input's MW explains, less what chance would."""
    rows, drawn = read_some_inputs(results, reference.rows, CORRELATION_SAMPLES)
    mw = unit_columns(results.study.inputs.megawatts(drawn))

    resolution = np.array([each.resolution for each in results.study.outputs])

    def shares(block: slice, values: Floats) -> Floats:
        found = np.full((len(values), mw.shape[1], 2), np.nan)
        if len(rows) > 2:
            varies = np.ptp(values, axis=1) >= resolution[block]
            unexplained = (1 - (unit_columns(values[varies].T).T @ mw) ** 2) * (len(rows) - 1) / (len(rows) - 2)
            found[varies, :, 0] = np.maximum(1 - unexplained, 0)
        return found

    stacks = _stacked(results.solves.values(results.study.outputs, rows), len(resolution), max(mw.shape))
    return _greatest((shares(*stack) for stack in stacks), len(resolution), are_sobol=False)


def _greatest(indices: Iterator[Floats], outputs: int, are_sobol: bool) -> Drivers:
    """`indices` has the first-order and total indices of some outputs at a time, (outputs, inputs, 2)."""
    few = min(max(DRIVER_ROOM // outputs, FEWEST_DRIVERS), MOST_DRIVERS)
    inputs, kept = [], []
    for each in indices:
        inputs.append(np.argsort(-np.fmax(each[..., 0], each[..., 1]), axis=1, kind="stable")[:, :few].copy())
        kept.append(np.take_along_axis(each, inputs[-1][..., None], axis=1))
    return Drivers(are_sobol, np.concatenate(inputs), *np.moveaxis(np.concatenate(kept), -1, 0))
