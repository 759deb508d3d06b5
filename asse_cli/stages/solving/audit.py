"""Have PYPOWER solve a few of the native solver's samples again."""

import pyarrow as pa

from asse_cli.arrays import Floats
from asse_cli.problems.solutions import Failure
from asse_cli.report.summary import Audit
from asse_cli.solvers.audit import compare, reason_to_skip, rows_to_audit
from asse_cli.solvers.pypower.backend import ConversionFault
from asse_cli.stages.solving.solves import SolveTask, solve_missing
from asse_cli.stages.state.run import Run

NOTHING = "Nothing could be audited, so no second solver confirms these results. "


def audit(run: Run, mw: Floats, outcomes: pa.Table) -> Audit:
    """`outcomes` has the `status` and `objective` of each row of `mw`."""
    solver, problem = run.config.solver, run.study.problem
    if solver.backend == "pypower":
        return Audit(note="No audit: PYPOWER is the solver.")
    if not solver.audit:
        return Audit(note="No audit: solver.audit is 0.")
    if reason := reason_to_skip(problem):
        return Audit(checked_nothing=True, note=f"{NOTHING}The audit was skipped: {reason.removesuffix('.')}.")
    status, objective = outcomes["status"].to_numpy(), outcomes["objective"].to_numpy()
    rows = rows_to_audit(status, solver.audit)
    try:
        again = solve_missing(run, SolveTask.of(run.study, "pypower"), mw[rows], "audit")
    except ConversionFault as fault:
        note = (
            f"Nothing could be audited, because of a fault in asse: {fault}. Please report it. "
            "To run without an audit, set `solver.audit: 0`."
        )
        return Audit(checked_nothing=True, failed=True, note=note)
    theirs = again.take(["status", "objective"])
    failures = [Failure(**row) if row["cause"] else None for row in again.take(["cause", "reason"]).to_pylist()]
    found = compare(
        problem, status[rows], objective[rows], theirs["status"].to_numpy(), theirs["objective"].to_numpy(), failures
    )
    return Audit(
        samples=found.samples,
        max_difference=found.largest_difference,
        disagrees=found.disagrees,
        checked_nothing=found.checked_nothing,
        note=f"{NOTHING * found.checked_nothing}Audit: {found.note}.",
    )
