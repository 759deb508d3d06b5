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
FIRST = (
    "total_cost",
    "cost",
    "shed",
    "limit_violated",
    "n1_limit",
    "n1_",
    "curtailed_",
    "revenue_",
    "delivered_",
    "curtailed",
)
LAST = ("available_", "curtailment", "branch_at_limit", "vm_m", "loading_max")
HARMS = ("no_solution", "shedding", "limit_violated", "n1_limit_violated")
MOST_DECIMALS, MOST_NAMED = 9, 4
LEAST_SHARE = 5e-5  # of a plant's energy: less than 0.01%
NOISE = 1e-6  # of a value: a smaller change that is not real is none


@dataclass(frozen=True)
class ComparedFigure:
    """One result in every alternative that has it, in one unit. Each number has the digits that its interval allows."""

    title: str
    changes: Sequence[Change]
    summary: ComparisonSummary

    @cached_property
    def _largest_value(self) -> float:
        return max(abs(each.value or 0) for each in self.changes)

    @cached_property
    def _largest_change(self) -> float:
        return max((abs(each.difference or 0) for each in self.changes if not self.is_unchanged(each)), default=0)

    @cached_property
    def _scaled(self) -> tuple[float, str]:
        first, largest = self.changes[0], self._largest_change or self._largest_value
        if first.unit == "1" and first.statistic in (PROBABILITY, *RATIO_UNITS):
            return 0.01, "%"
        plain = 1.0, say.OUTPUT_UNITS.get(first.unit, first.unit)
        return next((each for each in MULTIPLES.get(first.unit, ()) if largest >= each[0]), plain)

    @property
    def is_amount(self) -> bool:
        return self.changes[0].unit in AMOUNTS

    @property
    def symbol(self) -> str:
        """The unit, without the period."""
        return self._scaled[1]

    @property
    def unit(self) -> str:
        return f"{self.symbol} {self.summary.period}" if self.is_amount else self.symbol

    def of(self, alternative: str) -> Change | None:
        return next((each for each in self.changes if each.alternative == alternative), None)

    def is_unchanged(self, change: Change) -> bool:
        """But for the solver's noise."""
        is_small = max(map(abs, _ends(change))) <= NOISE * self._largest_value
        return change.difference is not None and is_small and not change.is_real

    def verdict(self, change: Change) -> str:
        if change.difference is None:
            return ""
        return "real" if change.is_real else "none" if self.is_unchanged(change) else "within noise"

    def size(self, change: Change) -> str:
        """Of the difference, with its interval."""
        return self._number(abs(change.difference or 0), _half(change.low, change.high))

    def difference(self, change: Change) -> str:
        if change.difference is None:
            return say.UNKNOWN
        is_slight = not change.is_real and max(map(abs, _ends(change))) < self._largest_change / 1000
        if is_slight or self.is_unchanged(change):
            return "0"
        size = self.size(change)
        return ("+" if change.difference > 0 else "−") + size if size.split()[0].strip("0.") else size

    def value(self, change: Change, with_interval: bool = True) -> str:
        if change.value is None:
            return say.UNKNOWN
        if abs(change.value) <= (LEAST_SHARE if change.statistic == CURTAILED_SHARE else NOISE * self._largest_value):
            return "0"
        text = self._number(change.value, _half(change.value_low, change.value_high))
        return text if with_interval else text.split()[0]

    def bar(self, change: Change) -> tuple[float, ...] | None:
        """Where 0, the interval's ends and the difference lie, in percent of an axis that all alternatives share."""
        ends = [0.0, *(end for each in self.changes for end in _ends(each))]
        if change.difference is None or not self._largest_change:
            return None
        return tuple(round(100 * (at - min(ends)) / (max(ends) - min(ends)), 2) for at in (0, *_ends(change)))

    def _number(self, value: float, half: float) -> str:
        """At most four digits. The half-width has one or two, and is rounded up."""
        value, half = value / self._scaled[0], 0 if self.summary.is_exact else half / self._scaled[0]
        finest = max(half / 3, abs(value) / 1000) or 1
        decimals = min(MOST_DECIMALS, max(0, -math.floor(math.log10(finest))))
        steps = math.ceil(round(half * 10**decimals, 1))
        return say.number(value, decimals) + f" ± {say.number(steps / 10**decimals, decimals)}" * bool(steps)


def ranking(summary: ComparisonSummary) -> ComparedFigure:
    """Its differences are from the best."""
    first, has_own = summary.ranking[0], any(each.annual_cost for each in summary.ranking)
    return ComparedFigure(first.title + " plus annual cost" * has_own, summary.ranking, summary)


def against_reference(summary: ComparisonSummary) -> ComparedFigure:
    return ComparedFigure(ranking(summary).title, [each.against_reference for each in summary.ranking], summary)


def answer(summary: ComparisonSummary) -> list[str]:
    """Which is best, by how much, and whether the others can be told from it."""
    (best, *others), ranked, gains = summary.ranking, ranking(summary), against_reference(summary)
    measure = ranked.title.lower()
    if best.value is None:
        return ["No sample has a solution, so the alternatives cannot be ranked."]
    level = [each for each in others if each.difference is not None and not each.is_real]
    names = _listed([each.alternative for each in (best, *level)])
    if not level:
        lines = [f"The best is {names}, by {measure}."]
    elif all(map(ranked.is_unchanged, level)):
        lines = [f"The best are {names}, which have the same {measure}."]
    else:
        lines = [f"The best are {names}, by {measure}: the samples cannot tell them apart."]
    if (gain := best.against_reference).is_real:
        lines.append(f"Against {summary.reference}, {best.alternative} saves {gains.size(gain)} {gains.unit}.")
    behind = next((each for each in others if each.is_real), None)
    if behind and (behind.alternative != summary.reference or not gain.is_real):
        lines.append(f"Next is {behind.alternative}, {ranked.size(behind)} {ranked.unit} behind.")
    return lines


def cautions(summary: ComparisonSummary) -> Iterator[str]:
    """What the ranking does not show: where the best is less safe than another, and who has samples unsolved."""
    best = summary.ranking[0].alternative
    for figure in _grouped(summary):
        own, risks = figure.of(best), [each for each in figure.changes if each.difference is not None]
        if own and own in risks and own.output in HARMS and own.statistic in (PROBABILITY, HOURS):
            safest = min(risks, key=lambda each: each.difference or 0)
            if _ends(safest)[2] < _ends(own)[0]:
                ours, theirs = (figure.value(each, with_interval=False) for each in (own, safest))
                yield f"{figure.title}: {ours} {figure.unit} with {best}, but {theirs} with {safest.alternative}."
    if failing := [f"{each.unsolved:,} in {each.alternative}" for each in summary.ranking if each.unsolved]:
        yield f"Samples with no solution are left out: {_listed(failing)}."


def scope(summary: ComparisonSummary) -> str:
    uncertain = f"Uncertain: {_listed(summary.inputs)}."
    if summary.is_exact:
        return f"Each is solved at all {summary.samples:,} steps of the series, so the differences are exact."
    added = f", and {summary.added:,} more to narrow the differences" * bool(summary.added)
    return f"All are solved on the same {summary.samples:,} samples{added}. {uncertain} Each ± is a 95% interval."


def figures(summary: ComparisonSummary) -> list[ComparedFigure]:
    """What changes from the reference, the weightiest first. Of two that say the same, one is shown."""
    distinct: dict[tuple[str, ...], ComparedFigure] = {}
    for figure in _grouped(summary):
        others = [each for each in figure.changes if each.alternative != summary.reference]
        if any(c.is_real or c.difference is None or abs(c.difference) > NOISE * abs(c.value or 0) for c in others):
            shown = (f"{each.alternative} {figure.value(each)} {figure.difference(each)}" for each in others)
            distinct.setdefault((figure.unit, *shown), figure)
    return list(distinct.values())


def by_rank(summary: ComparisonSummary, changes: Sequence[Change]) -> list[Change]:
    """With the reference's first."""
    places = {each.alternative: rank for rank, each in enumerate(summary.ranking)} | {summary.reference: -1}
    return sorted(changes, key=lambda each: places[each.alternative])


def _grouped(summary: ComparisonSummary) -> list[ComparedFigure]:
    groups: dict[tuple[str, str], list[Change]] = {}
    for change in sorted(summary.changes, key=_weight):
        groups.setdefault((change.output, change.statistic), []).append(change)
    return [ComparedFigure(_title(own[0]), by_rank(summary, own), summary) for own in groups.values()]


def _listed(names: Sequence[str]) -> str:
    rest = names[MOST_NAMED:]
    return say.listed([*names[:MOST_NAMED], f"{len(rest):,} more"] if rest[1:] else names)


def branch_rows(changes: Sequence[Change]) -> Iterator[list[str]]:
    """The alternative, the branch, and how often that is at or above its rating in the reference and here."""
    for each in changes:
        number, now = each.output.split("_")[-3], each.value or 0
        name = f"branch {number} [{each.label}]" + ", overloaded" * each.output.endswith("above_max")
        before = "new" if each.is_new else say.percent(max(0, now - (each.difference or 0)))
        yield [each.alternative, name, before, say.percent(now)]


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


def _half(low: float | None, high: float | None) -> float:
    return 0 if low is None or high is None else (high - low) / 2
