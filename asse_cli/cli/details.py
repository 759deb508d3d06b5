"""The tables behind a run's answer, which `--details` adds."""

import math
from collections.abc import Callable

from asse_cli.cli.tables import Printer
from asse_cli.percentages import percent
from asse_cli.report import answer, contingencies, operation, plants, reliability, steps, totals
from asse_cli.report.summary import Interval, OutputSummary, Summary
from asse_cli.report.wording import MARK, amount, target_row

OUTPUTS_SHOWN, RISKS_A_ROW = 60, 3
PLANTS_SHOWN = 20


def show_details(printer: Printer, summary: Summary) -> None:
    samples = summary.samples
    main = (_steps,) if summary.steps else (_cost, _cost_indices, _totals, _risks)
    for show in (_outputs, *main, _plants, _reliability, _precision, _schedule):
        show(printer, summary)
    counts = f"{samples.solved:,} samples solved and {samples.failed:,} failed ({percent(samples.failed_share)})."
    counts += f" The tails and the precision took {summary.tail_solves:,} more." * bool(summary.tail_solves)
    counts += "" if summary.audit.note in summary.notes else f" {summary.audit.note}"
    for line in filter(None, (counts, contingencies.scope(summary), summary.advice.sentence if summary.advice else "")):
        printer.line(line)


def _outputs(printer: Printer, summary: Summary) -> None:
    """All outputs or, of too many, those of the answer's limits and each group's share of those that vary most."""
    names, title = list(summary.outputs), f"{summary.case}: outputs by {summary.method}"
    title += ", over all steps" * bool(summary.steps)
    if len(names) > OUTPUTS_SHOWN:
        groups: dict[str, list[str]] = {}
        varying = [name for name in names if summary.outputs[name].statistics["variance"] > 0]
        for name in sorted(varying, key=lambda name: -summary.outputs[name].statistics["variance"]):
            output = summary.outputs[name]
            groups.setdefault(name if output.is_of_grid else output.quantity or output.group, []).append(name)
        rank = {name: position for group in groups.values() for position, name in enumerate(group)}
        shown = set(sorted(varying, key=rank.__getitem__)[: OUTPUTS_SHOWN // 2])
        shown |= {*summary.featured, *(each.output or "" for each in summary.concerns.values())} & set(names)
        title += f" ({len(shown)} of {len(names):,}: those at risk, or that vary most; `asse export` writes all)"
        names = [name for name in names if name in shown]
    has_errors = summary.method != "mc"
    headers = ["output", "unit", "mean", "std", *(f"{100 * level:g}%" for level in summary.bounds)]
    outputs = {name: summary.outputs[name] for name in names}
    rows = [[marked(name, each.warnings), *_output_row(summary, each, has_errors)] for name, each in outputs.items()]
    printer.table(
        title, [*headers, *(["e_val"] if has_errors else [])], rows, labels=[each.label for each in outputs.values()]
    )


def _output_row(summary: Summary, output: OutputSummary, has_errors: bool) -> list[str]:
    bounds, statistics, error = summary.bounds, output.statistics, output.metrics.get("e_val")
    numbers = [statistics["mean"], math.sqrt(statistics["variance"]), *(statistics[f"q{level!r}"] for level in bounds)]
    digits = 4 if output.unit in ("p.u.", "1") else 1 if abs(statistics["mean"]) >= 10_000 else 3
    digits = summary.decimals(output.unit, digits)
    last = ["-" if error is None else f"{error:.1e}"] if has_errors else []
    return [output.unit, *(f"{number:z,.{digits}f}" for number in numbers), *last]


def _cost(printer: Printer, summary: Summary) -> None:
    labels = {"mean": "mean"}
    labels |= {name: f"{100 * float(name[1:]):g}% quantile" for name in summary.cost if name.startswith("q")}
    labels[f"cvar{summary.bounds[1]!r}"] = f"CVaR ({100 * summary.bounds[1]:g}%)"
    form = f"{{:{_cost_form(summary)}}}".format
    rows = [_interval(label, summary.cost[name], form) for name, label in labels.items() if summary.cost]
    printer.table("Cost, $/h", ["", "estimate", "95% interval"], rows)


def _cost_indices(printer: Printer, summary: Summary) -> None:
    rows = []
    for method, indices in summary.cost_indices.items():
        values = (format(each.value, _cost_form(summary)) for each in indices.values())
        errors = ("-" if each.error_pct is None else f"{each.error_pct:+z.3f}" for each in indices.values())
        rows.append([method, *values, " ".join(errors) * (method != "mc")])
    low, up = (f"{100 * level:g}%" for level in summary.bounds)
    title = f"Cost indices, $/h: every generator at its own mean, {low} or {up} quantile"
    printer.table(title, ["method", "mean", "low", "up", "% off mc, same samples" * (len(rows) > 1)], rows)


def _cost_form(summary: Summary) -> str:
    return f",.{summary.cost_decimals}f"


def _totals(printer: Printer, summary: Summary) -> None:
    found, is_exact = totals.rows(summary), answer.is_exact(summary)
    rows = [
        [marked(name, summary.outputs[name].warnings.get("mean")), value, unit, *([] if is_exact else [interval])]
        for name, (value, interval, unit) in found.items()
    ]
    printer.table(totals.title(summary), ["output", "amount", "unit", *([] if is_exact else ["95% interval"])], rows)


def _risks(printer: Printer, summary: Summary) -> None:
    headers, rows = ["event", "probability", "95% interval"], []
    headers += ["with failures"] if summary.has_failures else []
    headers += [f"hours {summary.period}"] if summary.has_totals else []
    for name, risk in summary.risks.items():
        with_failures = [percent(risk.with_failures.value)] if summary.has_failures else []
        hours = [amount(summary.in_period(risk.hours_per_year or 0))] if summary.has_totals else []
        rows.append([*_interval(name, risk.among_solved, percent), *with_failures, *hours])
    printer.table("Risks", headers, rows, labels=[risk.label for risk in summary.risks.values()])


def _plants(printer: Printer, summary: Summary) -> None:
    for shown in plants.tables(summary, PLANTS_SHOWN):
        printer.table(shown.title, shown.headers, shown.rows, labels=shown.labels)


def _reliability(printer: Printer, summary: Summary) -> None:
    for shown in (*reliability.tables(summary), *contingencies.tables(summary)):
        printer.table(shown.title, shown.headers, shown.rows, labels=shown.labels)


def _schedule(printer: Printer, summary: Summary) -> None:
    if safety := operation.safety_of(summary):
        printer.table(*operation.cost_table(summary, safety))
        labels, headers = [each.description for each in safety.margins], ["violation", "margin kept", "probability"]
        printer.table("The margins that cost most", headers, operation.margin_rows(safety), labels=labels)
    for sentence in operation.sentences(summary):
        printer.line(sentence)


def _steps(printer: Printer, summary: Summary) -> None:
    for shown in steps.tables(summary, RISKS_A_ROW):
        printer.table(shown.title, shown.headers, shown.rows, labels=shown.labels)


def _precision(printer: Printer, summary: Summary) -> None:
    rows = [[name, *target_row(target, name in summary.risks)] for name, target in summary.precision.items()]
    labels = list(map(summary.label_of, summary.precision))
    printer.table("Precision", ["target", "estimate", "95% interval", "asked for", ""], rows, labels=labels)


def _interval(label: str, estimate: Interval, form: Callable[[float], str]) -> list[str]:
    low, high = estimate.low, estimate.high
    ends = "-" if low is None or high is None or low == high else f"{form(low)} to {form(high)}"
    return [marked(label, estimate.warning), form(estimate.value), ends]


def marked(label: str, warning: object) -> str:
    return f"{label} {MARK}" if warning else label
