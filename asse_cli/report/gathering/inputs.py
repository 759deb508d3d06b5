"""Gather the inputs' distributions and dependence for the page."""

from collections.abc import Sequence

import numpy as np

from asse_cli.report.content import InputSamples
from asse_cli.report.gathering.tables import CORRELATION_SAMPLES, read_some_inputs, thinned
from asse_cli.report.shapes import unit_columns
from asse_cli.report.wording import input_unit
from asse_cli.study.results import StudyResults
from asse_cli.uncertainty.ranks import ranks

BINS = 24
PAIRED = 40  # inputs: a larger correlation matrix cannot be read
POINTS = 1000  # in a scatter plot


def gather_inputs(results: StudyResults, important: Sequence[int]) -> InputSamples:
    """Where there are too many inputs to pair, those in `important` come first, and then those whose MW vary most."""
    inputs, solved = results.study.inputs, results.solves.solved
    rows, kept = read_some_inputs(results, np.arange(len(solved)), CORRELATION_SAMPLES)
    by_spread = np.argsort(-inputs.megawatts(kept).std(axis=0), kind="stable").tolist()
    paired = sorted(list(dict.fromkeys([*important, *by_spread]))[:PAIRED])
    means, spans, histograms = [], [], []
    for values in results.samples.tables["samples"].columns(inputs.names):
        least, greatest = values.min(), values.max()
        means.append(values.mean())
        spans.append((least, greatest))
        histograms.append(np.histogram(values - least, BINS, (0, greatest - least))[0] / len(values))
    ranked = unit_columns(np.reshape([ranks(kept[:, column]) for column in paired], (-1, len(rows))).T)
    drawn = thinned(len(rows), POINTS)
    varies = ranked.any(axis=0)
    return InputSamples(
        names=list(inputs.names),
        units=[input_unit(spec.unit, spec.multiplies) for spec in inputs.specs],
        independent=inputs.independent,
        means=np.array(means),
        spans=np.reshape(spans, (-1, 2)),
        histograms=np.reshape(histograms, (-1, BINS)),
        paired=np.array(paired, np.int64),
        correlation=np.where(np.outer(varies, varies), ranked.T @ ranked, np.nan),
        points=kept[drawn][:, paired].T,
        failed=np.flatnonzero(~solved[rows][drawn]),
    )
