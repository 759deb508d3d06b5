"""Gather each output's distribution and drivers for the page, in as much detail as there is room for."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from asse_cli.arrays import Floats, Ints
from asse_cli.report.content import Comparison, Distributions, Drivers, Outputs, ShownResults
from asse_cli.report.gathering.closeups import gather_calendar, gather_partitions
from asse_cli.report.gathering.outputs import by_interest, gather_outputs
from asse_cli.report.gathering.tables import CORRELATION_SAMPLES, pivot, read_some_inputs, thinned
from asse_cli.report.shapes import knot_levels, shape_of, unit_columns
from asse_cli.report.summary import Summary
from asse_cli.study.blocks import blocks
from asse_cli.study.results import StudyResults

# The room for each kind of detail, in values over all outputs, keeps the page of a 2,000-bus grid under 15 MB.
QUANTILE_ROOM, FEWEST_KNOTS, MOST_KNOTS = 800_000, 17, 401
DRIVER_ROOM, FEWEST_DRIVERS, MOST_DRIVERS = 50_000, 3, 10
COMPARISON_ROOM, COMPARED_SAMPLES = 150_000, 400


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
    return ShownResults(outputs, distributions, drivers, comparison, partitions, gather_calendar(results, order))


def _reference(results: StudyResults, surrogates: list[str]) -> Reference:
    solved, is_train = results.solves.solved, results.samples.is_train
    if solved[~is_train].sum() < 2 and solved[is_train].any():
        return Reference("training", np.flatnonzero(solved & is_train), None)
    methods = results.evaluation.tables["predictions"].read(["method"])["method"]
    rows = [np.flatnonzero(pc.equal(methods, method).to_numpy())[solved[~is_train]] for method in surrogates]
    return Reference("validation", np.flatnonzero(solved & ~is_train), np.array(rows) if rows else None)


def _values(results: StudyResults, outputs: Outputs, reference: Reference) -> Iterator[tuple[int, int, Floats]]:
    """Each method's and output's index, and their values. A wide file is costly to hold open, so they take turns."""
    for output, values in enumerate(results.solves.values(results.study.outputs, reference.rows)):
        yield len(outputs.methods) - 1, output, values
    if reference.predicted_rows is not None:
        predictions = results.evaluation.tables["predictions"].columns(outputs.names, reference.predicted_rows)
        for output, by_method in enumerate(predictions):
            yield from ((method, output, values) for method, values in enumerate(by_method))


def _distributions(
    results: StudyResults, outputs: Outputs, reference: Reference, compared: Ints
) -> tuple[Distributions, Comparison | None]:
    methods, count = len(outputs.methods), len(outputs.names)
    levels = knot_levels(min(max(QUANTILE_ROOM // (methods * count), FEWEST_KNOTS), MOST_KNOTS))
    at_limits, quantiles, bounds = (np.full((methods, count, size), np.nan) for size in (2, len(levels), 2))
    samples, place = thinned(len(reference.rows), COMPARED_SAMPLES), {int(each): at for at, each in enumerate(compared)}
    points = np.full((methods, len(compared), len(samples)), np.nan)
    for method, index, values in _values(results, outputs, reference):
        output = results.study.outputs[index]
        shape = shape_of(values, outputs.limits[index], output.resolution, levels)
        at_limits[method, index], quantiles[method, index] = shape
        if output.is_dispatch:
            bounds[method, index] = np.quantile(values, results.study.config.evaluate.bounds)
        if index in place:
            points[method, place[index]] = values[samples]
    generators = np.flatnonzero([each.is_dispatch and each.lower < each.upper for each in results.study.outputs])
    split, solved = reference.split, len(reference.rows)
    distributions = Distributions(split, solved, levels, at_limits, quantiles, generators, bounds[:, generators])
    return distributions, None if reference.predicted_rows is None else Comparison(compared, points)


def _sobol_drivers(results: StudyResults, outputs: Outputs) -> Drivers:
    inputs = results.study.inputs.names

    def indices() -> Iterator[Floats]:
        for block in blocks(len(outputs.names), len(inputs)):
            labels = {"method": outputs.methods[:1], "output": outputs.names[block], "input": inputs}
            yield from pivot(results.evaluation.tables["sobol"], labels, ["first", "total"])[0]

    return _greatest(indices(), len(outputs.names), are_sobol=True)


def _linear_drivers(results: StudyResults, outputs: Outputs, reference: Reference) -> Drivers:
    """The share of the variance that a straight line in each input's MW explains, less what chance would."""
    rows, drawn = read_some_inputs(results, reference.rows, CORRELATION_SAMPLES)
    mw = unit_columns(results.study.inputs.megawatts(drawn))

    def shares(values: Floats, resolution: float) -> Floats:
        found = np.full((mw.shape[1], 2), np.nan)
        if len(rows) > 2 and np.ptp(values) >= resolution:
            unexplained = (1 - (unit_columns(values) @ mw) ** 2) * (len(rows) - 1) / (len(rows) - 2)
            found[:, 0] = np.maximum(1 - unexplained, 0)
        return found

    columns = zip(results.solves.values(results.study.outputs, rows), results.study.outputs, strict=True)
    return _greatest((shares(values, each.resolution) for values, each in columns), len(outputs.names), are_sobol=False)


def _greatest(indices: Iterator[Floats], outputs: int, are_sobol: bool) -> Drivers:
    """`indices` has each output's first-order and total indices, (inputs, 2)."""
    few = min(max(DRIVER_ROOM // outputs, FEWEST_DRIVERS), MOST_DRIVERS)
    inputs, kept = [], []
    for each in indices:
        inputs.append(np.argsort(-np.fmax(*each.T), kind="stable")[:few].copy())
        kept.append(each[inputs[-1]])
    return Drivers(are_sobol, np.array(inputs), *np.moveaxis(np.array(kept), -1, 0))
