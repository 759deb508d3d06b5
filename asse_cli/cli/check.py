"""`asse check`."""

import logging
import math

import typer

from asse_cli.cli import options
from asse_cli.cli.opf import describe
from asse_cli.cli.session import ExitCode, api
from asse_cli.cli.tables import Printer
from asse_cli.cli.terminal import Terminal

INPUTS_SHOWN = 40

log = logging.getLogger(__name__)


def check(terminal: Terminal, config: options.Config, overrides: options.Overrides = None) -> None:
    """Validate a study, solve its base case and a few samples, and estimate the run's time.

    Example: `asse check study.yaml`
    """
    preview = api.check(config, overrides=overrides or ())
    if terminal.as_json:
        typer.echo(preview.model_dump_json())
    elif not terminal.quiet:
        _show(preview)
    for warning in preview.warnings:
        log.warning("%s", warning)
    if preview.base_case.reason:
        log.error("With every input at its mean, the %s has no solution: %s", preview.problem, preview.base_case.reason)
        raise typer.Exit(ExitCode.UNTRUSTED)


def _show(preview: "api.Preview") -> None:
    printer, balance, shown = Printer(), preview.balance, list(preview.inputs.items())[:INPUTS_SHOWN]
    size_mw = max(abs(balance.demand.mean), balance.renewable.mean, abs(balance.net_load.mean))
    mw = f"z,.{max(2, 3 - math.floor(math.log10(max(size_mw, 1e-6))))}f"
    title = f"The first {len(shown)} of {count:,} inputs" if (count := len(preview.inputs)) > len(shown) else "Inputs"
    headers = ["input", "kind", "mean before scaling", "unit", "rows", "mean MW after scaling (a load's change)"]
    rows = [
        [name, each.kind, f"{each.mean:,.5g}", each.unit, f"{each.rows:,}" if each.rows else "", f"{each.mean_mw:{mw}}"]
        for name, each in shown
    ]
    printer.table(title, headers, rows)
    spreads = {
        "demand, after scaling by the inputs": balance.demand,
        "renewable power": balance.renewable,
        "net load": balance.net_load,
    }
    limits = {"generators' minimum": balance.generators_min, "generators' maximum": balance.generators_max}
    rows = [["demand in the case, before scaling", format(balance.case_demand, mw), ""]]
    rows += [[name, format(spread.mean, mw), format(spread.std, mw)] for name, spread in spreads.items()]
    rows += [[name, format(limit, mw), ""] for name, limit in limits.items()]
    printer.table("Totals, MW", ["", "mean", "std"], rows)
    trial, rounded = preview.trial, float(f"{preview.added_solves:.2g}")
    added = f", about {rounded:,.0f} more for its tails and precision,"
    if preview.stored_state:
        printer.line(f"{preview.case}, as filed: {preview.stored_state}")
    printer.line(f"Base case, with every input at its mean: {describe(preview.base_case)}")
    printer.line(f"{trial.samples - trial.failed} of {trial.samples} trial samples solved.")
    if preview.contingencies:
        printer.line(f"Contingencies: {preview.contingencies:,}, which take {preview.contingency_solves:,} solves.")
    solves = preview.solves + preview.contingency_solves
    size = f"{solves:,} solves{added * bool(preview.added_solves)} and {preview.outputs:,} outputs"
    most = f" If it uses its whole budget of solves: {_duration(preview.most_seconds)}." if preview.most_seconds else ""
    if preview.searched_flows:
        flows = float(f"{preview.searched_flows:.2g}")
        printer.line(f"Those have the least-cost schedule. The search for a safe one takes about {flows:,.0f} flows.")
    printer.line(f"The run has {size}, and takes about {_duration(preview.estimated_seconds)}.{most}")


def _duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:,.0f} min"
