"""Solve case files as they are, with no uncertainty."""

from collections.abc import Iterable, Iterator
from typing import Literal

from asse_cli.api.opening import AnyPath
from asse_cli.config.backends import BackendName
from asse_cli.pipeline.environment import announcing_compilation
from asse_cli.study.case_result import CaseResult, FlowResult


def solve_cases(
    cases: Iterable[AnyPath], objective: Literal["cost", "loss"] = "cost", backend: BackendName = "native"
) -> Iterator[CaseResult]:
    """Solve each case file, or built-in case, in turn. One that fails is a result, not an exception."""
    from asse_cli.solvers.backends import BACKENDS
    from asse_cli.study.base_case import solve_case

    with announcing_compilation("the solver"):
        if BACKENDS[backend].compiled:  # load the compiled code, which is no part of any case's time
            solve_case("case9", objective, BACKENDS[backend])
        for case in map(str, cases):
            yield solve_case(case, objective, BACKENDS[backend])


def power_flows(
    cases: Iterable[AnyPath], q_limits: bool = True, backend: BackendName = "native"
) -> Iterator[FlowResult]:
    """The power flow of each case as it is filed, with its own slack. One that fails is a result, not an exception."""
    from asse_cli.solvers.backends import FLOW_BACKENDS
    from asse_cli.study.base_case import flow_of_case

    with announcing_compilation("the power flow"):
        if FLOW_BACKENDS[backend].compiled:
            flow_of_case("case9", q_limits, FLOW_BACKENDS[backend])
        for case in map(str, cases):
            yield flow_of_case(case, q_limits, FLOW_BACKENDS[backend])
