"""`asse opf`."""

import logging
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from asse_cli.cli import options
from asse_cli.cli.session import ExitCode, print_json, session
from asse_cli.cli.tables import Printer

if TYPE_CHECKING:
    from asse_cli.api import CaseResult

log = logging.getLogger(__name__)


def opf(
    cases: Annotated[list[str], typer.Argument(metavar="CASE...", help="Case files, or PYPOWER's built-in cases.")],
    objective: Annotated[
        Literal["cost", "loss"], typer.Option(case_sensitive=False, help="What to minimise.")
    ] = "cost",
    backend: Annotated[Literal["native", "pypower"], typer.Option(case_sensitive=False, help="The solver.")] = "native",
    quiet: options.Quiet = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print a line of JSON for each case.")] = False,
    debug: options.Debug = False,
) -> None:
    """Solve cases as they are, with no uncertainty.

    Example: `asse opf case118 my_grid.m --objective loss`
    """
    with session(quiet, as_json, debug):
        from asse_cli import api

        statuses = set()
        for result in api.solve_cases(cases, objective, backend):
            statuses.add(result.status)
            if result.status == "error" or (result.reason and quiet):
                log.error("%s", result.reason if result.status == "error" else describe(result))
            for note in result.notes:
                log.warning("%s: %s", result.case, note)
            if as_json:
                print_json(
                    {key: value for key, value in vars(result).items() if key not in ("reason", "notes") or value}
                )
            elif result.status != "error" and not quiet:
                Printer().line(describe(result))
        if statuses != {"solved"}:
            raise typer.Exit(ExitCode.BAD_INPUT if "error" in statuses else ExitCode.UNTRUSTED)


def describe(result: "CaseResult") -> str:
    size = f"{result.buses:,} buses, {result.load_mw:,.6g} MW of load"
    if result.reason:
        return f"{result.case}: {result.status.replace('_', ' ')} ({size}): {result.reason}"
    cost = (
        "no costs" if result.cost is None else f"cost {result.cost:{',.2f' if abs(result.cost) >= 10 else '.4g'}} $/h"
    )
    effort = f"{result.iterations} iterations, {result.seconds:.3f} s"
    return f"{result.case}: solved ({size}): {cost}, loss {result.loss_mw:,.6g} MW, in {effort}"
