"""`asse run`, and a command for each stage."""

import inspect
from collections.abc import Callable
from functools import partial

import typer

from asse_cli.cli import options
from asse_cli.cli.session import api, exit_by, in_session, print_json
from asse_cli.cli.terminal import Terminal
from asse_cli.pipeline.stages import STAGES


def add_commands(app: typer.Typer) -> None:
    commands = {"run": ("Run every stage that is out of date.", "asse run study.yaml --set samples.train=1000")}
    for name, (purpose, example) in (commands | {name: (s.purpose, s.example) for name, s in STAGES.items()}).items():
        app.command(name, help=purpose, epilog=f"Example: `{example}`")(in_session(_command(name)))


def _command(name: str) -> Callable[..., None]:
    def command(
        terminal: Terminal,
        config: options.SavedConfig = None,
        run_dir: options.RunDir = None,
        overrides: options.Overrides = None,
        force: options.Force = False,
        details: options.Details = False,
    ) -> None:
        from asse_cli.cli.results import show_summary

        start = api.run if name == "run" else partial(api.run_stage, name)
        outcome = start(config, run_dir=run_dir, overrides=overrides or (), force=force, progress=terminal.progress)
        terminal.close()
        if terminal.as_json:
            summary = outcome.summary.model_dump(mode="json") if outcome.summary else {}
            fields = {key: value for key, value in vars(outcome).items() if key != "summary"}
            print_json({"trusted": outcome.trusted, **fields, **summary})
        elif outcome.summary and not terminal.quiet:
            show_summary(outcome.summary, outcome.run_dir, terminal.shown, details)
        exit_by(outcome)

    if name not in ("run", "report"):  # the others show no results
        own = inspect.signature(command)
        kept = [each for each in own.parameters.values() if each.name != "details"]
        command.__signature__ = own.replace(parameters=kept)  # type: ignore[attr-defined]
    return command
