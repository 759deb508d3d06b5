"""What each plant delivers and earns, as rows of text for the terminal and the page."""

from asse_cli.outputs.statistic_names import ANNUAL_UNITS, CAPACITY_FACTOR, CAPTURE_PRICE, CURTAILED_SHARE, PER_YEAR
from asse_cli.report import figures
from asse_cli.report import wording as say
from asse_cli.report.reliability import Shown
from asse_cli.report.summary import Interval, OutputSummary, Summary

NAMED = 3  # plants in a sentence
RATIOS = {
    CAPACITY_FACTOR: "capacity factor, %",
    CURTAILED_SHARE: "curtailed share, %",
    CAPTURE_PRICE: "capture price, $/MWh",
}


def tables(summary: Summary, most: int | None = None) -> list[Shown]:
    """Of the `most` largest plants: their amounts, and their ratios."""
    by_plant = _by_plant(summary)
    size = {name: abs(next(iter(own.values())).statistics["mean"]) for name, own in by_plant.items()}
    largest = set(sorted(size, key=size.__getitem__, reverse=True)[:most])
    plants = {name: own for name, own in by_plant.items() if name in largest}
    of = f" (the {len(plants)} largest of {len(by_plant):,})" * (len(plants) < len(by_plant))
    amounts = {name: dict(_amount(summary, *each) for each in own.items()) for name, own in plants.items()}
    ratios = {name: _ratios(summary, own) for name, own in plants.items()}
    labels = {name: next(iter(own.values())).label for name, own in plants.items()}
    titles = f"Plants, {summary.period if summary.has_totals else 'on average'}{of}", f"Plants' performance{of}"
    found = (_shown(title, cells, labels) for title, cells in zip(titles, (amounts, ratios), strict=True))
    return [each for each in found if each.rows]


def sentences(summary: Summary) -> list[str]:
    """What each of a few plants delivers and earns or, of many, which are curtailed most."""
    plants = _by_plant(summary)
    shares = {
        name: each.intervals[CURTAILED_SHARE].value
        for name, own in plants.items()
        for each in own.values()
        if CURTAILED_SHARE in each.intervals
    }
    if len(plants) > NAMED:
        most = sorted(filter(shares.__getitem__, shares), key=lambda name: -shares[name])[:NAMED]
        named = [f"{name} ({say.percent(shares[name])})" for name in most]
        return [f"Curtailed most, as a share of their energy: {say.listed(named)}."] if named else []
    found = []
    for name, own in plants.items():
        verbs = {"delivered": "delivers", "revenue": "earns"}
        clauses = [
            f"{verb} {figures.of_output(summary, f'{key}_{name}').text}" for key, verb in verbs.items() if key in own
        ]
        clauses += [f"loses {say.percent(shares[name])} of its energy to curtailment"] if shares.get(name) else []
        found += [f"The plant {name} {say.listed(clauses)}."] if clauses else []
    return found


def _by_plant(summary: Summary) -> dict[str, dict[str, OutputSummary]]:
    found: dict[str, dict[str, OutputSummary]] = {}
    for output in summary.outputs.values():
        if output.plant:
            found.setdefault(output.plant, {})[output.quantity or ""] = output
    return found


def _shown(title: str, cells: dict[str, dict[str, str]], labels: dict[str, str | None]) -> Shown:
    headers = list(dict.fromkeys(header for own in sorted(cells.values(), key=len, reverse=True) for header in own))
    rows = [[name, *(own.get(header, say.UNKNOWN) for header in headers)] for name, own in cells.items() if own]
    return Shown(title, ["plant", *headers], rows, [labels[row[0]] for row in rows])


def _amount(summary: Summary, quantity: str, output: OutputSummary) -> tuple[str, str]:
    """The header and the cell."""
    if summary.has_totals:
        cell = _cell(output.intervals[PER_YEAR], summary.in_period(1.0), summary.decimals(output.unit, 0))
        return f"{quantity}, {ANNUAL_UNITS[output.unit]}", cell
    return f"{quantity}, {output.unit}", _cell(output.intervals["mean"], 1.0, summary.decimals(output.unit, 2))


def _ratios(summary: Summary, own: dict[str, OutputSummary]) -> dict[str, str]:
    found = {name: estimate for output in own.values() for name, estimate in output.intervals.items()}
    forms = {name: (1, summary.decimals("$/MWh", 2)) if name == CAPTURE_PRICE else (100, 2) for name in RATIOS}
    return {header: _cell(found[name], *forms[name]) for name, header in RATIOS.items() if name in found}


def _cell(estimate: Interval, scale: float, decimals: int) -> str:
    """With the longer side of its 95% interval."""
    value = say.number(scale * estimate.value, decimals)
    reach = max((abs(end - estimate.value) for end in (estimate.low, estimate.high) if end is not None), default=0)
    text = f"{value} ± {say.number(scale * reach, decimals)}" if reach else value
    return f"{text} {say.MARK}" if estimate.warning else text
