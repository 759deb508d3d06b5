"""The opening of the page: the answer in plain words, and the grounds for trusting it."""

import numpy as np

from asse_cli.report.content import METRIC_NAMES, Content, Outputs, Results
from asse_cli.report.summary import RiskSummary, Summary
from asse_cli.report.wording import MAIN_RISKS, between, counted, level, listed, number, percent, risk_label

NAMED = 3  # inputs or risks in a sentence
NEGLIGIBLE_SHARE = 0.02  # of the variance: an input that explains less is not named


def answer(content: Content, results: Results) -> list[str]:
    """A paragraph each on the headline output, the risks and the inputs."""
    paragraphs = [_expectation(content.summary, results.outputs), _risks(content), _drivers(content, results)]
    return [paragraph for paragraph in paragraphs if paragraph]


def main_risks(content: Content) -> dict[str, RiskSummary]:
    risks = content.summary.risks
    return {name: risks[name] for name in (*content.events, *MAIN_RISKS) if name in risks}


def other_risks(content: Content) -> dict[str, RiskSummary]:
    main = main_risks(content)
    return {name: risk for name, risk in content.summary.risks.items() if name not in main}


def amounts(summary: Summary, outputs: Outputs) -> list[tuple[str, str]]:
    """Each output of the whole grid that adds up over a year, and its amount with the unit."""
    found = []
    for index, name in enumerate(outputs.names):
        kind, amount = outputs.kind_of(index), summary.outputs[name].statistics.get("per_year")
        if amount is not None and not outputs.places[index]:
            unit = "$" if kind.unit == "$/h" else f"{kind.unit}h"
            found.append((name if kind.group == "totals" else kind.title, f"{number(amount)} {unit}"))
    return found


def subject(outputs: Outputs) -> str:
    """The headline output, as it reads within a sentence."""
    kind, name = outputs.kind_of(outputs.headline), outputs.names[outputs.headline]
    return name if outputs.places[outputs.headline] or kind.group == "totals" else kind.title.lower()


def surrogate_error(summary: Summary, results: Results) -> str:
    if summary.method == "mc":
        return "None was used: every figure comes from solved power flows."
    if results.distributions.split != "validation" or results.distributions.samples < 2:
        return f"The error of {summary.method} was not measured, for want of solved validation samples."
    errors = results.outputs.metrics[0, :, METRIC_NAMES.index("e_val")]
    if np.isnan(errors).all():
        return "No output varies, so there is no error to measure."
    worst = int(np.nanargmax(errors))
    typical, most = (f"{100 * np.sqrt(error):.2g}" for error in (np.nanmedian(errors), errors[worst]))
    return (
        f"On {results.distributions.samples:,} solves that it never saw, the root-mean-square error of "
        f"{summary.method} is {float(typical):g}% of the standard deviation for the median output, and "
        f"{float(most):g}% for the worst, {results.outputs.names[worst]}."
    )


def _expectation(summary: Summary, outputs: Outputs) -> str:
    output, (low, up) = outputs.headline, summary.bounds
    unit, decimals = outputs.kind_of(output).unit, max(0, outputs.decimals[output] - 1)
    mean, *interval = (number(value, decimals) for value in outputs.statistic(output, "mean"))
    least, most = (number(outputs.statistic(output, f"q{each!r}")[0], decimals) for each in (low, up))
    condition = "Where the OPF has a solution, the" if summary.samples.failed else "The"
    text = f"{condition} expected {subject(outputs)} is {mean} {unit}"
    if interval[0] != interval[1]:
        text += f" (95% confidence interval {between(*interval)})"
    if least == most:
        return f"{text}. It is {least} {unit} at least {level(up - low)} of the time."
    return f"{text}. It lies between {least} and {most} {unit} {level(up - low)} of the time."


def _risks(content: Content) -> str:
    """The config's own events and failures first, since a limit that binds may be no more than normal operation."""
    seen = [(name, risk.among_solved.value) for name, risk in main_risks(content).items() if risk.among_solved.value]

    def clause(name: str, share: float) -> str:
        label = risk_label(name, {})
        happening = f"the event {name} occurs" if name in content.events else label[0].lower() + label[1:]
        return f"{happening} {percent(share)} of the time"

    if not seen:
        return "None of the risks listed below was seen to occur." if main_risks(content) else ""
    text = listed([clause(*risk) for risk in seen[:NAMED]])
    return f"{text[0].upper()}{text[1:]}."


def _drivers(content: Content, results: Results) -> str:
    drivers, output = results.drivers, results.outputs.headline
    named = [
        f"{content.inputs.names[index]} ({share:.0%})"
        for share, index in sorted(zip(drivers.first[output], drivers.inputs[output], strict=True), reverse=True)
        if share >= NEGLIGIBLE_SHARE
    ][:NAMED]
    if not named:
        return ""
    opening = "The input that matters most is" if len(named) == 1 else "The inputs that matter most are"
    return f"{opening} {listed(named)}, by the share of the variance of {subject(results.outputs)} explained alone."


def scope(content: Content) -> str:
    grid = listed([counted(count, noun) for noun, count in content.equipment.items()])
    return f"{grid}; {counted(len(content.inputs.names), 'uncertain input')}; least {content.summary.objective}"
