"""`asse compare`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from asse_cli.cli import options
from asse_cli.cli.session import api, exit_by, print_json
from asse_cli.cli.tables import Printer
from asse_cli.cli.terminal import Terminal
from asse_cli.errors import counted

if TYPE_CHECKING:
    from asse_cli.report.comparison import ComparedFigure

MOST_RANKED, MOST_COLUMNS, MOST_FIGURES, MOST_BRANCHES, MOST_NOTES = 20, 3, 10, 6, 3
LONGEST_HEADING = 14  # an alternative with a longer name heads its column by its rank
WITHIN_NOISE = "~"


def compare(
    terminal: Terminal,
    config: options.Config,
    run_dir: options.RunDir = None,
    overrides: options.Overrides = None,
    force: options.Force = False,
) -> None:
    """Run each of the config's `alternatives` on the same draws, rank them, and say which differences are real.

    Example: `asse compare study.yaml --set 'alternatives.east={inputs: {farm: {bus: 87}}}'`
    """
    outcome = api.compare(config, run_dir=run_dir, overrides=overrides or (), force=force, progress=terminal.progress)
    terminal.close()
    if terminal.as_json:
        print_json({**outcome.summary.model_dump(mode="json"), "run_dir": outcome.run_dir, "ran": outcome.ran})
    elif not terminal.quiet:
        show(outcome)
    exit_by(outcome)


def show(outcome: "api.CompareOutcome") -> None:
    from asse_cli.report import comparison as shown

    printer, summary = Printer(), outcome.summary
    printer.line("")
    printer.line(" ".join(shown.answer(summary)), "bold")
    printer.line(" ".join([*shown.cautions(summary), shown.scope(summary)]) + "\n")
    _show_ranking(printer, summary, shown.ranking(summary))
    _show_changes(printer, summary, shown.figures(summary))
    congested = shown.by_rank(summary, summary.newly_congested)
    rows = [[f"{name}: {branch}", *shares] for name, branch, *shares in shown.branch_rows(congested[:MOST_BRANCHES])]
    title = "Newly congested" + f" (the first {len(rows)} of {len(congested)})" * (len(congested) > len(rows))
    printer.aligned(rows, [f"{title}: time at the rating", _heading(summary, summary.reference), "now"])
    if not congested:
        printer.line("No branch is newly congested.\n")
    for note in summary.notes[:MOST_NOTES]:
        printer.line(f"note: {note}", "yellow")
    more = len(summary.notes[MOST_NOTES:])
    printer.command("The page" + f", with {counted(more, 'more note')}" * bool(more), f"{outcome.run_dir}/compare.html")
    printer.command("Every figure", f"{outcome.run_dir}/comparison.parquet")


def _show_ranking(printer: Printer, summary: "api.ComparisonSummary", ranked: "ComparedFigure") -> None:
    rows = []
    for rank, each in enumerate(summary.ranking, 1):
        behind = [ranked.difference(each), ranked.verdict(each)] if rank > 1 else ["", ""]
        if rank <= MOST_RANKED or each.alternative == summary.reference:
            rows.append([f"{rank}. {each.alternative}", ranked.value(each, with_interval=False), *behind])
    if more := len(summary.ranking) - len(rows):
        rows.append([f"and {more:,} more", "", "", ""])
    printer.line(f"{ranked.title}, {ranked.unit}", "bold")
    printer.aligned(rows, ["", "mean", "behind the best", "difference"])


def _show_changes(printer: Printer, summary: "api.ComparisonSummary", figures: Sequence["ComparedFigure"]) -> None:
    """Of the best few. What the reference lacks has a value, in place of a change."""
    others = [each.alternative for each in summary.ranking if each.alternative != summary.reference]
    names = [summary.reference, *others[:MOST_COLUMNS]]

    def cell(figure: "ComparedFigure", name: str) -> str:
        if (change := figure.of(name)) is None:
            return ""
        if name == summary.reference or change.difference is None:
            return figure.value(change, with_interval=name != summary.reference)
        text = figure.difference(change)
        return text if change.is_real or text == "0" else f"{WITHIN_NOISE}{text}"

    figures = [each for each in figures if {cell(each, name) for name in names[1:]} - {"", "0"}][:MOST_FIGURES]
    rows = [[f"{each.title}, {each.symbol}", *(cell(each, name) for name in names)] for each in figures]
    has_noise = any(text.startswith(WITHIN_NOISE) for row in rows for text in row[1:])
    title = f"Changes from {summary.reference}" + f", {summary.period}" * any(each.is_amount for each in figures)
    title += f", for the best {MOST_COLUMNS}" * bool(others[MOST_COLUMNS:])
    if rows:
        printer.line(title + f" ({WITHIN_NOISE}: within noise)" * has_noise, "bold")
        printer.aligned(rows, ["", *(_heading(summary, name) for name in names)])


def _heading(summary: "api.ComparisonSummary", name: str) -> str:
    rank = 1 + [each.alternative for each in summary.ranking].index(name)
    return name if len(name) <= LONGEST_HEADING else f"no. {rank}"
