"""Lay out one thread's tables."""

from functools import partial

import numpy as np

from asse_cli.arrays import Ints
from asse_cli.problems.opf import Problem
from asse_cli.simd.slots import Cell, slots_of
from asse_cli.simd.tables import NUMBER_BYTES, RowTable
from asse_cli.solvers.flow import rows
from asse_cli.solvers.flow.configurations import FIELDS
from asse_cli.solvers.flow.pattern import FlowPattern

TOLERANCE = 1e-9  # p.u., on the Euclidean norm of the mismatches
OWN_ROUNDING, SHARED_ROUNDING = 1e-14, 4e-16  # of a bus's admittance and of all buses': more, next to a breaker


class FlowTables:
    """It owns their memory, so `work` and the slots are valid only while this object lives."""

    def __init__(self, problem: Problem, pattern: FlowPattern, width: int) -> None:
        self._width, self._table, self._slots = width, partial(RowTable, width), partial(slots_of, width)
        self._problem, self._pattern, self.base_mva = problem, pattern, problem.network.base_mva
        self.buses, self.progress = self._table(rows.FlowBus, len(pattern.order)), self._table(rows.FlowProgress, 1)
        self.backwards = self._table(rows.FactorPlace, len(pattern.order), bus=self.buses.each()[::-1])
        self._lay_out_buses()
        self._lay_out_links()
        self._lay_out_sources()
        self._lay_out_inputs()
        links = {"bus": self._of_buses, "source": self.sources.each, "control": self.controls.each}
        links |= {"regulator": self.regulators.each, "progress": self.progress.each}
        self.configuration = self._slots(*(links[table](field) for table, field in FIELDS))
        voltages = [self._of_buses("voltage"), self._of_buses("angle")]
        state = [*voltages, self.controls.each("q"), self.controls.each("side")]
        powers = [self.sources.each("p_result"), self.sources.each("q_result"), self.progress.each("slack")]
        ending = [self.progress.each("iterations"), self.progress.each("outcome")]
        self.state, self.final_state = self._slots(*state), self._slots(*state, *ending)
        self.results = self._slots(*voltages, *powers, *ending)
        self.mismatches = self._slots(self._of_buses("p_mismatch"), self._of_buses("q_mismatch"))
        self.changes = self._slots(self._of_buses("voltage_step"), self._of_buses("angle_step"), *powers)
        self.work = rows.FlowWorkspace._make(getattr(self, name) for name in rows.FlowWorkspace._fields)

    def _of_buses(self, field: str | None = None) -> Ints:
        """Links, in the case's order."""
        return self.buses.at(self._pattern.place, field)

    def _lay_out_buses(self) -> None:
        buses, pattern = self._problem.network.buses, self._pattern
        admittance = np.bincount(pattern.ends.ravel(), abs(pattern.y_far).ravel(), len(buses))[pattern.order]
        tolerance = TOLERANCE + OWN_ROUNDING * admittance + SHARED_ROUNDING * np.linalg.norm(admittance)
        powers = {"p_case": buses.pd_mw, "q_case": buses.qd_mvar, "g_shunt": buses.gs_mw, "b_shunt": buses.bs_mvar}
        self.buses.fill(per_tolerance=1 / tolerance)
        self.buses.fill(**{name: values[pattern.order] / self.base_mva for name, values in powers.items()})

    def _lay_out_links(self) -> None:
        pattern, count, in_service = self._pattern, len(self._pattern.order), self._problem.network.branches.in_service
        places = pattern.place[pattern.ends]
        link = pattern.link(places)
        order = np.argsort(link, kind="stable")
        near = places.argmin(axis=0)[order], order
        far = 1 - near[0], order
        self.branches = self._table(rows.Branch, len(order))
        self.branches.fill(near=self.buses.at(places[near]), far=self.buses.at(places[far]))
        admittances = {"near": pattern.y_near[near], "near_far": pattern.y_far[near]}
        for name, y in (admittances | {"far": pattern.y_near[far], "far_near": pattern.y_far[far]}).items():
            self.branches.fill(**{f"g_{name}": y.real, f"b_{name}": y.imag})
        self._unused = self._table(Cell, 1)
        states = np.full(len(in_service), self._unused.first)
        states[np.flatnonzero(in_service)[order]] = self.branches.each("is_on")
        self.branch_states = self._slots(states)

        self.links = self._table(rows.FactorLink, len(pattern.later), bus=self.buses.at(pattern.later))
        self.links.fill(branches=self.branches.runs(np.bincount(link, minlength=len(pattern.later))))
        of_buses = self.links.runs(np.bincount(pattern.earlier, minlength=count))
        by_later = np.argsort(pattern.later, kind="stable")
        origin = pattern.earlier[by_later]
        later = np.column_stack([self.links.at(by_later + 1), of_buses[origin, 1]])
        self.updates = self._table(
            rows.FactorUpdate, len(origin), link=self.links.at(by_later), later=later, origin=self.buses.at(origin)
        )
        self.buses.fill(links=of_buses, updates=self.updates.runs(np.bincount(pattern.later, minlength=count)))

    def _lay_out_sources(self) -> None:
        pattern, buses = self._pattern, self._of_buses()
        self.sources = self._table(rows.Source, len(pattern.source_bus), bus=buses[pattern.source_bus])
        self.controls = self._table(rows.Control, len(pattern.control_bus), bus=buses[pattern.control_bus])
        row, column = places = pattern.place[[pattern.source_bus[pattern.regulator_source], pattern.regulator_bus]]
        link = pattern.link(places)
        block = np.where(row < column, self.links.at(link, "upper"), self.links.at(link, "lower"))
        self.regulators = self._table(
            rows.Regulator,
            len(row),
            source=self.sources.at(pattern.regulator_source),
            control=self.controls.at(pattern.regulator_control),
            entry=np.where(row == column, self.buses.at(row, "diagonal"), block)
            + 3 * self._width * NUMBER_BYTES,  # its last
        )

    def _lay_out_inputs(self) -> None:
        injections = self._problem.injections
        power = ((injections.p + 1j * injections.q) / self.base_mva).tocoo()
        self._mw = self._table(Cell, power.shape[1])
        self.inputs = self._slots(self._mw.each("value"))
        links = {"input": self._mw.at(power.col), "bus": self._of_buses()[power.row]}
        self.feeds = self._table(rows.Feed, power.nnz, p=power.data.real, q=power.data.imag, **links)
