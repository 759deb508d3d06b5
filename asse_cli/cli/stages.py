"""`asse run`, and a command for each stage."""

import sys
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Literal

import typer

from asse_cli.cli import options
from asse_cli.cli.session import exit_by, print_json, session

if TYPE_CHECKING:
    from asse_cli.stages.state.fingerprints import Stage

COMMANDS: dict["Stage | Literal['run']", tuple[str, str]] = {
    "run": ("Run every stage that is out of date.", "asse run study.yaml --set samples.train=1000"),
    "sample": ("Draw the inputs.", "asse sample study.yaml"),
    "solve-opf": ("Solve one AC optimal power flow a sample.", "asse solve-opf study.yaml --set solver.workers=4"),
    "fit": ("Fit a surrogate to each output.", "asse fit study.yaml --set 'fit.methods=[asse, spce]'"),
    "evaluate": ("Estimate statistics, errors, cost bounds and risks.", "asse evaluate --run-dir runs/study"),
    "report": ("Write report.html and summary.json, and show the results.", "asse report --run-dir runs/study"),
}


def add_commands(app: typer.Typer) -> None:
    for name, (purpose, example) in COMMANDS.items():
        app.command(name, help=purpose, epilog=f"Example: `{example}`")(_command(name))


def _command(name: "Stage | Literal['run']") -> Callable[..., None]:
    def command(
        config: options.SavedConfig = None,
        run_dir: options.RunDir = None,
        overrides: options.Overrides = None,
        force: options.Force = False,
        quiet: options.Quiet = False,
        as_json: options.Json = False,
        debug: options.Debug = False,
    ) -> None:
        with session(quiet, as_json, debug) as terminal:
            from asse_cli import api
            from asse_cli.cli.results import show_summary

            start = api.run if name == "run" else partial(api.run_stage, name)
            outcome = start(config, run_dir=run_dir, overrides=overrides or (), force=force, progress=terminal.progress)
            terminal.close()
            if as_json:
                summary = outcome.summary.model_dump(mode="json") if outcome.summary else {}
                fields = {key: value for key, value in vars(outcome).items() if key != "summary"}
                print_json({"trusted": outcome.trusted, **fields, **summary})
            elif outcome.summary and not quiet:
                show_summary(outcome.summary, outcome.run_dir, terminal.shown if sys.stdout.isatty() else ())
            exit_by(outcome)

    return command
