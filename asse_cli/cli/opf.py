"""`asse opf` and `asse pf`."""

import logging
from collections.abc import Iterable
from dataclasses import asdict
from typing import Annotated, Literal

import typer

from asse_cli.cli.session import ExitCode, api, print_json
from asse_cli.cli.tables import Printer
from asse_cli.cli.terminal import Terminal
from asse_cli.config.backends import BackendName
from asse_cli.errors import counted

JsonLines = Annotated[bool, typer.Option("--json", help="Print a line of JSON for each case.")]
Cases = Annotated[list[str], typer.Argument(metavar="CASE...", help="Case files, or PYPOWER's built-in cases.")]
Backend = Annotated[BackendName, typer.Option(case_sensitive=False, help="The solver.")]
OPTIONAL = ("reason", "notes", "stored_state")  # keys that a line of JSON has only if they hold something
log = logging.getLogger(__name__)


def opf(
    terminal: Terminal,
    cases: Cases,
    objective: Annotated[
        Literal["cost", "loss"], typer.Option(case_sensitive=False, help="What to minimise.")
    ] = "cost",
    backend: Backend = "native",
) -> None:
    """Solve cases as they are, with no uncertainty.

    Example: `asse opf case118 my_grid.m --objective loss`
    """
    _show(terminal, api.solve_cases(cases, objective, backend))


def pf(
    terminal: Terminal,
    cases: Cases,
    q_limits: Annotated[bool, typer.Option(help="A generator that reaches a limit on Q holds it.")] = True,
    backend: Backend = "native",
) -> None:
    """Run the power flow of cases as they are filed, each with its own slack.

    Example: `asse pf case118 my_grid.raw --no-q-limits`
    """
    _show(terminal, api.power_flows(cases, q_limits, backend))


def _show(terminal: Terminal, results: Iterable["api.CaseResult"]) -> None:
    statuses = set()
    for result in results:
        statuses.add(result.status)
        if result.status == "error" or (result.reason and terminal.quiet):
            log.error("%s", result.reason if result.status == "error" else describe(result))
        for note in result.notes:
            log.warning("%s: %s", result.case, note)
        if terminal.as_json:
            print_json({key: item for key, item in asdict(result).items() if item or key not in OPTIONAL})
        elif result.status != "error" and not terminal.quiet:
            Printer().line(describe(result))
            if isinstance(result, api.FlowResult) and result.stored_state:
                Printer().line(f"{result.case}: {result.stored_state}")
    if statuses != {"solved"}:
        raise typer.Exit(ExitCode.BAD_INPUT if "error" in statuses else ExitCode.UNTRUSTED)


def describe(result: "api.CaseResult") -> str:
    size = f"{result.buses:,} buses, {result.load_mw:,.6g} MW of load"
    if result.reason:
        return f"{result.case}: {result.status.replace('_', ' ')} ({size}): {result.reason}"
    form = ",.2f" if abs(result.cost or 0) >= 10 else ".4g"
    cost = "no costs" if result.cost is None else f"cost {result.cost:{form}} $/h"
    effort = f"{counted(result.iterations or 0, 'iteration')}, {result.seconds:.3f} s"
    voltages = f", {result.vm_min:.4f} to {result.vm_max:.4f} p.u." if isinstance(result, api.FlowResult) else ""
    return f"{result.case}: solved ({size}): {cost}, loss {result.loss_mw:,.6g} MW{voltages}, in {effort}"
