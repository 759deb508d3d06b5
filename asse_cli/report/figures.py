"""The few figures that an answer leads with, rounded to what is known of them."""

import math
from dataclasses import dataclass

from asse_cli.outputs.statistic_names import ANNUAL_UNITS, PER_YEAR
from asse_cli.report import wording as say
from asse_cli.report.summary import Interval, Summary
from asse_cli.study.schedule_details import Figure

DIGITS = 4
MILLION = 1e6


@dataclass(frozen=True)
class KeyFigure:
    label: str
    value: str  # "$227.0"
    unit: str  # "million a year"
    detail: str = ""  # its interval, or its range
    warning: str | None = None  # why the interval cannot be trusted

    @property
    def text(self) -> str:
        return f"{self.value} {self.unit}".rstrip()


def of_amount(label: str, estimate: Interval | Figure, unit: str, scale: float = 1, period: str = "") -> KeyFigure:
    """With four digits, or with three where its interval is wide."""
    value, sign = scale * estimate.value, "$" * (unit == "$")
    if sign:
        unit, scale = ("million", scale / MILLION) if abs(value) >= MILLION else ("", scale)
    low, high = (math.nan if end is None else scale * end for end in (estimate.low, estimate.high))
    value = scale * estimate.value
    decimals = say.decimals_for(value or (high if high > 0 else 0), DIGITS - (high - low > abs(value) / 20))
    if sign and not unit and decimals == 1:  # dollars have cents, or none
        decimals = 0 if abs(value) >= 100 else 2
    ends = say.number(low, decimals), say.number(high, decimals)
    detail = "95% interval " + ("within the rounding" if ends[0] == ends[1] else say.between(*ends))
    text = say.number(value, decimals)
    text = f"−{sign}{text[1:]}" if value < 0 else sign + text
    return KeyFigure(label, text, f"{unit} {period}".strip(), detail * (high > low), getattr(estimate, "warning", None))


def of_risk(label: str, risk: Interval | Figure, unit: str = "") -> KeyFigure:
    ends = say.percent_interval(risk.low, risk.high)
    detail = f"95% interval {ends}" * (ends != say.UNKNOWN)
    return KeyFigure(label, say.percent(risk.value), unit, detail, getattr(risk, "warning", None))


def of_output(summary: Summary, name: str) -> KeyFigure:
    """Its amount in the year or the period, if it has one, and else its mean."""
    output, label = summary.outputs[name], title(summary, name)
    if summary.has_totals and PER_YEAR in output.statistics:
        label += ", solved hours only" * bool(summary.unsolved_share)
        return of_amount(
            label, output.estimate(PER_YEAR), ANNUAL_UNITS[output.unit], summary.in_period(1), summary.period
        )
    mean = of_amount(label, output.estimate("mean"), say.OUTPUT_UNITS.get(output.unit, output.unit))
    if output.is_of_grid and output.group != "extremes":
        return mean
    share, least, most = usual_range(summary, name)
    return KeyFigure(label, mean.value, mean.unit, f"{share} within {least} to {most}", mean.warning)


def usual_range(summary: Summary, name: str) -> tuple[str, str, str]:
    """The share of the time that an output is between its bounds, and those."""
    low, up = summary.bounds
    ends = [summary.outputs[name].statistics[f"q{level!r}"] for level in (low, up)]
    least, most = (say.number(end, say.decimals_for(max(map(abs, ends)), DIGITS)) for end in ends)
    return say.level(up - low), least, most


def title(summary: Summary, name: str) -> str:
    """An output of the whole grid by what it is, and any other by its name."""
    output = summary.outputs[name]
    if output.is_of_grid and output.group != "totals" and output.title:
        return output.title
    return f"{name} [{output.label}]" if output.label else name


def subject(summary: Summary, name: str) -> str:
    """As it reads within a sentence."""
    found, kind = title(summary, name), summary.outputs[name].title
    return found.lower() if found == kind else f"{kind.lower()} {found}"
