"""Gather the outputs' names, statistics and metrics for the page."""

from collections import Counter

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.grid.network import Network
from asse_cli.outputs.output import Output
from asse_cli.report.content import METRIC_NAMES, Kind, Outputs
from asse_cli.report.summary import Summary
from asse_cli.report.wording import OUTPUT_UNITS, TITLES
from asse_cli.stages.evaluating.assessment import quantile_name
from asse_cli.stages.evaluating.findings import MC
from asse_cli.stages.reporting.page_tables import pivot
from asse_cli.stages.state.run import Run
from asse_cli.store.directory import METRICS, STATISTICS

MANY_OUTPUTS = 4000  # beyond this, the page has room for one surrogate, and for no quantiles but the bounds
DIGITS = 4  # of an output's standard deviation, that are shown
WORST_FITTED = 10  # outputs, that are shown in detail however little they vary


def gather_outputs(run: Run, summary: Summary) -> Outputs:
    outputs, spec = run.study.outputs, run.config.evaluate
    names, is_large = [output.name for output in outputs], len(outputs) > MANY_OUTPUTS
    methods = [*list(summary.phase_seconds)[: 1 if is_large else None], MC]
    quantiles = [quantile_name(level) for level in (spec.bounds if is_large else spec.levels)]
    quantiles = list(dict.fromkeys(quantiles))
    labels = {"method": methods, "output": names}
    statistics = pivot(
        run.directory / STATISTICS, labels | {"statistic": ["mean", "variance", *quantiles]}, ["value", "low", "high"]
    )
    statistics[:, :, 1] = np.sqrt(statistics[:, :, 1])
    kinds = [_kind(output) for output in outputs]
    distinct = {kind: index for index, kind in enumerate(dict.fromkeys(kinds))}
    preferred = ["loss", "cost"] if summary.objective == "loss" else ["total_cost", "cost", "loss"]
    return Outputs(
        names=names,
        places=[_place(output, run.study.problem.network) for output in outputs],
        kinds=list(distinct),
        kind=np.array([distinct[kind] for kind in kinds]),
        decimals=_decimals(statistics[0, :, 1, 0], np.array([output.resolution for output in outputs])),
        limits=np.array([(output.lower, output.upper) for output in outputs]),
        methods=methods,
        statistic_names=["mean", "std", *quantiles],
        statistics=statistics,
        metrics=pivot(run.directory / METRICS, labels | {"metric": METRIC_NAMES}, ["value"])[..., 0],
        headline=next((names.index(name) for name in preferred if name in names), 0),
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


def _kind(output: Output) -> Kind:
    title = TITLES[output.name if output.group == "extremes" else output.group]
    return Kind(output.group, title, OUTPUT_UNITS.get(output.unit, output.unit))


def _place(output: Output, network: Network) -> str:
    number, index = network.buses.number, output.index
    match output.group:
        case "pg" | "qg":
            return f"bus {number[network.generators.bus[index]]}"
        case "vm" | "va" | "lmp":
            return f"bus {number[index]}"
        case "pf" | "qf" | "loading":
            return f"bus {number[network.branches.from_bus[index]]} to {number[network.branches.to_bus[index]]}"
    return ""


def _decimals(std: Floats, resolution: Floats) -> Ints:
    """Never finer than the resolution, and a digit coarser than it for a constant."""
    finest = np.rint(-np.log10(resolution))
    of_spread = DIGITS - 1 - np.floor(np.log10(np.fmax(std, resolution)))
    return np.where(std > resolution, of_spread.clip(0, finest), finest - 1).astype(np.int64)
