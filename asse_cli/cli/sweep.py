"""`asse sweep`."""

from typing import Annotated

import typer

from asse_cli.cli import options
from asse_cli.cli.session import api, exit_by, print_json
from asse_cli.cli.tables import Printer
from asse_cli.cli.terminal import Terminal


def sweep(
    terminal: Terminal,
    config: options.Config,
    vary: Annotated[list[str], typer.Option(metavar="KEY=V1,V2,...", help="A key and its values. Repeatable.")],
    repeats: Annotated[int, typer.Option(min=1, help="Seeds to run each combination with.")] = 1,
    run_dir: options.RunDir = None,
    overrides: options.Overrides = None,
    force: options.Force = False,
) -> None:
    """Run a study for each combination of some keys' values, and tabulate error and time.

    Example: `asse sweep study.yaml --vary samples.train=100,200,400 --vary 'fit.degree=[1,2],[1,3]' --repeats 3`
    """
    sets, progress = overrides or (), terminal.progress
    outcome = api.sweep(config, vary, repeats=repeats, run_dir=run_dir, overrides=sets, force=force, progress=progress)
    terminal.close()
    if terminal.as_json:
        print_json({**vars(outcome), "trusted": outcome.trusted})
    elif not terminal.quiet:
        _show(outcome)
    exit_by(outcome)


def _show(outcome: "api.SweepOutcome") -> None:
    printer, labels = Printer(), list(dict.fromkeys(label for figures in outcome.headlines for label in figures))
    unseen = [each for each in labels if each.startswith("P(") and not any(row.get(each) for row in outcome.headlines)]
    labels = [label for label in labels if label not in unseen]
    rows = [
        [*map(str, point.values()), *(f"{figures[label]:,.6g}" if label in figures else "-" for label in labels)]
        for point, figures in zip(outcome.points, outcome.headlines, strict=True)
    ]
    printer.table("Sweep, by the first method", [*outcome.points[0], *labels], rows)
    if unseen:
        printer.line(f"0 in every run: {', '.join(unseen)}.")
    printer.line(f"Tables and curves: {outcome.run_dir / 'sweep*.parquet'}, {outcome.run_dir / 'sweep.html'}")
