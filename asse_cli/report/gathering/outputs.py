"""Gather the outputs' names, statistics and metrics for the page."""

from collections import Counter

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.estimation.materiality import hardly_move
from asse_cli.estimation.statistics import quantile_name
from asse_cli.outputs.elements import GENERATOR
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
    metrics = pivot(tables["metrics"], labels | {"metric": METRIC_NAMES}, ["value"])[..., 0]
    limited, limit_risks = _limit_risks(results, methods[0])
    running = results.study.problem.network.generators.in_service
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
        metrics=metrics,
        headline=names.index(summary.headline) if summary.headline else 0,
        warnings=[summary.outputs[name].warnings if name in summary.outputs else {} for name in names],
        limited=limited,
        limit_risks=limit_risks,
        out_of_service=np.flatnonzero([each.element is GENERATOR and not running[each.index] for each in outputs]),
        hardly_moving=np.flatnonzero(
            hardly_move(outputs, statistics[0, :, 1, 0], metrics[0, :, METRIC_NAMES.index("e_val")])
        ),
    )


def _limit_risks(results: StudyResults, method: str) -> tuple[Ints, Floats]:
    """From the table `risks`, so that the page has one figure for each. A limit that is enforced counts as reached."""
    place = {output.name: at for at, output in enumerate(results.study.outputs)}
    events = [event for event in reversed(results.study.limits.events) if event.output.element]
    by_side = {(place[each.output.name], int(each.above)): each.name for each in events if each.output.name in place}
    labels = {"method": [method], "event": list(by_side.values())}
    sides = np.array(list(by_side), np.int64).reshape(-1, 2)
    limited, row = np.unique(sides[:, 0], return_inverse=True)
    risks = np.full((len(limited), 2, 3), np.nan)
    risks[row, sides[:, 1]] = pivot(results.evaluation.tables["risks"], labels, ["probability", "low", "high"])[0]
    return limited, risks


def by_interest(outputs: Outputs) -> Ints:
    """The headline, those of the whole grid, the worst fitted, and then in turns each kind's that vary most."""
    turn, taken = np.empty(len(outputs.names), np.int64), Counter[int]()
    for index in np.argsort(-outputs.statistics[0, :, 1, 0]):
        taken[outputs.kind[index]] += 1
        turn[index] = taken[outputs.kind[index]]
    errors = outputs.metrics[0, :, METRIC_NAMES.index("e_val")].copy()
    errors[outputs.hardly_moving] = 0
    turn[np.argsort(-errors)[: min(WORST_FITTED, np.count_nonzero(errors > 0))]] = 0
    turn[[not place for place in outputs.places]] = -1
    turn[outputs.headline] = -2
    return np.argsort(turn, kind="stable")


def _decimals(std: Floats, resolution: Floats) -> Ints:
    """Never finer than the resolution, and a digit coarser than it for a constant."""
    finest = np.rint(-np.log10(resolution))
    of_spread = DIGITS - 1 - np.floor(np.log10(np.fmax(std, resolution)))
    return np.where(std > resolution, of_spread.clip(0, finest), finest - 1).astype(np.int64)
