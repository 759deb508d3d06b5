"""The amounts in a year, or in the series' own period, as rows of text for the terminal and the page."""

from asse_cli.outputs.statistic_names import ANNUAL_UNITS, PER_YEAR
from asse_cli.report import wording as say
from asse_cli.report.summary import Interval, OutputSummary, Summary


def title(summary: Summary) -> str:
    return f"Totals {summary.period}" if summary.period_hours else f"A year of {summary.hours_a_year or 0:,.0f} hours"


def rows(summary: Summary) -> dict[str, tuple[str, str, str]]:
    """For each output of the whole grid that adds up over time: its amount, the interval of that, and the unit."""
    return {
        name: (*amount(summary, output), ANNUAL_UNITS[output.unit])
        for name, output in summary.outputs.items()
        if summary.has_totals and PER_YEAR in output.statistics and output.is_of_grid
    }


def amount(summary: Summary, output: OutputSummary) -> tuple[str, str]:
    found = output.estimate(PER_YEAR)
    return figures(found, summary.in_period(1.0), summary.decimals(output.unit, 0))


def figures(estimate: Interval, scale: float, decimals: int) -> tuple[str, str]:
    """The value, and its interval."""
    value, low, high = (
        say.number(None if each is None else scale * each, decimals)
        for each in (estimate.value, estimate.low, estimate.high)
    )
    return value, say.UNKNOWN if estimate.low == estimate.high else say.between(low, high)
