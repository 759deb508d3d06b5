"""Gather the outputs' names, statistics and metrics for the page."""

from collections import Counter

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.estimation.statistics import quantile_name
from asse_cli.outputs.kinds import COST, LOSS, TOTAL_COST
from asse_cli.report.content import METRIC_NAMES, Kind, Outputs
from asse_cli.report.gathering.tables import pivot
from asse_cli.report.summary import Summary
from asse_cli.report.wording import OUTPUT_UNITS
from asse_cli.study.results import StudyResults
from asse_cli.surrogate.methods import MC

MANY_OUTPUTS = 4000  # beyond this, the page has room for one surrogate, and for no quantiles but the bounds
DIGITS = 4  # of an output's standard deviation, that are shown
WORST_FITTED = 10  # outputs, that are shown in detail however little they vary


def gather_outputs(results: StudyResults, summary: Summary) -> Outputs:
    outputs, spec = results.study.outputs, results.study.config.evaluate
    names, is_large = [output.name for output in outputs], len(outputs) > MANY_OUTPUTS
    methods = [*list(summary.phase_seconds)[: 1 if is_large else None], MC]
    quantiles = list(dict.fromkeys(map(quantile_name, spec.bounds if is_large else spec.levels)))
    labels = {"method": methods, "output": names}
    tables, wanted = results.evaluation.tables, ["mean", "variance", *quantiles]
    statistics = pivot(tables["statistics"], labels | {"statistic": wanted}, ["value", "low", "high"])
    statistics[:, :, 1] = np.sqrt(statistics[:, :, 1])
    kinds = [Kind(output.group, output.title, OUTPUT_UNITS.get(output.unit, output.unit)) for output in outputs]
    distinct = {kind: index for index, kind in enumerate(dict.fromkeys(kinds))}
    preferred = [LOSS, COST] if summary.objective == "loss" else [TOTAL_COST, COST, LOSS]
    return Outputs(
        names=names,
        places=[results.study.labels.outputs[name] or "" for name in names],
        kinds=list(distinct),
        kind=np.array([distinct[kind] for kind in kinds]),
        decimals=_decimals(statistics[0, :, 1, 0], np.array([output.resolution for output in outputs])),
        limits=np.array([(output.lower, output.upper) for output in outputs]),
        methods=methods,
        statistic_names=["mean", "std", *quantiles],
        statistics=statistics,
        metrics=pivot(tables["metrics"], labels | {"metric": METRIC_NAMES}, ["value"])[..., 0],
        headline=next((names.index(name) for name in preferred if name in names), 0),
        warnings=[summary.outputs[name].warnings if name in summary.outputs else {} for name in names],
    )


def by_interest(outputs: Outputs) -> Ints:
    """The headline, those of the whole grid, the worst fitted, and then in turns each kind's that vary most."""
    turn, taken = np.empty(len(outputs.names), np.int64), Counter[int]()
    for index in np.argsort(-outputs.statistics[0, :, 1, 0]):
        taken[outputs.kind[index]] += 1
        turn[index] = taken[outputs.kind[index]]
    errors = outputs.metrics[0, :, METRIC_NAMES.index("e_val")]
    turn[np.argsort(-errors)[: min(WORST_FITTED, np.count_nonzero(errors > 0))]] = 0
    turn[[not place for place in outputs.places]] = -1
    turn[outputs.headline] = -2
    return np.argsort(turn, kind="stable")


def _decimals(std: Floats, resolution: Floats) -> Ints:
    """Never finer than the resolution, and a digit coarser than it for a constant."""
    finest = np.rint(-np.log10(resolution))
    of_spread = DIGITS - 1 - np.floor(np.log10(np.fmax(std, resolution)))
    return np.where(std > resolution, of_spread.clip(0, finest), finest - 1).astype(np.int64)
