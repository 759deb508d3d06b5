"""The commands, their progress and their exit codes: the only code that prints.

Commands import `asse_cli.api` when they run, so that `asse --help` loads no numerical library.
"""

from typing import Annotated

import typer

from asse_cli import __version__
from asse_cli.cli import check, directories, examples, opf, predict, stages, streams, sweep, weather

app = typer.Typer(name="asse", no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode="markdown")


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"asse {__version__}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Probabilistic AC optimal power flow: the distribution of a grid's dispatch and cost under uncertain inputs."""


app.command()(examples.init)
app.command()(check.check)
stages.add_commands(app)
app.command()(directories.status)
app.command()(directories.export)
app.command()(predict.predict)
app.command()(sweep.sweep)
app.command()(opf.opf)
app.command()(weather.weather)
app.command()(examples.schema)


def main() -> None:
    streams.outlive_readers()
    app(prog_name="asse")
