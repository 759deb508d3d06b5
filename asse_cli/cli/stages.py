"""`asse run`, and a command for each stage."""

import sys
from collections.abc import Callable
from functools import partial

import typer

from asse_cli.cli import options
from asse_cli.cli.session import exit_by, print_json, session
from asse_cli.pipeline.stages import STAGES


def add_commands(app: typer.Typer) -> None:
    commands = {"run": ("Run every stage that is out of date.", "asse run study.yaml --set samples.train=1000")}
    for name, (purpose, example) in (commands | {name: (s.purpose, s.example) for name, s in STAGES.items()}).items():
        app.command(name, help=purpose, epilog=f"Example: `{example}`")(_command(name))


def _command(name: str) -> Callable[..., None]:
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
