"""Have a second solver solve a few samples again."""

from dataclasses import replace

import numpy as np

from asse_cli.arrays import Ints
from asse_cli.problems.quantities import objective_value
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.solutions import SolveStatus
from asse_cli.solvers import flow_audit
from asse_cli.solvers.audit import NOTHING, compare, reason_to_skip, rows_to_audit
from asse_cli.solvers.audit_result import Audit
from asse_cli.solvers.pypower.backend import ConversionFault
from asse_cli.study.cache import CachedRows
from asse_cli.study.cached_solves import softened, solutions_in, solve_cached
from asse_cli.study.resources import Resources
from asse_cli.study.study import Study
from asse_cli.workers import Threads, worker_count

FEW_BUSES = 300  # samples × buses that PYPOWER solves before worker processes would make up for their start


def audit(study: Study, scenarios: Scenarios, solved: CachedRows, status: Ints, resources: Resources) -> Audit:
    problem, auditor, count = study.problem, study.backend.auditor, study.config.solver.audit
    if auditor is None:
        return Audit(note=f"No audit: {study.backend.title} is the solver.")
    if not count:
        return Audit(note="No audit: solver.audit is 0.")
    if problem.soft_limits:  # the second solver must then fail wherever they gave way
        status = np.where(softened(solved, problem), SolveStatus.INFEASIBLE, status)
        study = replace(study, problem=replace(problem, soft_limits=False))
    if reason := (flow_audit.reason_to_skip if study.config.flow else reason_to_skip)(study.problem):
        return Audit(checked_nothing=True, note=f"{NOTHING}The audit was skipped: {reason.removesuffix('.')}.")
    rows = rows_to_audit(status, count, scenarios.out)
    is_quick = study.config.flow or len(rows) * len(problem.network.buses) <= FEW_BUSES
    if is_quick or worker_count(study.config.solver.workers) == 1:
        resources = replace(resources, executor=lambda spec, holds_gil: Threads(1))
    try:
        again = solve_cached(study, auditor, scenarios[rows], "audit", resources)
        ours, theirs = (solutions_in(each, problem) for each in (solved[rows], again))
        if study.config.flow:
            return flow_audit.compare(ours, theirs)
        objectives = objective_value(problem, ours), objective_value(problem, theirs)
        return compare(problem, status[rows], objectives[0], theirs.status, objectives[1], theirs.failures)
    except ConversionFault as fault:
        note = (
            f"Nothing could be audited, because of a fault in asse: {fault}. Please report it. "
            "To run without an audit, set `solver.audit: 0`."
        )
        return Audit(checked_nothing=True, failed=True, note=note)
