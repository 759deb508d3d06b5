"""Gather a study's risks by hour of the day and by month, from its solves and the times of their steps."""

from dataclasses import dataclass, replace
from itertools import islice
from typing import TypeAlias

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

Axis: TypeAlias = int | tuple[()]  # of `CELLS`, or none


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

    def or_failure(self) -> "Hits":
        """As a power flow that does not converge is a violation."""
        return replace(self, happens=self.happens | ~self.is_known, is_known=np.ones_like(self.is_known))

    @property
    def effective(self) -> float:
        return effective_size(self.weights[self.happens])

    def summed(self, values: np.ndarray, axis: Axis) -> Floats:
        return np.bincount(self.cells, values, CELLS.size).reshape(CELLS.shape).sum(axis=axis)


def gather_hourly(results: StudyResults, summary: Summary, labels: dict[str, str]) -> Hourly | None:
    """None unless the samples are steps with times, and some risk was seen often enough to show a pattern."""
    study, rows = results.study, ~results.samples.is_train
    if study.times is None or summary.steps or "time" not in results.samples.labels.column_names or not rows.any():
        return None
    shares = np.bincount(_cells(study.times), minlength=CELLS.size).reshape(CELLS.shape) / len(study.times)
    months, hours = (np.flatnonzero(shares.sum(axis=axis)) for axis in (1, 0))
    times, risks = results.samples.labels["time"].to_numpy()[rows], []
    for name in _risk_names(results, summary):
        event = study.event(name)
        plain, tail = Hits.of(times, results.solves.hits(event, study), np.ones(len(times))), _in_tail(results, event)
        if name == study.violation_with_failures:
            plain, tail = plain.or_failure(), tail and tail.or_failure()
        tail = tail if tail and tail.effective > plain.effective else None
        if round((tail or plain).effective) >= (1 if study.is_exact else LEAST_HITS):
            by_hour, by_month, by_both = (
                _weighted(tail, shares, axis) if tail else _counted(plain, axis) for axis in (0, 1, ())
            )
            values = by_both[0][np.ix_(months, hours)]
            scale = relative_risk_scale(np.nanmax(values))
            label = risk_title(summary, name, labels)
            basis, both = _basis(plain, tail, study.is_exact), RiskMap(values, scale.of(values), scale)
            risks.append(RiskByHour(name, label, basis, by_hour[:, hours], by_month[:, months], both))
    is_varied = len(months) > 1 or len(hours) > 1
    return Hourly(hours, [MONTHS[month] for month in months], risks) if risks and is_varied else None


def _risk_names(results: StudyResults, summary: Summary) -> list[str]:
    """The config's events, loss of load, the other overall risks, and the likeliest single limits."""
    limits = results.study.limits
    pairs = zip(limits.events, limits.is_violation.tolist(), strict=True)
    single = {
        each.name for each, violates in pairs if each.output.element and (violates or each.output.group == "loading")
    }
    seen = {name: risk.among_solved.value for name, risk in summary.risks.items() if risk.among_solved.value > 0}
    likeliest = islice(sorted(single & seen.keys(), key=lambda name: (-seen[name], name)), MOST_LIMITS)
    names = dict.fromkeys(
        [*results.study.config.events, *["shedding"] * bool(summary.reliability), *overall_risks(summary), *likeliest]
    )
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


def _counted(plain: Hits, axis: Axis) -> Floats:
    """(3, groups): the probability and its interval, in the cells joined along `axis`."""
    trials = plain.summed(plain.is_known, axis)
    found = proportion(plain.summed(plain.happens, axis), trials)
    return np.where(trials > 0, [found.value, found.low, found.high], np.nan)


def _weighted(tail: Hits, shares: Floats, axis: Axis) -> Floats:
    """Likewise. The hits are divided by the group's known share of the series. Too few of them give no interval."""
    solved = (shares.sum(axis=axis) - tail.summed(tail.weights * ~tail.is_known, axis)).clip(0)
    total, squares = (tail.summed(tail.weights**power * tail.happens, axis) for power in (1, 2))
    half = np.where(ratio(total**2, squares) >= LEAST_HITS, ndtri(1 - TAIL) * np.sqrt(squares), np.nan)
    return np.array([ratio(each, solved, np.nan) for each in (total, total - half, total + half)]).clip(0, 1)


def _basis(plain: Hits, tail: Hits | None, is_exact: bool) -> str:
    hits, count = int(plain.happens.sum()), int(plain.is_known.sum())
    solved = " with a solution" * (count < len(plain.cells))
    if is_exact:
        return f"It happens in {hits:,} of {say.counted(count, 'step')}{solved}."
    if tail:
        found = f"It happens in {tail.happens.sum():,} of the {len(tail.cells):,} weighted samples of tail.parquet."
        found += " A pale bar rests on too few to have an interval."
    else:
        found = f"It happens in {hits:,} of {say.counted(count, 'validation sample')}{solved}."
    return f"{found} One hour of one month has few samples, so trust the pattern more than any cell."
