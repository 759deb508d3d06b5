"""One solve of a case as its file gives it."""

import time
from dataclasses import replace

import numpy as np

from asse_cli.errors import InputError
from asse_cli.grid.network import Network
from asse_cli.grid.read import read_case
from asse_cli.opf.measures import measure
from asse_cli.opf.outputs import Output
from asse_cli.opf.problem import Injections, Objective, Problem
from asse_cli.opf.solutions import Status
from asse_cli.report.case_result import CaseResult
from asse_cli.stages.solving import make_backend


def solve_case(case: str, objective: Objective, backend: str) -> CaseResult:
    result = CaseResult(case, "error")
    try:
        network = read_case(case)
        result = replace(result, buses=len(network.buses), load_mw=round(float(network.buses.pd_mw.sum()), 9))
        return _solved(result, network, objective, backend)
    except InputError as error:
        return replace(result, reason=str(error))


def _solved(result: CaseResult, network: Network, objective: Objective, backend: str) -> CaseResult:
    if objective == "cost" and network.generators.p_costs is None:
        raise InputError(f"{result.case} has no costs to minimise. Use --objective loss, or add a gencost matrix.")
    problem = Problem(network, objective, Injections.none(network))
    started = time.perf_counter()
    solutions = make_backend(backend, problem).solve(np.empty((1, 0)))
    seconds = time.perf_counter() - started
    totals = measure(problem, solutions, [Output("cost", "cost"), Output("loss", "loss")])[0]
    cost, loss_mw = (None if np.isnan(total) else float(total) for total in totals)
    failure = solutions.failures[0]
    return replace(
        result,
        status=Status(solutions.status[0]).label,
        cost=cost,
        loss_mw=loss_mw,
        iterations=int(solutions.iterations[0]),
        seconds=seconds,
        reason=failure.reason if failure else None,
    )
