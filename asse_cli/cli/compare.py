"""`asse compare`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from asse_cli.cli import options
from asse_cli.cli.session import api, exit_by, print_json
from asse_cli.cli.tables import Printer
from asse_cli.cli.terminal import Terminal

if TYPE_CHECKING:
    from asse_cli.report.comparison import ComparedFigure
    from asse_cli.study.comparison.results import Change

MOST_RANKED, MOST_COLUMNS, MOST_FIGURES, MOST_BRANCHES, MOST_NOTES = 20, 3, 10, 6, 3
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
        _show(outcome)
    exit_by(outcome)


def _show(outcome: "api.CompareOutcome") -> None:
    from asse_cli.report import comparison as shown

    printer, summary = Printer(), outcome.summary
    printer.line("")
    printer.line(" ".join(shown.answer(summary)), "bold")
    printer.line(shown.assumed(summary) + "\n")
    ranked = shown.ranking(summary)
    rows = [
        [f"{rank}. {each.alternative}", ranked.number(each.value), *_behind(ranked, each, rank, shown.verdict(each))]
        for rank, each in enumerate(summary.ranking[:MOST_RANKED], 1)
    ]
    printer.table(f"{ranked.title}, {ranked.unit}", ["", "mean", "behind the best", "difference"], rows)
    _show_changes(printer, summary, shown.figures(summary)[:MOST_FIGURES])
    congested = sorted(summary.newly_congested, key=lambda each: -(each.difference or 0))
    rows = [[f"{name}: {branch}", *shares] for name, branch, *shares in shown.branch_rows(congested[:MOST_BRANCHES])]
    title = "Newly congested" + f" (the worst {len(rows)} of {len(congested)})" * (len(congested) > len(rows))
    printer.table(f"{title}: time at the rating", ["", summary.reference, "now"], rows)
    if not congested:
        printer.line("No branch is newly congested.\n")
    for note in summary.notes[:MOST_NOTES]:
        printer.line(f"note: {note}", "yellow")
    more = f"{len(summary.notes) - MOST_NOTES} more notes, and the" if summary.notes[MOST_NOTES:] else "The"
    printer.line(f"{more} rest: {outcome.run_dir / 'compare.html'}, {outcome.run_dir / 'comparison.parquet'}")


def _behind(ranked: "ComparedFigure", change: "Change", rank: int, verdict: str) -> list[str]:
    return [ranked.difference(change), verdict] if rank > 1 else ["", ""]


def _show_changes(printer: Printer, summary: "api.ComparisonSummary", figures: Sequence["ComparedFigure"]) -> None:
    """Of the best few. What the reference lacks has a value, in place of a change."""
    names = [each.alternative for each in summary.ranking if each.alternative != summary.reference][:MOST_COLUMNS]

    def cell(figure: "ComparedFigure", name: str) -> str:
        if (change := figure.of(name)) is None:
            return ""
        if name == summary.reference or change.difference is None:
            return figure.value(change)
        text = figure.difference(change)
        return text if change.is_real or text == "0" else f"{WITHIN_NOISE}{text}"

    rows = [[f"{f.title}, {f.unit}", *(cell(f, name) for name in (summary.reference, *names))] for f in figures]
    has_noise = any(text.startswith(WITHIN_NOISE) for row in rows for text in row[1:])
    title = f"Changes from {summary.reference}" + f" ({WITHIN_NOISE}: within noise)" * has_noise
    printer.table(title, ["", summary.reference, *names], rows)
