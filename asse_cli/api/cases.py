"""Solve case files as they are, with no uncertainty."""

from collections.abc import Iterable, Iterator
from typing import Literal

from asse_cli.api.opening import AnyPath, announcing_compilation
from asse_cli.report.case_result import CaseResult


def solve_cases(
    cases: Iterable[AnyPath],
    objective: Literal["cost", "loss"] = "cost",
    backend: Literal["native", "pypower"] = "native",
) -> Iterator[CaseResult]:
    """Solve each MATPOWER file, or built-in case, in turn. One that fails is a result, not an exception."""
    from asse_cli.stages.solving.single import solve_case

    with announcing_compilation("the solver"):
        if backend == "native":
            solve_case("case9", objective, backend)  # loads the compiled code, which is no part of any case's time
        for case in map(str, cases):
            yield solve_case(case, objective, backend)
