"""`asse predict`."""

from pathlib import Path
from typing import Annotated

import typer

from asse_cli.cli import options
from asse_cli.cli.session import api, exit_by, print_json
from asse_cli.cli.terminal import Terminal


def predict(
    terminal: Terminal,
    run_dir: options.ExistingRunDir,
    out: Annotated[Path, typer.Option(metavar="PATH", help="A .parquet or .csv file to write, or a folder.")],
    inputs: Annotated[Path | None, typer.Option(metavar="FILE", help="A table with a column an input.")] = None,
    config: Annotated[
        Path | None, typer.Option("--config", metavar="CONFIG", help="The same system with other distributions.")
    ] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of --inputs to read.")] = None,
    lines: Annotated[
        str | None, typer.Option(metavar="FIRST-LAST", help="The lines of --inputs that hold the data, such as 5-28.")
    ] = None,
    decimal: Annotated[
        str | None, typer.Option(metavar="MARK", help="The decimal mark of --inputs, where 1.234 could mean either.")
    ] = None,
    overrides: options.Overrides = None,
) -> None:
    """Apply a run's surrogate to a table of inputs, or to new distributions, with no solves.

    Example: `asse predict --run-dir runs/study --config tomorrow.yaml --out tomorrow.csv`
    """
    reading = {"sheet": sheet, "lines": lines, "decimal": decimal}
    prediction = api.predict(
        run_dir, out, inputs=inputs, config=config, overrides=overrides or (), progress=terminal.progress, **reading
    )
    terminal.close()
    if terminal.as_json:
        print_json({"trusted": prediction.trusted, **vars(prediction)})
    elif not terminal.quiet:
        counts = f"{prediction.points:,} points, {prediction.outside:,} outside the training"
        typer.echo(f"{counts}: {', '.join(map(str, prediction.files))}")
    exit_by(prediction)
