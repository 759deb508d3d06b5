"""The table of solvers, and what each can do."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from pkgutil import resolve_name

from asse_cli.problems.opf import Problem
from asse_cli.problems.scale import on_own_base
from asse_cli.simd import LANES
from asse_cli.solvers.dark import WithDarkIslands
from asse_cli.solvers.interface import Solver
from asse_cli.solvers.pypower.case import unsupported

_TOTALS = ("loss", "cost", "curtailed", "shed", "total_cost")


@dataclass(frozen=True)
class Backend:
    title: str
    solver: str  # its class, which is imported on use
    batch: int = 1  # scenarios that it solves at once
    bus_solves: int = 0  # scenarios × buses that it solves in about 50 ms
    holds_gil: bool = True
    compiled: bool = False  # its first solve loads machine code
    takes_anchors: bool = False  # it starts each scenario between solved ones
    differentiates: Collection[str] = ()  # kinds of output
    auditor: str | None = None
    unsupported: Callable[[Problem], str | None] = lambda problem: None  # why it cannot solve a problem

    def prepare(self, problem: Problem) -> Solver:
        def prepared(live: Problem) -> Solver:
            return resolve_name(self.solver)(on_own_base(live))

        return (
            WithDarkIslands(problem, prepared)
            if problem.dark_islands or problem.equipment_varies
            else prepared(problem)
        )


BACKENDS = {
    "native": Backend(
        "The native solver",
        "asse_cli.solvers.native.backend:NativeSolver",
        batch=LANES,
        bus_solves=80_000,
        holds_gil=False,
        compiled=True,
        takes_anchors=True,
        differentiates=("pg", "qg", "vm", "va", "pf", "qf", "loading", "lmp", "unserved", "angle", *_TOTALS),
        auditor="pypower",
    ),
    "pypower": Backend("PYPOWER", "asse_cli.solvers.pypower.backend:PypowerSolver", unsupported=unsupported),
}
