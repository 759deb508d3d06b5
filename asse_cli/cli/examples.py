"""`asse init` and `asse schema`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from asse_cli.cli.session import api, print_json
from asse_cli.cli.tables import Printer
from asse_cli.cli.terminal import Terminal


def init(
    terminal: Terminal,
    example: Annotated[str | None, typer.Argument(metavar="[EXAMPLE]", help="With none, list them.")] = None,
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write study.yaml.")] = Path(),
) -> None:
    """Write an example study, ready to run and to edit.

    Example: `asse init starter my-study`
    """
    if example is None and terminal.as_json:
        print_json({"examples": api.examples()})
    elif example is None:
        Printer().table("asse init EXAMPLE [DIR]", ["example", ""], list(api.examples().items()), numbers=False)
    else:
        study = api.init(example, folder)
        if terminal.as_json:
            print_json({"config": study})
        elif not terminal.quiet:
            verb = "compare" if "\nalternatives:" in study.read_text("utf-8") else "run"
            command = shlex.join(["asse", verb, str(study), "--run-dir", str(folder / "run")])
            typer.echo(f"Wrote {study}. Read its comments, then: {command}")


def schema() -> None:
    """Print the config's JSON Schema, with which editors complete and check it.

    Example: `asse schema > asse.schema.json`
    """
    typer.echo(api.config_schema(), nl=False)
