"""The commands, their progress and their exit codes: the only code that prints."""

from typing import Annotated

import typer

from asse_cli import __version__
from asse_cli.cli import check, compare, directories, examples, opf, predict, runtime, stages, streams, sweep, weather
from asse_cli.cli.session import in_session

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


app.command()(in_session(examples.init))
app.command()(in_session(check.check))
stages.add_commands(app)
app.command()(in_session(directories.status))
app.command()(in_session(directories.export))
app.command()(in_session(predict.predict))
app.command()(in_session(compare.compare))
app.command()(in_session(sweep.sweep))
app.command()(in_session(opf.opf, opf.JsonLines))
app.command()(in_session(opf.pf, opf.JsonLines))
app.command()(in_session(weather.weather))
app.command()(examples.schema)


def main() -> None:
    runtime.tune()
    streams.outlive_readers()
    app(prog_name="asse")
