"""Gather a study's risks by hour of the day and by month, from its solves and the times of their steps."""

from dataclasses import dataclass
from itertools import islice

import numpy as np
import pyarrow.compute as pc
from scipy.special import ndtri

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.estimation.estimates import TAIL, ratio
from asse_cli.estimation.importance import LEAST_HITS, effective_size
from asse_cli.estimation.risks import proportion
from asse_cli.outputs.events import NO_SOLUTION, CompoundEvent
from asse_cli.outputs.output import Output
from asse_cli.problems.solutions import SolveStatus
from asse_cli.report import wording as say
from asse_cli.report.hours import Hourly, RiskByHour, RiskMap
from asse_cli.report.shading import relative_risk_scale
from asse_cli.report.steps import overall_risks, risk_title
from asse_cli.report.summary import Summary
from asse_cli.study.results import StudyResults

MOST_RISKS, MOST_LIMITS = 16, 5
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
CELLS = np.arange(12 * 24).reshape(12, 24)  # by month and hour


@dataclass(frozen=True)
class Hits:
    """Of one risk, at some samples."""

    cells: Ints
    happens: Bools
    is_known: Bools  # as a rule, the sample has a solution
    weights: Floats

    @classmethod
    def of(cls, times: np.ndarray, hits: Floats, weights: Floats) -> "Hits":
        return cls(_cells(times), hits == 1, ~np.isnan(hits), weights)

    @property
    def effective(self) -> float:
        return effective_size(self.weights[self.happens])

    def summed(self, values: np.ndarray, axis: int | tuple[()]) -> Floats:
        return np.bincount(self.cells, values, CELLS.size).reshape(CELLS.shape).sum(axis=axis)


def gather_hourly(results: StudyResults, summary: Summary, labels: dict[str, str]) -> Hourly | None:
    """None unless the samples are steps with times, and some risk was seen."""
    study, rows = results.study, ~results.samples.is_train
    if study.times is None or summary.steps or "time" not in results.samples.labels.column_names or not rows.any():
        return None
    shares = np.bincount(_cells(study.times), minlength=CELLS.size).reshape(CELLS.shape) / len(study.times)
    months, hours = (np.flatnonzero(shares.sum(axis=axis)) for axis in (1, 0))
    times, risks = results.samples.labels["time"].to_numpy()[rows], []
    for name in _risk_names(results, summary):
        event = study.event(name)
        plain, tail = Hits.of(times, results.solves.hits(event, study), np.ones(len(times))), _in_tail(results, event)
        tail = tail if tail and tail.effective > plain.effective else None
        if tail or plain.happens.any():
            by_hour, by_month, by_both = (_estimates(plain, tail, shares, axis) for axis in (0, 1, ()))
            values = by_both[0][np.ix_(months, hours)]
            scale = relative_risk_scale(np.nanmax(values))
            label = risk_title(summary, name, labels)
            basis, both = _basis(plain, tail, study.is_exact), RiskMap(values, scale.of(values), scale)
            risks.append(RiskByHour(name, label, basis, by_hour[:, hours], by_month[:, months], both))
    is_varied = len(months) > 1 or len(hours) > 1
    return Hourly(hours, [MONTHS[month] for month in months], risks) if risks and is_varied else None


def _risk_names(results: StudyResults, summary: Summary) -> list[str]:
    """The config's events, the overall risks, and the branches and violations that the summary names."""
    limits = results.study.limits
    pairs = zip(limits.events, limits.is_violation.tolist(), strict=True)
    single = {
        each.name for each, violates in pairs if each.output.element and (violates or each.output.group == "loading")
    }
    seen = {name: risk.among_solved.value for name, risk in summary.risks.items() if risk.among_solved.value > 0}
    likeliest = islice(sorted(single & seen.keys(), key=lambda name: (-seen[name], name)), MOST_LIMITS)
    names = dict.fromkeys([*results.study.config.events, *overall_risks(summary), *likeliest])
    return [name for name in names if name in seen][:MOST_RISKS]


def _cells(times: np.ndarray) -> Ints:
    month, hour = (times.astype(f"datetime64[{unit}]").astype(np.int64) for unit in "Mh")
    return CELLS[month % 12, hour % 24]


def _in_tail(results: StudyResults, event: CompoundEvent) -> Hits | None:
    """None unless the table `tail` can tell the event. Its columns go by place, as they may be renamed."""
    table, columns = results.evaluation.tables.get("tail"), results.study.columns
    if table is None or not (event.clauses or event.name == NO_SOLUTION):
        return None
    stored = dict(zip(columns, table.schema.names[-len(columns) :], strict=True))
    if not stored.keys() >= set(event.outputs):
        return None
    weights, times, status = table.read([table.schema.names[1], "time", "status"]).columns
    solved = pc.equal(status, SolveStatus.SOLVED.label).to_numpy()
    values = map(Output.onto_limits, event.outputs, table.columns([stored[each] for each in event.outputs]))
    return Hits.of(times.to_numpy(), event.hits(values, solved) if event.clauses else 1.0 * ~solved, weights.to_numpy())


def _estimates(plain: Hits, tail: Hits | None, shares: Floats, axis: int | tuple[()]) -> Floats:
    """(3, groups): the probability and its interval, in the cells joined along `axis`.

    The weighted hits are divided by the group's share of the series, which is known. With few of them, the interval
    also spans that of the unweighted draws.
    """
    trials = plain.summed(plain.is_known, axis)
    counted = proportion(plain.summed(plain.happens, axis), trials)
    if tail is None:
        return np.where(trials > 0, [counted.value, counted.low, counted.high], np.nan)
    terms, solved = (
        tail.weights * tail.happens,
        shares.sum(axis=axis) - tail.summed(tail.weights * ~tail.is_known, axis),
    )
    total, squares = tail.summed(terms, axis), tail.summed(terms**2, axis)
    half = ndtri(1 - TAIL) * np.sqrt(squares)
    value, low, high = (ratio(each, solved.clip(0), np.nan).clip(0, 1) for each in (total, total - half, total + half))
    is_few = ratio(total**2, squares) < LEAST_HITS
    return np.where(is_few, [value, np.minimum(low, counted.low), np.maximum(high, counted.high)], [value, low, high])


def _basis(plain: Hits, tail: Hits | None, is_exact: bool) -> str:
    hits, count = int(plain.happens.sum()), int(plain.is_known.sum())
    if is_exact:
        return f"It happens in {hits:,} of {say.counted(count, 'step')}."
    if tail:
        found = f"It happens in {tail.happens.sum():,} of the {len(tail.cells):,} weighted samples of tail.parquet."
    else:
        found = f"It happens in {hits:,} of {say.counted(count, 'validation sample')}."
    return f"{found} One hour of one month has only a few of those, so trust the pattern more than any cell."
