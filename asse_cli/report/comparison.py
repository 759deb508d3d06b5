"""A comparison in words and rounded figures, for the terminal and `compare.html`."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from asse_cli.outputs.statistic_names import CAPTURE_PRICE, CURTAILED_SHARE, RATIO_UNITS
from asse_cli.report import wording as say
from asse_cli.study.comparison.results import HOURS, PROBABILITY, Change, ComparisonSummary

MULTIPLES = {"$": ((1e6, "M$"), (1e3, "k$")), "MWh": ((1e3, "GWh"),)}
AMOUNTS = ("$", "MWh", "MVArh", "$/MVA", "h")
INDICES = {("shedding", HOURS): "Loss of load (LOLE)", ("shedding", PROBABILITY): "Loss of load (LOLP)"}
FIRST = ("total_cost", "cost", "shed", "limit_violated", "n1_", "curtailed_", "revenue_", "delivered_", "curtailed")
LAST = ("available_", "curtailment", "branch_at_limit", "vm_m", "loading_max")
MOST_DECIMALS = 9
NOISE = 1e-6  # of a value: a smaller change that is not real is none


@dataclass(frozen=True)
class ComparedFigure:
    """One result in every alternative that has it, in one unit and to the digits that its intervals support."""

    title: str
    changes: Sequence[Change]
    period: str

    @cached_property
    def _scaled(self) -> tuple[float, str]:
        first, largest = self.changes[0], max(abs(each.difference or 0) or 0 for each in self.changes)
        if first.unit == "1" and first.statistic in (PROBABILITY, *RATIO_UNITS):
            return 0.01, "%"
        largest = largest or max(abs(each.value or 0) for each in self.changes)
        plain = 1.0, say.OUTPUT_UNITS.get(first.unit, first.unit)
        return next((each for each in MULTIPLES.get(first.unit, ()) if largest >= each[0]), plain)

    @property
    def unit(self) -> str:
        return f"{self._scaled[1]} {self.period}" if self.changes[0].unit in AMOUNTS else self._scaled[1]

    @cached_property
    def _decimals(self) -> int:
        """Two digits of a middling half-width, but at most four of the largest difference."""
        halves = sorted(filter(None, map(_half_width, self.changes)))
        sizes = [abs(each.difference or 0) for each in self.changes], [abs(each.value or 0) for each in self.changes]
        finest = max(halves[len(halves) // 2] if halves else 0, (max(sizes[0]) or max(sizes[1])) / 100)
        return min(MOST_DECIMALS, max(0, 1 - math.floor(math.log10(finest / self._scaled[0])))) if finest else 0

    def of(self, alternative: str) -> Change | None:
        return next((each for each in self.changes if each.alternative == alternative), None)

    def number(self, value: float | None) -> str:
        return say.number(None if value is None else value / self._scaled[0], self._decimals)

    def within(self, value: float | None, change: Change) -> str:
        """With the half-width of the change's interval, rounded up."""
        step, half = self._scaled[0] / 10**self._decimals, _half_width(change)
        shown = half and half > step / 20
        return self.number(value) + (f" ± {self.number(step * math.ceil(round(half / step, 1)))}" if shown else "")

    def difference(self, change: Change) -> str:
        if change.difference is None:
            return say.UNKNOWN
        is_shown = any(abs(end) >= self._scaled[0] / 10**self._decimals / 2 for end in _ends(change))
        return "+" * (change.difference > 0) + self.within(change.difference, change) if is_shown else "0"

    def value(self, change: Change) -> str:
        """With its own interval only where there is no difference to have one."""
        return self.within(change.value, change) if change.difference is None else self.number(change.value)

    def bar(self, change: Change) -> tuple[float, ...] | None:
        """Where 0, the interval's ends and the difference lie, in percent of an axis that all alternatives share."""
        ends = [0.0, *(end for each in self.changes for end in _ends(each))]
        if change.difference is None or min(ends) == max(ends):
            return None
        return tuple(round(100 * (at - min(ends)) / (max(ends) - min(ends)), 2) for at in (0, *_ends(change)))


def ranking(summary: ComparisonSummary) -> ComparedFigure:
    """Its differences are from the best."""
    first, has_own = summary.ranking[0], any(each.annual_cost for each in summary.ranking)
    return ComparedFigure(first.title + " and annual cost" * has_own, summary.ranking, summary.period)


def against_reference(summary: ComparisonSummary) -> ComparedFigure:
    return ComparedFigure(ranking(summary).title, [each.against_reference for each in summary.ranking], summary.period)


def verdict(change: Change) -> str:
    if change.difference is None:
        return ""
    return "real" if change.is_real else "within noise" if any(_ends(change)) else "none"


def answer(summary: ComparisonSummary) -> list[str]:
    """Which is best, by how much, and whether the others can be told from it."""
    (best, *others), ranked, gains = summary.ranking, ranking(summary), against_reference(summary)
    measure = ranked.title.lower()
    if best.value is None:
        return ["No sample has a solution, so the alternatives cannot be ranked."]
    level = [each for each in others if each.difference is not None and not each.is_real]
    names = say.listed([each.alternative for each in (best, *level)])
    if not level:
        lines = [f"The best is {names}, by {measure}."]
    elif any(any(_ends(each)) for each in level):
        lines = [f"The best are {names}, by {measure}: the samples cannot tell them apart."]
    else:
        lines = [f"The best are {names}, which have the same {measure}."]
    if (gain := best.against_reference).is_real:
        saved = gains.within(abs(gain.difference or 0), gain)
        lines.append(f"Against {summary.reference}, {best.alternative} saves {saved} {gains.unit}.")
    behind = next((each for each in others if each.is_real), None)
    if behind and (behind.alternative != summary.reference or not gain.is_real):
        lines.append(f"Next is {behind.alternative}, {ranked.within(behind.difference, behind)} {ranked.unit} behind.")
    return lines


def assumed(summary: ComparisonSummary) -> str:
    count, inputs = len(summary.ranking), f"what varies is {say.listed(summary.inputs[:6])}"
    inputs += f", and {len(summary.inputs) - 6} more" * (len(summary.inputs) > 6)
    if summary.is_exact:
        return f"{count} alternatives on {summary.case}, each at all {summary.samples:,} steps of the series; {inputs}."
    return (
        f"{count} alternatives on {summary.case}, each on the same {summary.samples:,} samples "
        f"({summary.solves:,} solves in all); {inputs}. Intervals are 95%."
    )


def figures(summary: ComparisonSummary) -> list[ComparedFigure]:
    """What changes from the reference, the weightiest first. Of two that say the same, one is shown."""
    groups: dict[tuple[str, str], list[Change]] = {}
    for change in sorted(summary.changes, key=_weight):
        groups.setdefault((change.output, change.statistic), []).append(change)
    found = [ComparedFigure(_title(own[0]), own, summary.period) for own in groups.values()]
    changing = [
        each
        for each in found
        if any(c.is_real or c.difference is None or abs(c.difference) > NOISE * abs(c.value or 0) for c in each.changes)
    ]
    distinct: dict[tuple[str, ...], ComparedFigure] = {}
    for each in changing:
        others = (change for change in each.changes if change.alternative != summary.reference)
        distinct.setdefault((each.unit, *(each.number(change.value) for change in others)), each)
    return list(distinct.values())


def branch_rows(changes: Sequence[Change]) -> Iterator[list[str]]:
    """The alternative, the branch, and how often that is at or above its rating in the reference and here."""
    for each in changes:
        number, now = each.output.split("_")[-3], each.value or 0
        name = f"branch {number} [{each.label}]" + ", overloaded" * each.output.endswith("above_max")
        yield [each.alternative, name, say.percent(max(0, now - (each.difference or 0))), say.percent(now)]


def _title(change: Change) -> str:
    if not change.title:
        return INDICES.get((change.output, change.statistic)) or _risk_title(change.output)
    if change.statistic in RATIO_UNITS:
        return f"{change.title.rpartition(': ')[0]}: {say.statistic_label(change.statistic).lower()}"
    if change.unit == "MWh" and change.output == "shed":
        return "Energy not served (EENS)"
    return re.sub(r"(: |^Curtailed )power", r"\1energy", change.title) if change.unit == "MWh" else change.title


def _risk_title(name: str) -> str:
    intact = name.removeprefix("n1_")
    return say.risk_label(intact, {}) + " under N−1" * (intact != name)


def _weight(change: Change) -> tuple[int, bool]:
    """The user's own events and totals, and the rest, come between `FIRST` and `LAST`."""
    starts = [*FIRST, None, *LAST]
    place = next((k for k, start in enumerate(starts) if start and change.output.startswith(start)), len(FIRST))
    return place, change.statistic in (CAPTURE_PRICE, CURTAILED_SHARE)


def _ends(change: Change) -> tuple[float, float, float]:
    difference = change.difference or 0
    return (
        difference if change.low is None else change.low,
        difference,
        difference if change.high is None else change.high,
    )


def _half_width(change: Change) -> float:
    low, high = (change.value_low, change.value_high) if change.difference is None else (change.low, change.high)
    return 0 if low is None or high is None else (high - low) / 2
