"""The solvers with which schedules are made and tried, each prepared once for all the steps of a study."""

from dataclasses import fields, replace
from functools import cached_property

from asse_cli.arrays import Floats
from asse_cli.problems.opf import Problem
from asse_cli.problems.power_flow import PowerFlow
from asse_cli.problems.scale import on_own_base
from asse_cli.problems.schedule import Schedule
from asse_cli.problems.solutions import Solutions
from asse_cli.solvers.backends import BACKENDS
from asse_cli.solvers.flow.backend import FlowSolver
from asse_cli.solvers.interface import Solver
from asse_cli.solvers.native.tightened import TightenedOpf
from asse_cli.study.operation.exposure import Monitor, Security


class Scheduler:
    """The problem's own schedule gives only the shares of the imbalance."""

    def __init__(self, problem: PowerFlow, security: Security | None = None) -> None:
        self.problem, self.monitor = problem, Monitor(problem, security)
        self.foresight = Problem(**{each.name: getattr(problem, each.name) for each in fields(Problem)})
        self.opf = replace(self.foresight, may_fail=None, dark_islands=())  # a schedule is made for the intact grid

    @cached_property
    def least_cost(self) -> Solver:
        return BACKENDS["native"].prepare(self.opf)

    @cached_property
    def with_foresight(self) -> Solver:
        is_same = self.foresight.may_fail is None and not self.foresight.dark_islands
        return self.least_cost if is_same else BACKENDS["native"].prepare(self.foresight)

    @cached_property
    def tightened(self) -> TightenedOpf:
        return TightenedOpf(self.opf)

    def schedule_of(self, solution: Solutions, mw: Floats) -> Schedule:
        return Schedule.of_solutions(self.problem.network, solution, self.problem.schedule.share[0], mw[None])

    def flows_under(self, schedule: Schedule) -> FlowSolver:
        return self._flows.rescheduled(schedule)

    @cached_property
    def _flows(self) -> FlowSolver:
        return FlowSolver(on_own_base(self.monitor.problem))
