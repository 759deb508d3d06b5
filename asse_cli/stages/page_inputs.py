"""Gather the inputs' distributions and dependence for the page."""

from collections.abc import Sequence

import numpy as np
from scipy.stats import rankdata

from asse_cli.report.content import InputSamples
from asse_cli.report.shapes import unit_columns
from asse_cli.report.wording import INPUT_UNITS
from asse_cli.stages.artifacts import read_solved
from asse_cli.stages.page_tables import thinned
from asse_cli.stages.run import Run
from asse_cli.store.directory import SAMPLES
from asse_cli.store.tables import read_columns

BINS = 24
PAIRED = 40  # inputs: a larger correlation matrix cannot be read
CORRELATION_SAMPLES = 10_000  # a correlation then errs by about 0.01
POINTS = 1000  # in a scatter plot


def gather_inputs(run: Run, important: Sequence[int]) -> InputSamples:
    """Where there are too many inputs to pair, those in `important` come first, and then the largest."""
    inputs, solved = run.study.inputs, read_solved(run)
    by_size = np.argsort(-np.abs(inputs.typical_mw), kind="stable").tolist()
    paired = sorted(list(dict.fromkeys([*important, *by_size]))[:PAIRED])
    rows = thinned(len(solved), CORRELATION_SAMPLES)
    spans, histograms, kept = [], [], []
    for index, values in enumerate(read_columns(run.directory / SAMPLES, inputs.names, slice(None))):
        least, greatest = values.min(), values.max()
        spans.append((least, greatest))
        histograms.append(np.histogram(values - least, BINS, (0, greatest - least))[0] / len(values))
        if index in paired:
            kept.append(values[rows])
    ranks, drawn = unit_columns(rankdata(kept, axis=1).T), thinned(len(rows), POINTS)
    varies = ranks.any(axis=0)
    return InputSamples(
        names=list(inputs.names),
        units=[INPUT_UNITS.get(unit, unit) for unit in inputs.units],
        mean_mw=inputs.typical_mw,
        spans=np.array(spans),
        histograms=np.array(histograms),
        paired=np.array(paired),
        correlation=np.where(np.outer(varies, varies), ranks.T @ ranks, np.nan),
        points=np.array(kept)[:, drawn],
        failed=np.flatnonzero(~solved[rows][drawn]),
    )
