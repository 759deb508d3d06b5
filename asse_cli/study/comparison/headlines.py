"""The few of a comparison's figures that people read: those of the whole grid and its plants, and what congests."""

from collections.abc import Iterator, Sequence

from asse_cli.outputs.output import TOTALS, Output
from asse_cli.outputs.statistic_names import ANNUAL_UNITS, NEGLIGIBLE, PER_YEAR, RATIO_UNITS
from asse_cli.study.comparison.differences import Difference
from asse_cli.study.comparison.results import HOURS, PROBABILITY, Change
from asse_cli.study.comparison.sides import Side

NO_NEWS = ("voltage_at_limit", "generator_at_limit", "generator_q_at_limit")  # normal at an optimum
SELDOM = 0.2  # a branch is newly congested where the reference has it at its rating at most this share as often


class Period:
    """What headlines are for. An `annual_cost` makes it a year."""

    def __init__(self, sides: Sequence[Side]) -> None:
        year = sides[0].study.year
        is_annual = year.is_annual or any(side.annual_cost for side in sides)
        self.hours = year.hours if is_annual else year.period_hours or 0
        self.words = "a year" if is_annual else f"in {self.hours:,.6g} hours" if self.hours else "an hour"
        self._statistic = PER_YEAR if is_annual else "total"

    def of(self, found: Difference) -> Difference:
        """A mean or a probability as an amount in the period, where it has one. The solved samples stand for all."""
        if self.hours and found.statistic == PROBABILITY:
            return found.times(HOURS, "h", self.hours, self.hours)
        if self.hours and found.statistic == "mean" and found.unit in ANNUAL_UNITS:
            return found.times(self._statistic, ANNUAL_UNITS[found.unit], self.hours, self.hours)
        return found


def as_change(side: Side, found: Difference, title: str = "") -> Change:
    cells = (None if cell != cell else cell for cell in (side.name, *found.cells, title))  # NaN
    return Change(**dict(zip(Change.model_fields, cells, strict=False)))


def headlines(found: dict[Side, list[Difference]], period: Period) -> list[Change]:
    """With the outputs that the config names one by one, and without what is negligible everywhere."""
    studies = [side.study for side in found]
    named = {name.lower() for study in studies for name in study.config.outputs}
    titles = {o.name: _title(o) for study in studies for o in study.columns if not o.element or o.name.lower() in named}
    risks = {name for side in found for name in side.overall_risks if not name.endswith(NO_NEWS)}
    by_figure: dict[tuple[str, str], list[Change]] = {}
    notable = {
        (each.output, each.statistic) for own in found.values() for each in own if abs(each.value.value) > NEGLIGIBLE
    }
    for side, own in found.items():
        for each in own:
            is_risk = each.statistic == PROBABILITY and each.output in risks
            if is_risk or (each.output in titles and each.statistic in ("mean", *RATIO_UNITS)):
                change = as_change(side, period.of(each), "" if is_risk else titles[each.output])
                by_figure.setdefault((each.output, each.statistic), []).append(change)
    return [each for figure, own in by_figure.items() if figure in notable for each in own]


def congestion(side: Side, found: Sequence[Difference], reference: Side) -> Iterator[Change]:
    """The branches that are at or above their rating far more often than in the reference, or far less."""
    events = (event for study in (side.study, reference.study) for event in study.limits.events)
    names = {event.name for event in events if event.output.group == "loading"}
    changes = [as_change(side, each) for each in found if each.output in names and each.statistic == PROBABILITY]
    for each in sorted(changes, key=lambda each: -abs(each.difference or 0)):
        now, before = each.value or 0, (each.value or 0) - (each.difference or 0)
        if each.is_real and min(now, before) <= SELDOM * max(now, before):
            yield each.model_copy(update={"is_new": each.output not in reference.risks})


def _title(output: Output) -> str:
    if output.plant:
        return f"{output.plant.name}: {output.title.lower()}"
    return (
        output.name if output.group == TOTALS else f"{output.title}, {output.name}" if output.element else output.title
    )
