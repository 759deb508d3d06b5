"""Risks and schedules by step, as text for the terminal and the page. Risks count failed samples, as checks do."""

from dataclasses import dataclass

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.report import wording as say
from asse_cli.report.reliability import Shown
from asse_cli.report.summary import NO_SOLUTION, Interval, StepSummary, Summary

MOST_ROWS = 96  # of more steps, the riskiest are listed
HEADINGS = {
    "limit_violated": "any violation",
    "branch_overloaded": "overload",
    "voltage_violated": "voltage violation",
    "branch_at_limit": "congestion",
    NO_SOLUTION: "no solution",
}
CHARTED = 7  # risks: as many as there are colours


@dataclass(frozen=True)
class Curves:
    times: list[str]
    labels: list[str]
    values: Floats  # (risks, 3, steps): the probability, and the ends of its interval


def overall_risks(summary: Summary) -> list[str]:
    """Those of something going wrong, the gravest first."""
    after = {own: name for name, own in summary.contingencies.risks.items()} if summary.contingencies else {}
    harms = [*say.HARMS, NO_SOLUTION, "branch_at_limit"]
    return [name for own in harms for name in (after.get(own, ""), own) if name in summary.risks]


def leading_risks(summary: Summary) -> list[str]:
    """Those that the config asks about, and then the overall risks that were ever seen."""
    overall = overall_risks(summary)
    seen = [name for name in overall if any(_value(step, name) for step in summary.steps or ())]
    return list(dict.fromkeys([*summary.step_risks, *seen])) or overall[:1]


def worst_step(summary: Summary, name: str) -> StepSummary:
    return max(summary.steps or (), key=lambda step: (_value(step, name), risk_at(step, name).high or 0))


def one_day(summary: Summary) -> str | None:
    """The date of the steps, if they share one."""
    days = {step.name.partition(" ")[0] for step in summary.steps or ()}
    return days.pop() if len(days) == 1 and all(":" in step.name for step in summary.steps or ()) else None


def short_name(summary: Summary, step: StepSummary) -> str:
    return step.name.partition(" ")[2] if one_day(summary) else step.name


def tables(summary: Summary, columns: int) -> list[Shown]:
    """`columns` is how many risks fit side by side."""
    if not summary.steps:
        return []
    names = leading_risks(summary)
    found = [_by_step(summary, summary.steps, names[:columns]), _worst(summary, names), _schedules(summary)]
    return [each for each in found if each.rows]


def curves(summary: Summary, labels: dict[str, str]) -> Curves | None:
    if not summary.steps:
        return None
    names = leading_risks(summary)[:CHARTED]
    risks = [[risk_at(step, name) for step in summary.steps] for name in names]
    values = np.array([[[each.value, each.low, each.high] for each in own] for own in risks], float)
    titles = [risk_title(summary, name, labels) for name in names]
    return Curves([step.name for step in summary.steps], titles, values.transpose(0, 2, 1))


def risk_title(summary: Summary, name: str, labels: dict[str, str]) -> str:
    is_n1 = summary.contingencies is not None and name in summary.contingencies.risks
    return say.risk_label(name, labels) + ", contingencies counted" * is_n1


def risk_at(step: StepSummary, name: str) -> Interval:
    """A step with no solved sample has no risk but that of no solution, which counts as every event."""
    return (step.risks.get(name) or step.risks[NO_SOLUTION]).with_failures


def _value(step: StepSummary, name: str) -> float:
    return risk_at(step, name).value


def _figures(risk: Interval) -> list[str]:
    interval = say.UNKNOWN if risk.low == risk.high else say.between(say.percent(risk.low), say.percent(risk.high))
    return [say.percent(risk.value), interval]


def _listed(steps: list[StepSummary], scores: list[float], title: str) -> tuple[list[StepSummary], str]:
    if len(steps) <= MOST_ROWS:
        return steps, title
    kept = np.sort(np.argsort(-np.array(scores), kind="stable")[: MOST_ROWS // 4])
    return [steps[place] for place in kept], f"{title} (the {len(kept)} riskiest of {len(steps):,})"


def _by_step(summary: Summary, steps: list[StepSummary], names: list[str]) -> Shown:
    title = "Risks by step" + ", with failed samples counted" * summary.has_failures
    steps, title = _listed(steps, [_value(step, names[0]) for step in steps], title)
    has_costs, has_limits = any(step.cost for step in steps), any(step.likeliest_violation for step in steps)

    def row(step: StepSummary) -> list[str]:
        cost = say.number(step.cost.value if step.cost else None, summary.decimals("$/h", 0))
        risks = (say.percent(_value(step, name)) for name in names)
        likeliest = say.risk_label(step.likeliest_violation or "", summary.risk_labels)
        return [step.name, *[cost] * has_costs, *risks, *[likeliest] * has_limits]

    titles = [HEADINGS.get(name, name) for name in names]
    headers = ["step", *["mean cost, $/h"] * has_costs, *titles, *["likeliest violation"] * has_limits]
    return Shown(title, headers, list(map(row, steps)), [None] * len(steps))


def _worst(summary: Summary, names: list[str]) -> Shown:
    worst = {name: worst_step(summary, name) for name in names}
    rows = [
        [
            risk_title(summary, name, summary.risk_labels),
            step.name if _value(step, name) else "never seen",
            *_figures(risk_at(step, name)),
        ]
        for name, step in worst.items()
    ]
    return Shown(
        "The worst step of each risk", ["event", "step", "probability", "95% interval"], rows, [None] * len(rows)
    )


def _schedules(summary: Summary) -> Shown:
    """Under `operation.max_risk`."""
    unit, steps = "$/h" if summary.objective == "cost" else "MW", summary.steps or []
    decimals = summary.decimals(unit, 2 if unit == "$/h" else 3)
    title = f"Each step's schedule: its verified risk, and what it adds to the expected {summary.objective}, {unit}"
    steps, title = _listed(steps, [step.operation.risk_bound if step.operation else 0 for step in steps], title)
    rows = [
        [
            step.name + " (!)" * (not safety.met),
            *_figures(Interval(**safety.risk.model_dump())),
            say.percent(safety.least_cost_risk),
            *(
                say.number(each.value if each else None, decimals)
                for each in (safety.premium, safety.cost_of_uncertainty)
            ),
        ]
        for step in steps
        if (safety := step.operation and step.operation.safety)
    ]
    least = f"least {summary.objective}"
    headers = ["step", "risk", "95% interval", f"risk at {least}", f"over {least}", "over foresight"]
    return Shown(title, headers, rows, [None] * len(rows))
