"""Lay a program out as the linked tables that the kernels walk."""

from collections.abc import Sequence
from functools import partial
from itertools import combinations_with_replacement

import numpy as np

from asse_cli.arrays import Ints
from asse_cli.simd.slots import Cell, Number, Slots, slots_of
from asse_cli.simd.tables import RowTable
from asse_cli.solvers.native import rows
from asse_cli.solvers.native.overrides import Override
from asse_cli.solvers.native.pattern import Pattern
from asse_cli.solvers.native.program import Program

VARIABLE, EQUATION = 0, 1  # the two rows, and the two columns, of a pair
TILE = 4  # the rows of a tile
PROGRESS = tuple(rows.Progress.__annotations__)


class KernelTables:
    """The tables for one thread. It owns their memory, so `work` is valid only while this object lives."""

    def __init__(self, program: Program, pattern: Pattern, width: int, overridden: Sequence[Override]) -> None:
        self._program, self._pattern, self.width = program, pattern, width
        self._table = partial(RowTable, width)
        self._places = {VARIABLE: 2 * pattern.place, EQUATION: 2 * pattern.place[program.partners] + 1}
        self.variables = self._table(rows.NlpVariable, len(program.movable), movable=program.movable)
        self.equations = self._table(rows.Equation, len(program.demand), demand=program.demand)
        self.limits = self._table(rows.Limit, program.limit_count, level=program.levels)
        self.entries = self._table(Cell, TILE**2 * len(pattern.row))
        self._lay_out_limits()
        self._lay_out_buses()
        self._lay_out_ends()
        self._lay_out_units()
        self._lay_out_elimination()
        self.parameters = self.slots(*(getattr(self, own.table).at(own.rows, own.field) for own in overridden))
        of_limits = map(self.limits.each, ("slack_step", "dual_step"))  # `steps` links to each state entry's step
        self.steps = np.concatenate([self.variables.each("step"), self.equations.each("step"), *of_limits])
        self.progress, self.loss_weight = self._table(rows.Progress, 1), program.loss_weight
        x, duals = self.variables.each("value"), self.equations.each("dual")
        of_limits = map(self.limits.each, ("slack", "dual"))
        self.state = self.slots(x, duals, *of_limits, *map(self.progress.each, PROGRESS))
        self.progress_slots = self.slots(*map(self.progress.each, PROGRESS))
        self.work = rows.Workspace._make(getattr(self, name) for name in rows.Workspace._fields)

    def entry(self, row_kind: int, row_index: Ints, column_kind: int, column_index: Ints) -> Ints:
        """Links to entries of the KKT matrix. It is symmetric, and only its lower triangle is stored."""
        row, column = self._places[row_kind][row_index], self._places[column_kind][column_index]
        row, column = np.maximum(row, column), np.minimum(row, column)
        tile = self._pattern.tile(row // TILE, column // TILE)
        return self.entries.at((tile * TILE + column % TILE) * TILE + row % TILE)

    def slots(self, *fields: Ints) -> Slots:
        return slots_of(self.width, *fields)

    def _lay_out_limits(self) -> None:
        bounds, at_ends, soft = self._program.bounds, self._program.circuit.limits, self._program.soft_limits
        of_bounds, of_ends, own = np.split(self.limits.each(), np.cumsum([len(bounds.variable), len(at_ends.end)]))
        self.bounds = self._table(
            rows.Bound, len(of_bounds), limit=of_bounds, variable=self.variables.at(bounds.variable)
        )
        self.bounds.fill(sign=bounds.sign)
        stiff = self._program.circuit.stiff
        self._lay_out_stiff_ratings(of_ends[stiff])
        k = np.delete(np.arange(len(of_ends)), stiff)
        self.branch_limits = self._table(rows.BranchLimit, len(k), limit=of_ends[k])
        self.branch_limits.fill(per_flow=at_ends.per_flow[k], per_angle=at_ends.per_angle[k])
        count, ends = len(self._program.circuit), self._program.circuit.ends
        near, far, at = ends.near[at_ends.end[k]], ends.far[at_ends.end[k]], self.variables.at
        self.branch_limits.fill(near_angle=at(near), near_voltage=at(count + near))
        self.branch_limits.fill(far_angle=at(far), far_voltage=at(count + far))
        self.limits.rows["elastic"][soft] = np.column_stack([own, own + self.limits.rows.itemsize])

    def _lay_out_stiff_ratings(self, limits: Ints) -> None:
        program, stiff = self._program, self._program.circuit.stiff
        nodes, at_ends = program.flows, program.circuit.limits
        self._flows = self._table(rows.FlowVariable, len(nodes), entry=self.entry(EQUATION, nodes, VARIABLE, nodes))
        self._flows.fill(variable=self.variables.at(nodes), equation=self.equations.at(nodes))
        (p, q), (p_node, q_node) = self._flows.each().reshape(2, -1), nodes.reshape(2, -1)
        p_q = self.entry(VARIABLE, p_node, VARIABLE, q_node)
        self.stiff_ratings = self._table(rows.StiffRating, len(p), p=p, q=q, p_q=p_q)
        self.stiff_ratings.fill(limit=limits, per_flow=at_ends.per_flow[stiff])

    def _lay_out_buses(self) -> None:
        """After the buses comes a copy of each stiff rating's, with its flows' equations in place of the balances."""
        program, network, circuit = self._program, self._program.network, self._program.circuit
        count, copied = len(circuit), circuit.ends.near[circuit.stiff_ends]
        bus = np.concatenate([np.arange(count), copied])
        self._balances = np.hstack([np.arange(2 * count).reshape(2, -1), program.flows.reshape(2, -1)])
        self.buses = self._table(
            rows.Bus,
            len(bus),
            angle=self.variables.at(bus),
            voltage=self.variables.at(count + bus),
            p=self.equations.at(self._balances[0]),
            q=self.equations.at(self._balances[1]),
            g_shunt=np.pad(network.buses.gs_mw[circuit.buses], (0, len(copied))) / network.base_mva,
            b_shunt=np.pad(network.buses.bs_mvar[circuit.buses], (0, len(copied))) / network.base_mva,
            is_live=1.0,
            angle_voltage=self.entry(VARIABLE, bus, VARIABLE, count + bus),
            **self._jacobian_entries(np.arange(len(bus)), bus),
        )

    def _lay_out_ends(self) -> None:
        """After the ends comes a copy of each stiff rating's, at the copy of its bus."""
        circuit, copied = self._program.circuit, self._program.circuit.stiff_ends
        ends, count = circuit.ends, len(circuit)
        end = np.concatenate([np.arange(len(ends.near)), copied])
        near, far, balanced = ends.near[end], ends.far[end], np.concatenate([ends.near, count + np.arange(len(copied))])
        self.ends = self._table(
            rows.End,
            len(end),
            near=self.buses.at(balanced),
            far=self.buses.at(far),
            g_near=ends.y_near[end].real,
            b_near=ends.y_near[end].imag,
            g_far=ends.y_far[end].real,
            b_far=ends.y_far[end].imag,
            is_closed=1.0,
            limits=self.branch_limits.runs(np.bincount(np.delete(circuit.limits.end, circuit.stiff), None, len(end))),
            angle_angle=self.entry(VARIABLE, near, VARIABLE, far),
            angle_voltage=self.entry(VARIABLE, near, VARIABLE, count + far),
            voltage_angle=self.entry(VARIABLE, count + near, VARIABLE, far),
            voltage_voltage=self.entry(VARIABLE, count + near, VARIABLE, count + far),
            **self._jacobian_entries(balanced, far),
        )
        start, finish = self.variables.at([ends.near[ends.is_from], ends.far[ends.is_from]])
        self.spans = self._table(rows.Span, len(start), start=start, finish=finish)

    def _jacobian_entries(self, balanced: Ints, moved: Ints) -> dict[str, Ints]:
        count, (p, q) = len(self._program.circuit), self._balances[:, balanced]
        return {
            "p_angle": self.entry(EQUATION, p, VARIABLE, moved),
            "p_voltage": self.entry(EQUATION, p, VARIABLE, count + moved),
            "q_angle": self.entry(EQUATION, q, VARIABLE, moved),
            "q_voltage": self.entry(EQUATION, q, VARIABLE, count + moved),
        }

    def _lay_out_units(self) -> None:
        program, units, equation = self._program, self._program.units, self._program.terms.equation
        sizes = np.bincount(program.terms.unit, minlength=len(units))
        self.terms = self._table(rows.Term, len(equation), equation=self.equations.at(equation))
        self.terms.fill(coefficient=program.terms.coefficient)
        runs = map(range, np.cumsum(sizes) - sizes, np.cumsum(sizes))
        pairs = [pair for run in runs for pair in combinations_with_replacement(run, 2)]
        first, second = np.array(pairs, np.int64).reshape(-1, 2).T
        terms = self.terms.each()
        self._couplings = self._table(rows.Coupling, len(pairs), first=terms[first], second=terms[second])
        self._couplings.fill(entry=self.entry(EQUATION, equation[first], EQUATION, equation[second]))

        coefficients = [coefficient for unit in units for coefficient in unit.marginal_cost[:0:-1]]
        self._coefficients = self._table(Number, len(coefficients), value=coefficients)
        higher = program.marginal_costs[program.higher_powers]
        self.coefficients = self._table(Cell, len(higher), value=higher)
        self.units = self._table(
            rows.UnitRow,
            len(units),
            variable=self.variables.each()[self._program.first_unit :],
            linear_cost=program.marginal_costs[:, 0],
            polynomial=self.coefficients.runs([len(unit.marginal_cost) - 1 for unit in units]),
            terms=self.terms.runs(sizes),
            couplings=self._couplings.runs(sizes * (sizes + 1) // 2),
        )

    def _lay_out_elimination(self) -> None:
        """Each link updates its later node's column with the tiles from its own down to the foot of its column."""
        pattern, partners = self._pattern, self._program.partners
        count, is_link = len(pattern.nodes), pattern.row != pattern.column
        tiles = self.entries.at(TILE**2 * np.arange(len(pattern.row)))
        diagonals, row, column = tiles[~is_link], pattern.row[is_link], pattern.column[is_link]
        self.nodes = self._table(rows.Node, count, diagonal=diagonals, pivots=diagonals)
        for name, index in zip(("first", "second"), pattern.nodes.T, strict=True):
            self.nodes.rows[f"{name}_variable"] = self.variables.at(index)
            self.nodes.rows[f"{name}_equation"] = self.equations.at(partners[index])
        self.backwards = self._table(rows.Place, count, node=self.nodes.each()[::-1])

        self._links = self._table(rows.Link, len(row), tile=tiles[is_link], node=self.nodes.at(row))
        columns, by_row = self._links.runs(np.bincount(column, minlength=count)), np.argsort(row, kind="stable")
        below = np.column_stack([self._links.at(by_row), columns[column[by_row], 1]])
        self._updates = self._table(rows.Update, len(row), pivots=diagonals[column[by_row]], links=below)
        self.nodes.fill(links=columns, updates=self._updates.runs(np.bincount(row, minlength=count)))

        index = pattern.nodes.ravel()
        self.pairs = self._table(rows.Pair, len(index), variable=self.variables.at(index))
        self.pairs.fill(of_variable=self.entry(VARIABLE, index, VARIABLE, index))
        self.pairs.fill(of_equation=self.entry(EQUATION, partners[index], EQUATION, partners[index]))
