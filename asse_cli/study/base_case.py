"""One solve of a case as its file gives it."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from asse_cli.errors import InputError, counted
from asse_cli.grid.labels import mention, with_names
from asse_cli.grid.lacking import lacking
from asse_cli.grid.network import Network
from asse_cli.grid.read import read_case
from asse_cli.problems.dark import de_energised, island_notes
from asse_cli.problems.opf import Injections, Objective, Problem
from asse_cli.problems.quantities import generation_cost, loss_mw
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.solutions import Solutions, SolveStatus
from asse_cli.solvers.backends import Backend
from asse_cli.solvers.interface import Solver
from asse_cli.study.case_result import CaseResult, FlowResult
from asse_cli.study.stored_state import closest, compare, flow_as_filed, reading_notes, slack_notes


def solve_case(case: str, objective: Objective, backend: Backend) -> CaseResult:
    try:
        network = read_case(case)
    except InputError as error:
        return CaseResult(case, "error", reason=str(error))
    problem = de_energised(Problem(network, objective, Injections.none(network)))
    try:
        if needs := lacking(replace(network, name=case), objective == "cost"):
            raise InputError("\n".join(needs.values()).replace("`objective: loss`", "--objective loss"))
        result = describe_solve(case, problem, lambda: backend.prepare(problem))
        of_file = *reading_notes(network, closest(network)), *slack_notes(network)
        return replace(result, notes=(*of_file, *island_notes(problem)))
    except InputError as error:
        return CaseResult(case, "error", _buses(problem), _load_mw(problem), reason=str(error))


def flow_of_case(case: str, q_limits: bool, backend: Backend) -> FlowResult:
    try:
        network = read_case(case)
        problem, notes = flow_as_filed(network, q_limits)
        result, solutions = _solved(case, problem, lambda: backend.prepare(problem))
    except InputError as error:
        return FlowResult(case, "error", reason=str(error))
    if result.reason and q_limits and (beyond := _beyond_q_limits(network, backend)):
        result = replace(result, reason=beyond)
    live = solutions.vm[~np.isnan(solutions.vm) & ~network.buses.is_auxiliary].tolist()
    state = compare(network, solutions, q_limits)
    best = state if state and state.is_close else closest(network)
    other = [str(best)] if best and best.is_close and best is not state else []
    described = vars(replace(result, notes=(*reading_notes(network, best), *notes, *other, *island_notes(problem))))
    return FlowResult(**described, vm_min=min(live, default=None), vm_max=max(live, default=None), stored_state=state)


def _beyond_q_limits(network: Network, backend: Backend) -> str | None:
    """Why a flow has no solution within the limits on Q, if it has one without them."""
    problem, _ = flow_as_filed(network, q_limits=False)
    solutions, generators = backend.prepare(problem).solve(Scenarios.of(np.zeros((1, 0)))), problem.network.generators
    if solutions.failures[0]:
        return None
    qg, least, most = solutions.qg_mvar[0], generators.qmin_mvar, generators.qmax_mvar
    excess = np.where(generators.in_service, np.maximum(least - qg, qg - most), 0.0)
    if excess[row := int(excess.argmax())] <= 0:
        return None
    return (
        f"no power flow was found within the limits on Q. --no-q-limits solves it, with "
        f"{counted((excess > 0).sum(), 'generator')} beyond them: {mention(network, 'gen', row)} makes "
        f"{qg[row]:,.4g} MVAr, and its limit is {np.clip(qg[row], least[row], most[row]):z,.4g}"
    )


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
    buses, reason = _buses(problem), with_names(failure.reason, problem.network) if failure else None
    return CaseResult(case, status, buses, _load_mw(problem), cost, loss, iterations, seconds, reason), solutions


def _buses(problem: Problem) -> int:
    return int((~problem.network.buses.is_auxiliary).sum())


def _load_mw(problem: Problem) -> float:
    """That of a dark island counts, and that of an isolated bus does not."""
    buses, injections = problem.network.buses, problem.injections
    demand_mw = buses.pd_mw[buses.in_service].sum() + sum(buses.pd_mw[dark].sum() for dark in problem.dark_islands)
    above_case = -(injections.p @ (injections.typical_mw * injections.is_load)).sum()
    return round(float(demand_mw + above_case), 9)
