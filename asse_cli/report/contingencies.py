"""The results by contingency as rows of text, for the terminal and the page."""

from collections.abc import Mapping, Sequence

from asse_cli.errors import counted
from asse_cli.report import wording as say
from asse_cli.report.reliability import Shown
from asse_cli.report.summary import RiskUnderContingency, Summary

HEADERS = ["contingency", "event", "probability", "95% interval", "added by the outage", "worst excess"]


def tables(summary: Summary) -> list[Shown]:
    if not (found := summary.contingencies):
        return []
    titled = {
        "The worst contingencies": found.worst,
        "The worst pairs of outage and limit": found.worst_pairs,
        "Contingencies that split the grid, and are no part of the n1_ risks": found.splitting,
    }
    return [_shown(title, rows, summary.risk_labels) for title, rows in titled.items() if rows]


def scope(summary: Summary) -> str:
    """What was solved, in a sentence or two."""
    if not (found := summary.contingencies):
        return ""
    count = f"{found.count:,} contingenc{'y' if found.count == 1 else 'ies'}"
    outcome = f"{found.failed:,} with no solution" + f", and {found.softened:,} in which limits gave way" * bool(
        found.softened
    )
    nothing = "" if found.worst or found.worst_pairs else " None that counts adds to a risk."
    return f"{count} against {found.rating}: {counted(found.solves, 'solve')}, {outcome}.{nothing} {found.audit.note}"


def _shown(title: str, rows: Sequence[RiskUnderContingency], labels: Mapping[str, str]) -> Shown:
    columns = len(HEADERS) - all(row.worst_excess is None for row in rows)
    return Shown(title, HEADERS[:columns], [_cells(row, labels)[:columns] for row in rows], [None] * len(rows))


def _cells(row: RiskUnderContingency, labels: Mapping[str, str]) -> list[str]:
    risk, outage = row.risk, say.capitalised(say.equipment(row.contingency, row.label))
    ends = say.UNKNOWN if risk.low == risk.high else say.between(say.percent(risk.low), say.percent(risk.high))
    worst = say.UNKNOWN if row.worst_excess is None else excess(row.worst_excess, row.unit)
    added = say.percent(risk.value - (row.intact_probability or 0))
    return [outage, say.risk_label(row.event, labels), say.percent(risk.value), ends, added, worst]


def excess(amount: float, unit: str | None) -> str:
    return f"{say.two_digits(100 * amount)}% of rating" if unit == "1" else f"{say.two_digits(amount)} {unit}"
