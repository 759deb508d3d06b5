"""The answer to a study's own question, which the page opens with and the terminal shows.

It is drawn from the summary alone. A dispatch, a reliability study, a schedule and a forecast each ask their own.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from asse_cli.outputs.statistic_names import ANNUAL_UNITS, NEGLIGIBLE, PER_YEAR
from asse_cli.report import concerns, figures, operation, plants, steps, trust
from asse_cli.report import wording as say
from asse_cli.report.concerns import Concern
from asse_cli.report.figures import KeyFigure
from asse_cli.report.summary import NO_SOLUTION, Interval, RiskSummary, Summary
from asse_cli.study.details import NONE_FOUND
from asse_cli.study.schedule_details import Figure

NAMED = 3  # inputs, buses or outages in a sentence
MOST_FIGURES, MOST_CONCERNS = 6, 6  # but for those that the config names
NEGLIGIBLE_SHARE = 2  # per cent of the variance: an input that explains less is not named
VIOLATION, SHEDDING = "limit_violated", "shedding"
NOTHING_SHED = "No sample shed load. If a rarer one does, the cost of that is not included."


@dataclass(frozen=True)
class Lead:
    """What differs from one kind of study to another."""

    topic: str
    headline: str
    figures: list[KeyFigure] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)
    told: Sequence[str] = ()  # the risks that these give, so that no concern repeats them


@dataclass(frozen=True)
class Answer:
    title: str
    headline: str
    figures: list[KeyFigure]
    findings: list[str]  # sentences
    concerns: list[Concern]  # the most pressing
    further_concerns: list[Concern]
    never_seen: str
    standing: str


def answer_of(summary: Summary) -> Answer:
    lead = _lead(summary)
    found = concerns.concerns(summary, lead.told)
    asked = sum(each.role == "asked" for each in summary.concerns.values())
    shown = min(max(MOST_CONCERNS, asked + NAMED), 2 * MOST_CONCERNS)
    return Answer(
        title=f"{summary.case}: {lead.topic}",
        headline=lead.headline,
        figures=lead.figures[:MOST_FIGURES],
        findings=[each for each in (*lead.findings, _contingencies(summary)) if each],
        concerns=found[:shown],
        further_concerns=found[shown:],
        never_seen=concerns.never_seen(summary) if summary.outputs else "",
        standing=trust.standing(summary),
    )


def is_exact(summary: Summary) -> bool:
    """Whether every step was solved and nothing was drawn at random, so that no figure has an interval."""
    risks = [risk.among_solved for risk in summary.risks.values()]
    return bool(summary.every_step or summary.steps) and all(risk.low == risk.high for risk in risks)


def n1_risks(summary: Summary) -> dict[str, RiskSummary]:
    found = summary.contingencies
    return {name: summary.risks[name] for name in (found.risks if found else ()) if name in summary.risks}


def driver_shares(summary: Summary) -> dict[str, int]:
    """In per cent, rounded so that they add up to no more than 100."""
    shares = {name: 100 * share for name, share in summary.drivers.shares.items()} if summary.drivers else {}
    whole = {name: round(share) for name, share in shares.items()}
    for name in sorted(whole, key=lambda name: shares[name] - whole[name])[: max(sum(whole.values()) - 100, 0)]:
        whole[name] -= 1
    return {name: share for name, share in whole.items() if share}


def _lead(summary: Summary) -> Lead:
    if not summary.headline:
        few = "too few samples have" if summary.samples.solved else "no sample has"
        why = "no output has a value" if summary.method else f"{few} a solution"
        return Lead("no results", f"There are no statistics, because {why}.")
    if summary.steps:
        return _forecast(summary)
    if summary.operation:
        return _schedule(summary)
    return _reliability(summary) if summary.asks_reliability else _dispatch(summary)


def _dispatch(summary: Summary) -> Lead:
    name = _main_output(summary)
    mean, unit = figures.of_output(summary, name), summary.outputs[name].unit
    is_amount = summary.has_totals and PER_YEAR in summary.outputs[name].statistics
    what, expected = figures.subject(summary, name), "" if is_amount and is_exact(summary) else "expected "
    text = f"{_condition(summary, is_amount)}the {expected}{what} is {mean.text}"
    text += f", but this cannot be trusted: {mean.warning}" if mean.warning else ""
    share, least, most = figures.usual_range(summary, name)
    usual = f"is {least}" if least == most else f"lies between {least} and {most}"
    spread = say.sentence(f"for {share} of the time the {what} {usual} {say.OUTPUT_UNITS.get(unit, unit)}")
    findings = [f"{spread} {_drivers(summary)}".rstrip(), _if_all_year(summary), *plants.sentences(summary)]
    findings.append(_where_load_is_lost(summary) if name == summary.headline else NOTHING_SHED)
    return Lead(f"dispatch at least {summary.objective}", say.sentence(text), _output_figures(summary), findings)


def _reliability(summary: Summary) -> Lead:
    assert summary.reliability
    system, period = summary.reliability.scopes["system"], summary.period
    if summary.has_totals:
        index, scale = "lole_h", summary.in_period(1)
        often = figures.of_amount("Loss of load (LOLE)", system.indices[index], "h", scale, period)
        much = figures.of_amount("Energy not served (EENS)", system.indices["eens_mwh"], "MWh", scale, period)
        text = f"load is lost for {often.value} hours {period}, and {much.value} MWh is not served"
    else:
        index = "lolp"
        often = figures.of_risk("Loss of load (LOLP)", system.indices[index], "of the time")
        much = figures.of_amount("Power not served (EPNS)", system.indices["epns_mw"], "MW")
        text = f"load is lost {often.text}, and {much.text} is not served on average"
    if not system.indices[index].value:
        text = "no load was lost in any sample"
    elif warning := often.warning or much.warning:
        text += f", but this cannot be trusted: {warning}"
    culprits = [say.equipment(name, each.label) for name, each in summary.reliability.criticality.items()][:NAMED]
    blame = f"The outages most to blame: {say.listed(culprits)}." if culprits else ""
    found = [often, much, *_output_figures(summary, without="shed")[:2]]
    headline = say.sentence(_condition(summary, summary.has_totals) + text)
    findings = [_where_load_is_lost(summary), blame, _while_limits_give_way(system.soft_shares)]
    return Lead("reliability", headline, found, findings, [SHEDDING])


def _while_limits_give_way(shares: dict[str, float]) -> str:
    if not shares["lolp"]:
        return ""
    time, energy = (say.percent(shares[index]) for index in ("lolp", "epns_mw"))
    return f"A limit is exceeded too for {time} of the time that load is lost, and {energy} of the energy."


def _condition(summary: Summary, is_amount: bool) -> str:
    """The opening of a headline whose figure leaves out the samples with no solution."""
    if is_amount and summary.unsolved_share:
        hours = say.amount(summary.in_period(summary.unsolved_share * (summary.hours_a_year or 0)))
        return f"leaving out {hours} hour{'s' * (hours != '1')} with no solution, "
    return f"where the {summary.problem_name} has a solution, " * summary.is_conditional


def _schedule(summary: Summary) -> Lead:
    own, after = _violation_risks(summary)
    if safety := operation.safety_of(summary):
        risk, unit = figures.of_risk("Risk of any violation", safety.risk), operation.cost_unit(summary)
        limit, under = say.level(safety.max_risk), ", contingencies counted," * bool(safety.contingencies)
        text = f"A schedule was found whose risk of any violation{under} is {risk.value}, within the limit of {limit}."
        if not safety.met:
            text = f"No schedule was found within a risk of {limit}. The safest{under} has {risk.value}."
        expected = f"Expected {summary.objective}" + ", where solved" * summary.is_conditional
        costs = {expected: safety.cost, _premium_label(summary, safety.met): safety.premium}
        scale, period = (
            (summary.in_period(summary.hours_a_year or 0), summary.period) if summary.has_totals else (1, "")
        )
        unit = operation.summed_unit(summary) if period else unit
        found = [risk, *(figures.of_amount(label, each, unit, scale, period) for label, each in costs.items() if each)]
        cheapest = f"The least-{summary.objective} schedule has a risk of {say.percent(safety.least_cost_risk)}."
        cheapest += f" The price of safety is the {summary.objective} that this one adds." * (
            safety.met and bool(safety.premium)
        )
        return Lead("a safe schedule" if safety.met else "no safe schedule", text, found, [cheapest], [after or own])
    shown, risk_of = concerns.told_by(summary, own), summary.concerns
    risk = figures.of_risk(
        "Risk of any violation" if shown == own else "Risk of violation", risk_of[shown].among_solved
    )
    event, found = say.in_sentence(say.risk_label(shown, summary.risk_labels)), [risk]
    event += ", or the power flow has no solution," * summary.is_conditional
    text = f"Under this schedule, {event} {_how_often(summary, risk_of[shown])}."
    if not risk_of[shown].among_solved.value:
        text = "Under this schedule, no sample exceeded a rating or a voltage limit."
    if after:
        found.append(figures.of_risk("With contingencies", risk_of[after].with_failures))
        text += f" With contingencies counted, the risk is {found[-1].value}."
    found += _output_figures(summary)
    return Lead("the risk of a schedule", text, found, plants.sentences(summary), [own, after or own])


def _forecast(summary: Summary) -> Lead:
    every, name = summary.steps or [], steps.leading_risks(summary)[0]
    safety = [step.operation.safety for step in every if step.operation and step.operation.safety]
    if safety:
        own, after = _violation_risks(summary)
        name = after or own
    worst, count = steps.worst_step(summary, name), say.counted(len(every), "step")
    when = steps.short_name(summary, worst)
    risk = figures.of_risk(f"Highest risk, at {when}", steps.risk_at(worst, name))
    what = f"The risk “{concerns.describe(summary, name)}”"
    text = f"{what} is greatest at {worst.name}: {risk.value}"
    text += ", with failed solves counted." if worst.failed and name != NO_SOLUTION else "."
    if not steps.risk_at(worst, name).value:
        steps_seen = f"any of the {count}" if every[1:] else worst.name
        text = f"{f'{what} was not' if name in summary.step_risks else 'No risk was'} seen at {steps_seen}."
        risk = figures.of_risk("Highest risk", steps.risk_at(worst, name))
    found, findings = [risk], []
    if summary.objective == "cost" or not safety:
        label = "Expected generation cost" + ", where solved" * summary.is_conditional
        found += _over_steps(summary, label, [step.cost for step in every], "$")
    if safety:
        limit, unmet = say.level(safety[0].max_risk), len(every) - sum(each.met for each in safety)
        text = f"A schedule within a risk of {limit} was found for {f'all {count}' if every[1:] else 'the one step'}."
        if unmet:
            text = f"For {unmet:,} of {count}, no schedule was found within a risk of {limit}."
        premiums = [safe.premium if (safe := step.operation and step.operation.safety) else None for step in every]
        found += _over_steps(summary, _premium_label(summary, not unmet), premiums, operation.summed_unit(summary))
        dearest = max(range(len(every)), key=lambda at: paid.value if (paid := premiums[at]) else 0)
        most = say.percent(max(each.least_cost_risk for each in safety))
        findings.append(f"The least-{summary.objective} schedules have risks of up to {most}.")
        if premium := premiums[dearest]:
            price = figures.of_amount("", premium, operation.cost_unit(summary)).text
            findings[-1] += f" Safety costs most at {steps.short_name(summary, every[dearest])}: {price}."
    topic = "a safe schedule for each step" if safety else "risk at each step"
    topic += f" of {day}" if (day := steps.one_day(summary)) else ""
    return Lead(topic, text, found, findings, [name])


def _premium_label(summary: Summary, is_safe: bool) -> str:
    return "Price of safety" if is_safe else f"Added to the least {summary.objective}"


def _over_steps(summary: Summary, label: str, rates: Sequence[Interval | Figure | None], unit: str) -> list[KeyFigure]:
    """The sum over the steps, if each has a figure. They are sampled independently, so errors add in quadrature."""
    known = [each for each in rates if each]
    if len(known) < len(rates) or not summary.step_hours:
        return []
    total = sum(each.value for each in known)
    widths = [math.nan if each.high is None or each.low is None else each.high - each.low for each in known]
    reach, period = math.hypot(*widths) / 2, f"in {say.hours(len(known) * summary.step_hours)}"
    warning = next(filter(None, (getattr(each, "warning", None) for each in known)), None)
    found = Interval(value=total, low=total - reach, high=total + reach, warning=warning)
    return [figures.of_amount(label, found, unit, summary.step_hours, period)]


def _violation_risks(summary: Summary) -> tuple[str, str | None]:
    """The names of the risk of any violation: in the intact grid, and with contingencies."""
    own = f"asse_{VIOLATION}" if f"asse_{VIOLATION}" in summary.concerns else VIOLATION
    extended = summary.contingencies.risks if summary.contingencies else {}
    return own, next((name for name, intact in extended.items() if intact == own and name in summary.concerns), None)


def _how_often(summary: Summary, risk: RiskSummary) -> str:
    text = f"{say.percent(risk.among_solved.value)} of the time"
    hours = say.amount(summary.in_period(risk.hours_per_year or 0))
    return f"{text}: {hours} hours {summary.period}" if summary.has_totals else text


def _main_output(summary: Summary) -> str:
    """Where a search found no shedding, the two costs are equal, but only that of generation has a sound interval."""
    name = str(summary.headline)
    is_unshed = name == "total_cost" and (summary.outputs[name].estimate("mean").warning or "").startswith(NONE_FOUND)
    return "cost" if is_unshed and "cost" in summary.outputs else name


def _output_figures(summary: Summary, without: str = "") -> list[KeyFigure]:
    """The headline, those that the config names one by one, and those of the whole grid that say something new."""
    outputs, main = summary.outputs, _main_output(summary)

    def is_seen(name: str) -> bool:
        return name in outputs and abs(outputs[name].statistics["mean"]) > NEGLIGIBLE

    cost = "cost" if main != "total_cost" or is_seen("shed") else ""  # with nothing shed, the two are the same
    extremes = [name for name in summary.featured if outputs[name].group == "extremes"]
    featured = [name for name in summary.featured if name not in extremes]
    of_grid = filter(is_seen, ("shed", "curtailed", cost, "loss"))
    names = dict.fromkeys([main, *featured, *of_grid, *extremes])
    return [figures.of_output(summary, name) for name in names if name != without]


def _if_all_year(summary: Summary) -> str:
    """Where the config does not say what time the samples stand for."""
    output = summary.outputs[_main_output(summary)]
    if summary.has_totals or PER_YEAR not in output.statistics or summary.is_conditional:
        return ""
    total = figures.of_amount("", output.estimate(PER_YEAR), ANNUAL_UNITS[output.unit])
    return f"A year of such hours would come to {total.text}."


def _drivers(summary: Summary) -> str:
    ranked = [each for each in driver_shares(summary).items() if each[1] >= NEGLIGIBLE_SHARE][:NAMED]
    named = [f"{name} ({share}%{'' if place else ' of its variance'})" for place, (name, share) in enumerate(ranked)]
    return f"It depends most on {say.listed(named)}." if named else ""


def _where_load_is_lost(summary: Summary) -> str:
    scopes = summary.reliability.scopes if summary.reliability else {}
    if not scopes or not (whole := scopes["system"].indices["epns_mw"].value):
        return ""
    shares = [(scope.label, scope.indices["epns_mw"].value / whole) for scope in scopes.values() if scope.label]
    named = [f"{share:.0%} at {label}" for label, share in shares[:NAMED]]
    return f"Of the energy not served, {say.listed(named).replace(' at ', ' is at ', 1)}." if named else ""


def _contingencies(summary: Summary) -> str:
    worst = summary.contingencies.worst if summary.contingencies else []
    named = [say.equipment(row.contingency, row.label) for row in worst[:NAMED]]
    return f"The worst contingencies: {say.listed(named)}." if named else ""
