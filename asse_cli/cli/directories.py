"""`asse status` and `asse export`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from asse_cli.cli import options
from asse_cli.cli.session import api, print_json
from asse_cli.cli.tables import Printer
from asse_cli.cli.terminal import Terminal


def status(terminal: Terminal, run_dir: options.ExistingRunDir) -> None:
    """Show which stages are done, partial or out of date, and why.

    Example: `asse status --run-dir runs/study`
    """
    found = api.status(run_dir)
    if terminal.as_json:
        print_json(asdict(found))
    elif not terminal.quiet:
        rows = [
            [stage, each.state.replace("_", " "), each.reason or f"at {each.finished}, in {each.seconds:.1f} s"]
            for stage, each in found.stages.items()
        ]
        title = f"{run_dir}, in use by {found.holder}" if found.holder else str(run_dir)
        Printer().table(title, ["stage", "state", ""], rows, numbers=False)


def export(
    terminal: Terminal,
    run_dir: options.ExistingRunDir,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the CSV files.")],
) -> None:
    """Write the result tables as CSV, for a spreadsheet.

    Example: `asse export --run-dir runs/study --out tables`
    """
    files = api.export(run_dir, out)
    if terminal.as_json:
        print_json({"files": files, "notes": api.Results(run_dir).notes})
    elif not terminal.quiet:
        typer.echo("\n".join(map(str, files)))
