"""`asse init` and `asse schema`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from asse_cli.cli import options
from asse_cli.cli.session import print_json, session
from asse_cli.cli.tables import Printer


def init(
    example: Annotated[str | None, typer.Argument(metavar="[EXAMPLE]", help="With none, list them.")] = None,
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write study.yaml.")] = Path(),
    quiet: options.Quiet = False,
    as_json: options.Json = False,
    debug: options.Debug = False,
) -> None:
    """Write an example study, ready to run and to edit.

    Example: `asse init starter my-study`
    """
    with session(quiet, as_json, debug):
        from asse_cli import api

        if example is None and as_json:
            print_json({"examples": api.examples()})
        elif example is None:
            Printer().table("asse init EXAMPLE [DIR]", ["example", ""], list(api.examples().items()), numbers=False)
        else:
            study = api.init(example, folder)
            if as_json:
                print_json({"config": study})
            elif not quiet:
                command = shlex.join(["asse", "run", str(study), "--run-dir", str(folder / "run")])
                typer.echo(f"Wrote {study}. Read its comments, then: {command}")


def schema() -> None:
    """Print the config's JSON Schema, with which editors complete and check it.

    Example: `asse schema > asse.schema.json`
    """
    from asse_cli import api

    typer.echo(api.config_schema(), nl=False)
