"""A run's answer on the terminal, in about a screen."""

import shlex
from collections.abc import Container
from pathlib import Path

from asse_cli.cli.details import marked, show_details
from asse_cli.cli.tables import Printer
from asse_cli.errors import counted
from asse_cli.report.answer import Answer, answer_of, is_exact
from asse_cli.report.concerns import kind_of_limit
from asse_cli.report.summary import Summary
from asse_cli.report.wording import amount, percent

NOTES_SHOWN, RISKS_SHOWN = 3, 3


def show_summary(summary: Summary, run_dir: Path, on_screen: Container[str], details: bool = False) -> None:
    """Notes that are `on_screen` already are not repeated."""
    printer, answer = Printer(), answer_of(summary)
    passed = summary.trusted and not summary.risks_above_limits
    printer.line(answer.title, "bold")
    if not passed:
        printer.line(answer.standing, "bold red")
    printer.line(answer.headline, "bold")
    printer.line("")
    printer.aligned([[marked(each.label, each.warning), each.text, each.detail] for each in answer.figures], left=[2])
    if answer.findings:
        printer.line(" ".join(answer.findings))
        printer.line("")
    _concerns(printer, summary, answer)
    if details:
        show_details(printer, summary)
    printer.line(f"Assumed: {summary.scope}.")
    notes = [note for note in summary.notes if note not in on_screen]
    shown = notes if details else notes[:NOTES_SHOWN]
    for note in shown:
        printer.line(f"note: {note}", "yellow")
    if len(shown) < len(notes):
        printer.line(f"The report has {counted(len(notes) - len(shown), 'more note')}.")
    if passed:
        printer.line(answer.standing, "yellow" if summary.has_warnings else "green")
    printer.line(f"Report: {run_dir / 'report.html'}")
    if summary.outputs and not details:
        printer.command("The rest", f"asse report --run-dir {shlex.quote(str(run_dir))} --details")


def _concerns(printer: Printer, summary: Summary, answer: Answer) -> None:
    """Those that the config names, the first few others, and in any case the worst limit of each kind."""
    has_intervals, every = not is_exact(summary), [*answer.concerns, *answer.further_concerns]
    others = [each for each in every if summary.concerns[each.name].role != "asked"]
    worst = {kind: each for each in reversed(others) if (kind := kind_of_limit(summary, each.name))}
    left_out = [each for each in others[RISKS_SHOWN:] if each not in worst.values()]
    rows = [
        [
            marked(each.text, each.risk.warning) + f" ({each.remark})" * bool(each.remark),
            percent(each.risk.value),
            *[each.interval] * has_intervals,
            *[amount(each.hours)] * summary.has_totals,
        ]
        for each in every
        if each not in left_out
    ]
    hours = "hours" if summary.period_hours else "h a year"
    headers = ["What to watch", "risk", *["95% interval"] * has_intervals, *[hours] * summary.has_totals]
    more = f"The report has {counted(len(left_out), 'more risk')}." * bool(left_out)
    last = f"{more} {answer.never_seen}".strip()
    printer.aligned(rows, headers, gap_after=not last)
    if last:
        printer.line(last)
        printer.line("")
