"""The opening of the page: the answer in plain words, and the grounds for trusting it."""

import numpy as np

from asse_cli.grid.labels import labelled
from asse_cli.report import operation, reliability, steps, totals
from asse_cli.report import wording as say
from asse_cli.report.content import METRIC_NAMES, Content, Outputs, ShownResults
from asse_cli.report.summary import RiskSummary, Summary

NAMED = 3  # inputs or risks in a sentence
NEGLIGIBLE_SHARE = 0.02  # of the variance: an input that explains less is not named


def answer(content: Content, results: ShownResults) -> list[str]:
    """Paragraphs on the headline output, the risks, the inputs and the checks."""
    expected, usual = _expectation(content.summary, results.outputs)
    drivers, standing = _drivers(content, results), _standing(content.summary, results)
    schedule = " ".join(operation.sentences(content.summary))
    if by_step := steps.sentence(content.summary, content.risk_labels):
        expected = f"Over all steps, {expected[0].lower()}{expected[1:]}"
    risks = _risks(content), _security(content)
    paragraphs = by_step, schedule, expected, f"{usual} {drivers}", _loss_of_load(content), *risks, standing
    return list(filter(None, paragraphs))


def is_exact(summary: Summary) -> bool:
    """Whether every step was solved and nothing was drawn at random, so that no figure has an interval."""
    risks = [risk.among_solved for risk in summary.risks.values()]
    return bool(summary.every_step or summary.steps) and all(risk.low == risk.high for risk in risks)


def main_risks(content: Content) -> dict[str, RiskSummary]:
    risks = content.summary.risks
    return {name: risks[name] for name in (*content.events, *say.MAIN_RISKS) if name in risks}


def n1_risks(content: Content) -> dict[str, RiskSummary]:
    found, risks = content.summary.contingencies, content.summary.risks
    return {name: risks[name] for name in (found.risks if found else ()) if name in risks}


def other_risks(content: Content) -> dict[str, RiskSummary]:
    main = main_risks(content) | n1_risks(content)
    return {name: risk for name, risk in content.summary.risks.items() if name not in main}


def amounts(summary: Summary, outputs: Outputs) -> list[tuple[str, str, str]]:
    """Each output of the whole grid that adds up over time, its amount in the period, and the interval."""
    found = []
    for name, (value, interval, unit) in totals.rows(summary).items():
        kind = outputs.kind_of(outputs.names.index(name))
        found.append((name if kind.group == "totals" else kind.title, f"{value} {unit}", interval))
    return found


def subject(outputs: Outputs) -> str:
    """The headline output, as it reads within a sentence."""
    kind, name = outputs.kind_of(outputs.headline), outputs.names[outputs.headline]
    name = labelled(name, outputs.places[outputs.headline])
    return name if outputs.places[outputs.headline] or kind.group == "totals" else kind.title.lower()


def surrogate_error(summary: Summary, results: ShownResults) -> str:
    if fitted := {step.method for step in summary.steps or ()} - {None, "mc"}:
        return f"Each step has its own, by {min(map(str, fitted))}, whose errors are in step_metrics.parquet."
    if summary.method == "mc":
        return "None was used: every figure comes from solved power flows."
    if not _is_validated(results):
        return "Its error was not measured, for want of solved validation samples."
    errors = results.outputs.metrics[0, :, METRIC_NAMES.index("e_val")]
    if np.isnan(errors).all():
        return "No output varies, so there is no error to measure."
    outputs, worst = results.outputs, int(np.nanargmax(errors))
    named = {subject(outputs): errors[outputs.headline]} if worst != outputs.headline else {}
    worst_name = labelled(outputs.names[worst], outputs.places[worst])
    named |= {"the median output": np.nanmedian(errors), f"the worst, {worst_name}": errors[worst]}
    shares = [f"{say.two_digits(100 * np.sqrt(error))}% for {name}" for name, error in named.items() if error >= 0]
    return (
        f"On {results.distributions.samples:,} solves that {summary.method} predicts out of sample, its "
        f"root-mean-square error over the standard deviation is {say.listed(shares)}."
    )


def _is_validated(results: ShownResults) -> bool:
    return results.distributions.split == "validation" and results.distributions.samples > 1


def _expectation(summary: Summary, outputs: Outputs) -> tuple[str, str]:
    """A sentence on the headline output's mean, and one on its range."""
    output, (low, up) = outputs.headline, summary.bounds
    unit, decimals = outputs.kind_of(output).unit, max(0, outputs.decimals[output] - 1)
    mean, *interval = (say.number(value, decimals) for value in outputs.statistic(output, "mean"))
    least, most = (say.number(outputs.statistic(output, f"q{each!r}")[0], decimals) for each in (low, up))
    condition = f"Where the {summary.problem_name} has a solution, the" if summary.samples.failed else "The"
    text = f"{condition} expected {subject(outputs)} is {mean} {unit}"
    if interval[0] != interval[1]:
        text += f" (95% confidence interval {say.between(*interval)})"
    if warning := outputs.warnings[output].get("mean"):
        text += f", but this cannot be trusted: {warning}"
    usual = f"is {least}" if least == most else f"lies between {least} and {most}"
    return say.sentence(text), say.sentence(f"for {say.level(up - low)} of the time it {usual} {unit}")


def _risks(content: Content) -> str:
    """The config's own events and failures first, since a limit that binds may be no more than normal operation."""
    seen, unseen = [], []
    for name, risk in main_risks(content).items():
        is_own = name in content.events
        if share := risk.among_solved.value:
            what = f"the event {name} occurs" if is_own else say.MAIN_RISKS[name]
            seen.append(f"{what} {say.percent(share)} of the time")
        elif is_own or name in say.UNSEEN_RISKS:
            unseen.append(f"the event {name} was never seen" if is_own else say.UNSEEN_RISKS[name])
    more = ["the table below has further risks"] if seen[NAMED:] else []
    return " ".join(say.sentence(say.listed(clauses[:NAMED])) for clauses in (seen, more, unseen) if clauses)


def _security(content: Content) -> str:
    if not (found := content.summary.contingencies):
        return ""
    seen = [
        f"{say.MAIN_RISKS.get(own, f'the event {own} occurs')} {say.percent(share)} of the time"
        for name, risk in n1_risks(content).items()
        if (share := risk.among_solved.value)
        and ((own := found.risks[name]) in content.events or own in say.MAIN_RISKS)
    ]
    named = [labelled(row.contingency, row.label) for row in found.worst[:NAMED]]
    worst = f" The worst: {say.listed(named)}." if named else ""
    return f"Counting every contingency too, {say.listed(seen[:NAMED])}.{worst}" if seen else ""


def _loss_of_load(content: Content) -> str:
    """Of a study with outages, in which load was lost."""
    found = content.summary.reliability
    if not (content.outages and found and found.scopes["system"].indices["lolp"].value):
        return ""
    table = reliability.tables(content.summary)[0]
    _, often, _, much, *_ = table.rows[0]
    (first, first_unit), (second, second_unit) = (table.headers[k].partition(", ")[::2] for k in (1, 3))
    text = f"The {first} is {often} {first_unit}".rstrip() + f", and the {second} is {much} {second_unit}."
    named = [labelled(name, each.label) for name, each in found.criticality.items()][:NAMED]
    return f"{text} The outages most to blame are those of {say.listed(named)}." if named else text


def _standing(summary: Summary, results: ShownResults) -> str:
    sentences = []
    if summary.samples.failed:
        but = "the risks of no solution and of any violation" if summary.operation else "the risk of no solution"
        sentences.append(f"All figures, but for {but}, leave out the samples that have none.")
    if summary.trusted and not summary.risks_above_limits:
        poor = say.counted(len(summary.poorly_fitted), "output")
        caveat = f", but the surrogate fits {poor} poorly: see the notes" if summary.poorly_fitted else ""
        if summary.method != "mc" and not _is_validated(results):
            caveat = ", but the surrogate's error was not measured"
        if summary.has_warnings:
            caveat += f"{', and' if caveat else ', but'} some intervals cannot be trusted: see the notes"
        sentences.append(f"The run passed its checks{caveat}.")
    return " ".join(sentences)


def _drivers(content: Content, results: ShownResults) -> str:
    drivers, output = results.drivers, results.outputs.headline
    ranked = sorted(zip(drivers.first[output], drivers.inputs[output], strict=True), reverse=True)
    named = [
        f"{content.inputs.names[index]} ({share:.0%}{'' if place else ' of its variance'})"
        for place, (share, index) in enumerate(ranked[:NAMED])
        if share >= NEGLIGIBLE_SHARE
    ]
    overlap = "; dependent inputs' shares overlap" if len(named) > 1 and not content.inputs.independent else ""
    subject = "Outages aside, it" if content.outages else "It"
    return f"{subject} depends most on {say.listed(named)}{overlap}." if named else ""


def scope(content: Content) -> str:
    grid = say.listed([say.counted(count, noun) for noun, count in content.equipment.items()])
    inputs = len(content.inputs.names) + len(content.outages)
    how = "a fixed schedule" if content.summary.operation else f"least {content.summary.objective}"
    return f"{grid}; {say.counted(inputs, 'uncertain input')}; {how}"
