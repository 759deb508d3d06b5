"""`asse status` and `asse export`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from asse_cli.cli import options
from asse_cli.cli.session import print_json, session
from asse_cli.cli.tables import Printer


def status(
    run_dir: options.ExistingRunDir,
    quiet: options.Quiet = False,
    as_json: options.Json = False,
    debug: options.Debug = False,
) -> None:
    """Show which stages are done, partial or out of date, and why.

    Example: `asse status --run-dir runs/study`
    """
    with session(quiet, as_json, debug):
        from asse_cli import api

        found = api.status(run_dir)
        if as_json:
            print_json(asdict(found))
        elif not quiet:
            rows = [
                [stage, each.state.replace("_", " "), each.reason or f"at {each.finished}, in {each.seconds:.1f} s"]
                for stage, each in found.stages.items()
            ]
            title = f"{run_dir}, in use by {found.holder}" if found.holder else str(run_dir)
            Printer().table(title, ["stage", "state", ""], rows, numbers=False)


def export(
    run_dir: options.ExistingRunDir,
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the CSV files.")],
    quiet: options.Quiet = False,
    as_json: options.Json = False,
    debug: options.Debug = False,
) -> None:
    """Write the result tables as CSV, for a spreadsheet.

    Example: `asse export --run-dir runs/study --out tables`
    """
    with session(quiet, as_json, debug):
        from asse_cli import api

        files = api.export(run_dir, out)
        if as_json:
            print_json({"files": files, "notes": api.Results(run_dir).notes})
        elif not quiet:
            typer.echo("\n".join(map(str, files)))
