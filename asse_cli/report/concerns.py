"""What to worry about: the risks that were seen or that the config asks about, each with one figure."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import get_args

from asse_cli.outputs.statistic_names import PER_YEAR
from asse_cli.report import figures, steps
from asse_cli.report import wording as say
from asse_cli.report.summary import NO_SOLUTION, Interval, Role, StepSummary, Summary

ROLES = get_args(Role)
NEARLY_ALL = 0.95


@dataclass(frozen=True)
class Concern:
    name: str  # in the table `risks`
    text: str
    remark: str
    risk: Interval  # of a forecast: at its worst step
    hours: float | None  # in the year or the period. None under contingencies, which only might happen
    is_above_limit: bool
    output: str | None  # that of a single limit, if it is among the outputs

    @property
    def interval(self) -> str:
        return say.percent_interval(self.risk.low, self.risk.high)


def concerns(summary: Summary, told: Collection[str] = ()) -> list[Concern]:
    """The most pressing first, without those that are `told` elsewhere. Of two that are one event, the better known."""
    found = summary.concerns
    asked = [name for name, each in found.items() if each.role == "asked"]
    seen = [name for name in found if name not in asked and name not in told and _was_seen(summary, name)]
    doubles = {name: part for name in seen if (part := stand_in(summary, name))}
    wider: dict[str, str] = {}  # by single limit: the narrowest group that it stands for, if that is known far better
    for name in sorted(doubles, key=lambda name: len(found[name].parts)):
        if doubles[name] in seen and _is_better_known(summary, name, doubles[name]):
            wider.setdefault(doubles[name], name)

    def pressing(name: str) -> tuple[int, float]:
        role = found[name].role
        return ROLES.index(role), 0 if role == "harm" else -risk_of(summary, wider.get(name, name)).value

    ranked = sorted((name for name in seen if name not in doubles), key=pressing)
    worst: dict[str, str] = {}  # of each kind of limit, so that many alike voltages hide no overload
    for name in ranked:
        worst.setdefault(kind_of_limit(summary, name) or name, name)
    ranked.sort(key=lambda name: (ROLES.index(found[name].role), name not in worst.values()))

    return [
        _concern(summary, wider[name], f"seen as: {say.in_sentence(describe(summary, name))}")
        if name in wider
        else _concern(summary, name)
        for name in (*asked, *ranked)
    ]


def kind_of_limit(summary: Summary, name: str) -> str:
    """`loading` or `vm`, for example. Empty unless the risk is of a single limit."""
    return (summary.concerns[name].output or "").rstrip("_0123456789")


def _was_seen(summary: Summary, name: str) -> bool:
    """In a sample that was solved, unless the risk is that of no solution."""
    risks = [step.risks.get(name) for step in summary.steps] if summary.steps else [summary.concerns[name]]
    return any(risk and risk.among_solved.value for risk in risks)


def _is_better_known(summary: Summary, whole: str, part: str) -> bool:
    """By far, as when samples were added for it."""
    own, other = ((risk.high or 1) - (risk.low or 0) for risk in (risk_of(summary, whole), risk_of(summary, part)))
    return own < other / 2


def risk_of(summary: Summary, name: str) -> Interval:
    return _at_worst_step(summary, name)[1] if summary.steps else summary.concerns[name].among_solved


def _at_worst_step(summary: Summary, name: str) -> tuple[StepSummary, Interval]:
    """Failed samples count, as in the tables of steps, but not for a single limit that the config leaves unnamed."""
    found = summary.concerns[name]
    solved = [(step, step.risks[name].among_solved) for step in summary.steps or () if name in step.risks]
    if found.output and found.role != "asked" and solved:
        return max(solved, key=lambda each: each[1].value)
    worst = steps.worst_step(summary, name)
    return worst, steps.risk_at(worst, name)


def stand_in(summary: Summary, name: str) -> str | None:
    """Of a risk that any of several limits is reached: the part that is nearly all of it, if there is one.

    The two are then one event, and to give both estimates would only confuse. That their intervals meet is not enough:
    on few samples, those of 51% and 63% do.
    """
    found, whole = summary.concerns, risk_of(summary, name)

    def is_same(part: str) -> bool:
        own = risk_of(summary, part)
        counted = (own.value, whole.value) if summary.steps else (found[part].counted, found[name].counted)
        is_most = counted[0] >= NEARLY_ALL * counted[1] or own.value >= whole.value
        return bool(own.value) and is_most and (own.high or 1) >= (whole.low or 0)

    return next(filter(is_same, sorted(found[name].parts, key=lambda part: len(found[part].parts))), None)


def told_by(summary: Summary, name: str) -> str:
    """The risk whose figure is given for this one: a surrogate knows a single limit better than any of several."""
    found = summary.concerns.get(name)
    if not found or summary.method == "mc" or found.role == "asked" or summary.is_conditional:
        return name
    part = stand_in(summary, name)
    return part if part and not _is_better_known(summary, name, part) else name


def never_seen(summary: Summary) -> str:
    """A sentence on the harms that no sample had. Samples for the training or the tail may have had them."""
    unseen = [
        name
        for name, each in summary.concerns.items()
        if name in say.HARM_NOUNS and each.role != "asked"
        if not any(_was_seen(summary, own) for own in (name, *each.parts))
        if not (name == NO_SOLUTION and summary.samples.failed)
    ]
    if not unseen:
        return ""
    bound = max(risk_of(summary, name).high or 0 for name in unseen)
    could = f" ({'each ' * (len(unseen) > 1)}below {say.percent(bound)}, with 95% confidence)" * bool(bound)
    where = " in the validation samples" * bool(summary.samples.train or summary.tail_solves)
    where += f" {'of' if where else 'in'} the intact grid" * bool(summary.contingencies)
    return f"Never seen{where}: {', '.join(say.HARM_NOUNS[name] for name in unseen)}{could}."


def _concern(summary: Summary, name: str, remark: str = "") -> Concern:
    found, risk, remarks = summary.concerns[name], risk_of(summary, name), [remark] * bool(remark)
    if summary.steps and risk.value:
        step, _ = _at_worst_step(summary, name)
        remarks.append(f"worst at {steps.short_name(summary, step)}")
        is_of_solved = name == NO_SOLUTION or (name in step.risks and risk == step.risks[name].among_solved)
        remarks += ["failed solves counted"] * bool(step.failed and not is_of_solved)
    elif found.failures_matter and found.role != "congestion":
        remarks.append(f"{say.percent(found.with_failures.value)} with failed solves counted")
    if found.max_risk is not None:
        remarks.append(f"its limit is {say.level(found.max_risk)}")
    if found.role == "congestion" and found.output and not summary.steps:
        remarks += _worth_of_rating(summary, found.output)
    is_n1 = bool(summary.contingencies and name in summary.contingencies.risks)
    hours = summary.in_period(found.hours_per_year or 0) if summary.has_totals and not is_n1 else None
    high = (risk if summary.steps else found.with_failures).high
    is_above = found.max_risk is not None and (high is None or high > found.max_risk)
    output = found.output if found.output in summary.outputs else None
    return Concern(name, describe(summary, name), "; ".join(remarks), risk, hours, is_above, output)


def describe(summary: Summary, name: str) -> str:
    return steps.risk_title(summary, name, summary.risk_labels)


def _worth_of_rating(summary: Summary, loading: str) -> list[str]:
    price = loading.replace("loading", "shadow_price")
    if price not in summary.outputs or summary.objective != "cost":
        return []
    statistic, scale, period = (
        (PER_YEAR, summary.in_period(1), summary.period) if summary.has_totals else ("mean", 1, "an hour")
    )
    found = figures.of_amount("", summary.outputs[price].estimate(statistic), "$", scale, period)
    return [f"one more MVA would save {found.text}" + f" {say.MARK}" * ("mean" in summary.outputs[price].warnings)]
