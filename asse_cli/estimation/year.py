"""Amounts a year: means and probabilities, times the hours that the samples stand for."""

import calendar
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from asse_cli.config.schema import Config
from asse_cli.estimation.estimates import Estimate
from asse_cli.estimation.risks import Risk
from asse_cli.estimation.statistics import MethodEstimates, OutputEstimates
from asse_cli.outputs.events import NO_SOLUTION
from asse_cli.outputs.statistic_names import ANNUAL_UNITS, PER_YEAR
from asse_cli.uncertainty.history import History

EVERY_STEP = "every_step"
COMMON_YEAR, MEAN_YEAR = 8760, 8766  # hours
NEARLY_ALL = 0.95


@dataclass(frozen=True)
class Year:
    """The time that a study's samples stand for."""

    hours: float  # behind `per_year` and `hours_per_year`
    is_annual: bool  # headlines are for a year,
    period_hours: float | None = None  # or else for this period; None: for an hour
    has_amounts: bool = True  # a forecast has none

    @classmethod
    def of(cls, config: Config, history: History | None) -> Self:
        hours = hours_a_year(config, history)
        if config.is_by_step:
            return cls(hours, is_annual=False, has_amounts=False)
        if config.history.hours_per_year or history is None:
            return cls(hours, is_annual=bool(config.history.hours_per_year))
        period = period_hours(history, hours)
        return cls(hours, period is None, period)

    @property
    def headline_hours(self) -> float | None:
        """Those that totals are shown for, if any are."""
        return self.hours if self.is_annual else self.period_hours


def _span_hours(history: History) -> float:
    """From the start of the first step to the end of the last; 0 if the files do not tell the time."""
    if history.time is None or history.step_hours is None:
        return 0
    return float((history.time.max() - history.time.min()) / np.timedelta64(1, "h")) + history.step_hours


def hours_a_year(config: Config, history: History | None) -> float:
    """The hours of one year that the steps stand for: all, or those in `history.months` and `history.hours`."""
    if config.history.hours_per_year or history is None:
        return config.history.hours_per_year or COMMON_YEAR
    months, hours, span = config.history.months, config.history.hours, _span_hours(history)
    years = round(span / MEAN_YEAR)
    year: float = 24 * round(span / years / 24) if years and abs(span - years * MEAN_YEAR) <= 48 else COMMON_YEAR
    if months and history.time is not None:
        year = sum(_month_hours(history.time, month) for month in set(months))
    return year * (len(set(hours)) / 24 if hours else 1)


def _month_hours(time: NDArray[np.datetime64], month: int) -> float:
    """The length of this month, on average over the years in which the series have it: February differs."""
    present = np.unique(time.astype("datetime64[M]")).tolist()
    years = [each.year for each in present if each.month == month] or [2001]  # or else any common year
    return 24 * float(np.mean([calendar.monthrange(year, month)[1] for year in years]))


def over_the_year(found: MethodEstimates, hours: float) -> MethodEstimates:
    """Add the amounts a year. Hours with no solution add nothing, and their share has an interval of its own."""
    if not found.outputs:
        return replace(found, hours_a_year=hours)
    failed, share = found.risks[NO_SOLUTION].among_solved, found.solved_share
    doubt = hours * failed.width / 2 if failed.value else 0.0

    def annual(each: OutputEstimates) -> OutputEstimates:
        if each.output.unit not in ANNUAL_UNITS:
            return each
        mean = each.statistics["mean"]
        amount = mean.times(hours * share)
        if doubt:
            below, above = np.hypot([amount.value - amount.low, amount.high - amount.value], doubt * mean.value)
            amount = replace(amount, low=amount.value - below, high=amount.value + above)
        return replace(each, statistics=each.statistics | {PER_YEAR: amount})

    return replace(found, outputs=list(map(annual, found.outputs)), hours_a_year=hours)


def as_exact(found: MethodEstimates) -> MethodEstimates:
    """Where every input is a series, nothing was sampled, and the intervals have no width."""

    def settled(estimate: Estimate) -> Estimate:
        return Estimate(estimate.value, estimate.value, estimate.value, EVERY_STEP)

    outputs = [
        replace(each, statistics={name: settled(own) for name, own in each.statistics.items()})
        for each in found.outputs
    ]
    risks = {name: Risk(settled(risk.among_solved), settled(risk.with_failures)) for name, risk in found.risks.items()}
    return replace(found, outputs=outputs, risks=risks)


def period_hours(history: History, hours: float) -> float | None:
    """The hours that totals are shown for, where the steps stand for `hours` a year. None if that is a whole year."""
    covered = len(history) * history.step_hours if history.step_hours else hours
    if covered < NEARLY_ALL * hours and _span_hours(history) < NEARLY_ALL * COMMON_YEAR:
        return covered
    return hours if hours < COMMON_YEAR - 48 else None


def year_notes(history: History, year: Year) -> list[str]:
    """Say so if the steps are not the whole of the hours that they stand for."""
    hours = year.hours
    if history.step_hours is None:
        return [f"The series have no times, so amounts a year take their steps to stand for {hours:,.0f} hours."]
    covered = len(history) * history.step_hours
    if covered >= NEARLY_ALL * hours:
        return []
    if year.period_hours != covered:
        return [f"The series cover only {covered:,.6g} hours, which totals scale up to {hours:,.0f}."]
    return [
        f"The series cover only {covered:,.6g} hours, and the totals shown are for those. In the tables and in "
        f"summary.json, per_year and hours_per_year scale them up to {hours:,.0f} hours."
    ]
