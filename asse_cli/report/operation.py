"""A schedule and its costs in words, for the page and the terminal."""

from asse_cli.outputs.statistic_names import ANNUAL_UNITS
from asse_cli.report import wording as say
from asse_cli.report.summary import Summary
from asse_cli.study.schedule_details import Figure, SafetyDetails


def safety_of(summary: Summary) -> SafetyDetails | None:
    """Of a study with one schedule."""
    return summary.operation.safety if summary.operation and not summary.steps else None


def cost_unit(summary: Summary) -> str:
    return "$/h" if summary.objective == "cost" else "MW"


def summed_unit(summary: Summary) -> str:
    return ANNUAL_UNITS[cost_unit(summary)]


def sentences(summary: Summary) -> list[str]:
    if not summary.operation:
        return []
    found, safety = [summary.assumptions.get("Operation", summary.operation.description)], safety_of(summary)
    if safety:
        against = f"against {say.percent(safety.least_cost_risk)} under the least-{summary.objective} schedule"
        found.append(f"Its risk of any violation is {safety.risk_in_words}, {against}.")
        if safety.foresight_unsolved:
            share = say.percent(safety.foresight_unsolved)
            found.append(f"The figure for perfect foresight leaves out the {share} of samples that it cannot solve.")
    return found


def cost_table(summary: Summary, safety: SafetyDetails) -> tuple[str, list[str], list[list[str]]]:
    """Its title, headers and rows."""
    unit = cost_unit(summary)
    decimals = summary.decimals(unit, 2 if unit == "$/h" else 3)

    def cells(figure: Figure | None) -> list[str]:
        value, low, high = (say.number(getattr(figure, end, None), decimals) for end in ("value", "low", "high"))
        return [value, say.between(low, high)]

    def share(more: Figure | None, than: Figure | None) -> str:
        return f"{100 * more.value / than.value:+z.3f}%" if more and than and than.value > 0 else ""

    others = {
        f"the least-{summary.objective} schedule": (safety.least_cost, safety.premium),
        "perfect foresight": (safety.perfect_foresight, safety.cost_of_uncertainty),
    }
    rows = [["this schedule", *cells(safety.cost), "", "", ""]]
    rows += [[name, *cells(own), *cells(more), share(more, own)] for name, (own, more) in others.items()]
    headers = ["", "expected", "95% interval", "this schedule's is more by", "95% interval", ""]
    return f"Expected {summary.objective} after the response, {unit}", headers, rows


def margin_rows(safety: SafetyDetails) -> list[list[str]]:
    """No rows if the search failed: its last margins bought no safety."""
    return [
        [
            each.event,
            f"{say.number(each.margin, 5)} p.u."
            if each.unit == "p.u."
            else f"{say.number(100 * each.margin, 2)}% of its rating",
            say.percent(each.probability),
        ]
        for each in safety.margins
        if safety.met
    ]
