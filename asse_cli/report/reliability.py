"""The reliability indices as rows of text, for the terminal and the page."""

import math
from collections.abc import Callable
from functools import partial

from asse_cli.report import wording as say
from asse_cli.report.content import Shown as Shown
from asse_cli.report.summary import Interval, ReliabilitySummary, Summary


def tables(summary: Summary) -> list[Shown]:
    """None where no load was lost, unless that was the question."""
    found = summary.reliability
    if not (found and (summary.asks_reliability or found.scopes["system"].indices["lolp"].value)):
        return []
    return [each for each in (_indices(found), _culprits(found)) if each.rows]


def _indices(found: ReliabilitySummary) -> Shown:
    """For a year, for the series' own period, or else for an hour."""
    period = "a year" if found.is_annual else f"in {found.period_hours:,.6g} h" if found.period_hours else None
    scale = (found.period_hours or found.hours_a_year) / found.hours_a_year
    names = ("lole_h", "eens_mwh") if period else ("lolp", "epns_mw")
    headers = [f"LOLE, h {period}", f"EENS, MWh {period}"] if period else ["LOLP", "EPNS, MW"]
    is_soft = any(any(scope.soft_shares.values()) for scope in found.scopes.values())
    scopes = {
        name: scope for name, scope in found.scopes.items() if name == "system" or scope != found.scopes["system"]
    }
    rows = [
        [
            say.capitalised(scope.label or name.replace("_", " ")),
            *(
                cell
                for index in names
                for cell in _figures(scope.indices[index], scale if period else 1, index == "lolp")
            ),
            *([", ".join(f"{scope.soft_shares[index]:.0%}" for index in names)] if is_soft else []),
        ]
        for name, scope in scopes.items()
    ]
    headers = ["scope", headers[0], "95% interval", headers[1], "95% interval", *["with limits giving way"] * is_soft]
    return Shown("Loss of load", headers, rows, [None] * len(rows))


def _culprits(found: ReliabilitySummary) -> Shown:
    rows = [
        [
            say.capitalised(say.equipment(name, each.label)),
            f"{each.share:.1%}",
            say.percent(each.outage_probability),
            f"{each.excess:.1%}",
        ]
        for name, each in found.criticality.items()
    ]
    headers = ["element", "share of the energy not served", "time out", "excess"]
    return Shown("Outages to blame", headers, rows, [None] * len(rows))


def _figures(estimate: Interval, scale: float, is_probability: bool) -> tuple[str, str]:
    """With three digits."""
    size = scale * (estimate.value or estimate.high or 1)
    decimals = max(0, 2 - math.floor(math.log10(size)))
    form: Callable[[float], str] = say.percent if is_probability else partial(say.number, decimals=decimals)
    low, high = estimate.low, estimate.high
    ends = (
        say.UNKNOWN
        if low is None or high is None or low == high
        else say.between(form(scale * low), form(scale * high))
    )
    return form(scale * estimate.value), ends
