"""The table of solvers, and what each can do."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from pkgutil import resolve_name

from asse_cli.problems.opf import PRICED, Problem
from asse_cli.problems.power_flow import PowerFlow
from asse_cli.problems.scale import on_own_base
from asse_cli.simd import LANES
from asse_cli.solvers.dark import WithDarkIslands
from asse_cli.solvers.interface import Solver
from asse_cli.solvers.markets import PLANT_POWERS
from asse_cli.solvers.pypower import flow
from asse_cli.solvers.pypower.case import unsupported

_STATE = ("pg", "qg", "vm", "va", "pf", "qf", "loading", "angle")
_TOTALS = ("loss", "cost", "curtailed", "shed", "total_cost", "unserved")


@dataclass(frozen=True)
class Backend:
    title: str
    solver: str  # its class, which is imported on use
    batch: int = 1  # scenarios that it solves at once
    bus_solves: int = 0  # scenarios × buses that it solves in about 50 ms
    holds_gil: bool = True
    compiled: bool = False  # its first solve loads machine code
    takes_anchors: bool = False  # it starts each scenario between solved ones
    takes_pairs: bool = False  # it is a `PairSolver`
    differentiates: Collection[str] = ()  # kinds of output
    needs_state: bool = True  # to differentiate: that of `Solutions`
    auditor: str | None = None
    unsupported: Callable[[Problem], str | None] = lambda problem: None  # why it cannot solve a problem

    def prepare(self, problem: Problem) -> Solver:
        def prepared(live: Problem) -> Solver:
            return resolve_name(self.solver)(on_own_base(live))

        assert not getattr(problem, "is_pending", False), "its schedule is yet to be made"
        may_be_dark = problem.dark_islands or problem.equipment_varies
        if may_be_dark and not isinstance(problem, PowerFlow):  # whose solvers see to that themselves
            return WithDarkIslands(problem, prepared)
        return prepared(problem)


BACKENDS = {
    "native": Backend(
        "The native solver",
        "asse_cli.solvers.native.backend:NativeSolver",
        batch=LANES,
        bus_solves=80_000,
        holds_gil=False,
        compiled=True,
        takes_anchors=True,
        differentiates=(*_STATE, *PRICED, *PLANT_POWERS, *_TOTALS),
        auditor="pypower",
    ),
    "pypower": Backend("PYPOWER", "asse_cli.solvers.pypower.backend:PypowerSolver", unsupported=unsupported),
}
FLOW_BACKENDS = {
    "native": Backend(
        "The native power flow",
        "asse_cli.solvers.flow.backend:FlowSolver",
        batch=2 * LANES,
        bus_solves=500_000,
        takes_pairs=True,
        holds_gil=False,
        compiled=True,
        differentiates=(*_STATE, *PLANT_POWERS, "loss", "cost", "dark", "slack"),
        needs_state=False,
        auditor="pypower",
    ),
    "pypower": Backend("PYPOWER", "asse_cli.solvers.pypower.flow:PypowerFlow", unsupported=flow.unsupported),
}


def backend_for(name: str, problem: Problem) -> Backend:
    return (FLOW_BACKENDS if isinstance(problem, PowerFlow) else BACKENDS)[name]
