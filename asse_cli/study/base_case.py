"""One solve of a case as its file gives it."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from asse_cli.errors import InputError
from asse_cli.grid.labels import with_names
from asse_cli.grid.read import read_case
from asse_cli.problems.dark import de_energised, island_notes
from asse_cli.problems.opf import Injections, Objective, Problem
from asse_cli.problems.power_flow import PowerFlow
from asse_cli.problems.quantities import generation_cost, loss_mw
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.solutions import Solutions, SolveStatus
from asse_cli.solvers.backends import Backend
from asse_cli.solvers.interface import Solver
from asse_cli.study.case_result import CaseResult, FlowResult


def solve_case(case: str, objective: Objective, backend: Backend) -> CaseResult:
    try:
        network = read_case(case)
    except InputError as error:
        return CaseResult(case, "error", reason=str(error))
    problem = de_energised(Problem(network, objective, Injections.none(network)))
    try:
        if objective == "cost" and network.generators.p_costs is None:
            raise InputError(f"{case} has no costs to minimise. Use --objective loss, or add a gencost matrix.")
        result = describe_solve(case, problem, lambda: backend.prepare(problem))
        return replace(result, notes=tuple(island_notes(problem)))
    except InputError as error:
        return CaseResult(case, "error", len(network.buses), _load_mw(problem), reason=str(error))


def flow_of_case(case: str, q_limits: bool, backend: Backend) -> FlowResult:
    try:
        problem = PowerFlow.as_filed(read_case(case), q_limits)
        result, solutions = _solved(case, problem, lambda: backend.prepare(problem))
    except InputError as error:
        return FlowResult(case, "error", reason=str(error))
    live = solutions.vm[~np.isnan(solutions.vm)].tolist()
    described = vars(replace(result, notes=tuple(island_notes(problem))))
    return FlowResult(**described, vm_min=min(live, default=None), vm_max=max(live, default=None))


def describe_solve(case: str, problem: Problem, prepare: Callable[[], Solver]) -> CaseResult:
    """Solve the base case, with every input at its mean."""
    return _solved(case, problem, prepare)[0]


def _solved(case: str, problem: Problem, prepare: Callable[[], Solver]) -> tuple[CaseResult, Solutions]:
    started = time.perf_counter()
    solutions = prepare().solve(Scenarios.of(problem.injections.typical_mw[None]))
    seconds = time.perf_counter() - started
    failure, totals = solutions.failures[0], (generation_cost(problem, solutions), loss_mw(problem, solutions))
    cost, loss = (None if failure or np.isnan(total[0]) else float(total[0]) for total in totals)
    status, iterations = SolveStatus(solutions.status[0]).label, int(solutions.iterations[0])
    buses, reason = len(problem.network.buses), with_names(failure.reason, problem.network) if failure else None
    return CaseResult(case, status, buses, _load_mw(problem), cost, loss, iterations, seconds, reason), solutions


def _load_mw(problem: Problem) -> float:
    injections = problem.injections
    above_case = -(injections.p @ (injections.typical_mw * injections.is_load)).sum()
    return round(float(problem.network.buses.pd_mw.sum() + above_case), 9)
