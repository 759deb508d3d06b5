"""Lay a program out as the linked tables that the kernels walk."""

from itertools import combinations_with_replacement

import numpy as np

from asse_cli.arrays import Ints
from asse_cli.solvers.native import rows
from asse_cli.solvers.native.pattern import Pattern
from asse_cli.solvers.native.program import Program
from asse_cli.solvers.native.tables import LANES_BYTES, Table

VARIABLE, EQUATION = 0, 1  # the two rows, and the two columns, of a block
PROGRESS = tuple(rows.Progress.__annotations__)


def pattern_of(program: Program) -> Pattern:
    count, ends = len(program.circuit), program.circuit.ends
    buses = np.arange(count)
    coupled = [pair for unit in program.units for pair in combinations_with_replacement(unit.supplies, 2)]
    edges = [np.array([buses, count + buses]), program.partners[np.array(coupled, np.int64).reshape(-1, 2).T]]
    edges += [np.array([near + ends.near, far + ends.far]) for near in (0, count) for far in (0, count)]
    readings, metered = np.arange(program.first_reading, program.first_unit), _metered_ends(program)
    edges += [readings.reshape(2, -1)]
    edges += [np.array([readings, np.tile(k + at[metered], 2)]) for at in (ends.near, ends.far) for k in (0, count)]
    first, second = np.hstack(edges)

    # A fixed angle is no partner for its P balance, whose own diagonal is large only once the others have added to it.
    of_buses = np.concatenate([2 * buses + 2 * count * program.circuit.is_reference, 2 * buses + 1])
    of_relations = np.full(program.first_reading - 2 * count, -1)
    # Readings follow both their buses: any sooner, they would square the admittance after all.
    last = of_buses.reshape(2, -1).max(axis=0)
    of_readings = np.maximum(last[ends.near[metered]], last[ends.far[metered]])
    turns = np.concatenate([of_buses, of_relations, of_readings, of_readings])
    return Pattern.of(first, second, np.argsort(turns, kind="stable"))


def _metered_ends(program: Program) -> Ints:
    return program.circuit.limits.end[program.circuit.metered]


class Layout:
    """The tables for one thread. It owns their memory, so `work` is valid only while the layout lives."""

    def __init__(self, program: Program, pattern: Pattern) -> None:
        self._program, self._pattern = program, pattern
        self._places = {VARIABLE: 2 * pattern.place, EQUATION: 2 * pattern.place[program.partners] + 1}
        self.variables = Table(rows.Variable, len(program.movable), movable=program.movable)
        self.equations = Table(rows.Equation, len(program.demand), demand=program.demand)
        self.limits = Table(rows.Limit, program.limit_count)
        self.blocks = Table(rows.Block, len(pattern.row))
        self._lay_out_limits()
        self._lay_out_buses()
        self._lay_out_ends()
        self._lay_out_units()
        self._lay_out_elimination()
        self.steps = np.concatenate(  # links to the step of each entry of the state
            [self.variables.each("step"), self.equations.each("step")]
            + [self.limits.each(name) for name in ("slack_step", "price_step")]
        )
        progress = Table(rows.Progress, 1)
        self.work = rows.Workspace(
            variables=self.variables,
            equations=self.equations,
            limits=self.limits,
            bounds=self._bounds,
            excesses=self._excesses,
            buses=self._buses,
            ends=self._ends,
            meters=self._meters,
            units=self.units,
            blocks=self.blocks,
            nodes=self._nodes,
            nodes_backwards=self._nodes_backwards,
            progress=progress,
            parameters=self._parameter_slots(),
            state=slots(
                self.variables.each("value"),
                self.equations.each("price"),
                self.limits.each("slack"),
                self.limits.each("price"),
                *(progress.each(name) for name in PROGRESS),
            ),
            loss_weight=program.loss_weight,
        )

    def entry(self, row_kind: int, row_node: Ints, column_kind: int, column_node: Ints) -> Ints:
        """Links to entries of the Newton matrix. It is symmetric, and only its lower triangle is stored."""
        row, column = self._places[row_kind][row_node], self._places[column_kind][column_node]
        row, column = np.maximum(row, column), np.minimum(row, column)
        return self.blocks.at(self._pattern.block(row // 2, column // 2)) + LANES_BYTES * (2 * (row % 2) + column % 2)

    def _lay_out_limits(self) -> None:
        bounds, at_ends, soft = self._program.bounds, self._program.circuit.limits, self._program.soft_limits
        of_bounds, of_ends, own = np.split(self.limits.each(), np.cumsum([len(bounds.variable), len(at_ends.end)]))
        self._bounds = Table(rows.Bound, len(of_bounds), limit=of_bounds, variable=self.variables.at(bounds.variable))
        self._bounds.fill(sign=bounds.sign, level=bounds.level)
        metered = self._program.circuit.metered
        self._lay_out_meters(of_ends[metered])
        k = np.delete(np.arange(len(of_ends)), metered)
        self._end_limits = Table(rows.BranchLimit, len(k), limit=of_ends[k])
        self._end_limits.fill(per_flow=at_ends.per_flow[k], per_angle=at_ends.per_angle[k], level=at_ends.level[k])
        self._excesses = Table(rows.Excess, len(soft), limit=self.limits.at(soft), own=own)

    def _lay_out_meters(self, limits: Ints) -> None:
        program, metered = self._program, self._program.circuit.metered
        nodes, at_ends = np.arange(program.first_reading, program.first_unit), program.circuit.limits
        self._readings = Table(rows.Reading, len(nodes), entry=self.entry(EQUATION, nodes, VARIABLE, nodes))
        self._readings.fill(variable=self.variables.at(nodes), equation=self.equations.at(nodes))
        (p, q), (p_node, q_node) = self._readings.each().reshape(2, -1), nodes.reshape(2, -1)
        self._meters = Table(rows.Meter, len(p), p=p, q=q, p_q=self.entry(VARIABLE, p_node, VARIABLE, q_node))
        self._meters.fill(limit=limits, per_flow=at_ends.per_flow[metered], level=at_ends.level[metered])

    def _lay_out_buses(self) -> None:
        """After the buses comes a copy of each meter's, which has the readings' equations in place of the balances."""
        program, network, circuit = self._program, self._program.network, self._program.circuit
        count, copied = len(circuit), circuit.ends.near[_metered_ends(program)]
        bus = np.concatenate([np.arange(count), copied])
        readings = np.arange(program.first_reading, program.first_unit)
        self._balances = np.hstack([np.arange(2 * count).reshape(2, -1), readings.reshape(2, -1)])
        self._buses = Table(
            rows.Bus,
            len(bus),
            angle=self.variables.at(bus),
            voltage=self.variables.at(count + bus),
            p=self.equations.at(self._balances[0]),
            q=self.equations.at(self._balances[1]),
            g_shunt=np.pad(network.buses.gs_mw[circuit.buses], (0, len(copied))) / network.base_mva,
            b_shunt=np.pad(network.buses.bs_mvar[circuit.buses], (0, len(copied))) / network.base_mva,
            angle_voltage=self.entry(VARIABLE, bus, VARIABLE, count + bus),
            **self._jacobian_entries(np.arange(len(bus)), bus),
        )

    def _lay_out_ends(self) -> None:
        """After the ends comes a copy of each meter's, at the copy of its bus."""
        circuit, copied = self._program.circuit, _metered_ends(self._program)
        ends, count = circuit.ends, len(circuit)
        end = np.concatenate([np.arange(len(ends.near)), copied])
        near, far, balanced = ends.near[end], ends.far[end], np.concatenate([ends.near, count + np.arange(len(copied))])
        self._ends = Table(
            rows.End,
            len(end),
            near=self._buses.at(balanced),
            far=self._buses.at(far),
            g_near=ends.y_near[end].real,
            b_near=ends.y_near[end].imag,
            g_far=ends.y_far[end].real,
            b_far=ends.y_far[end].imag,
            limits=self._end_limits.runs(np.bincount(np.delete(circuit.limits.end, circuit.metered), None, len(end))),
            angle_angle=self.entry(VARIABLE, near, VARIABLE, far),
            angle_voltage=self.entry(VARIABLE, near, VARIABLE, count + far),
            voltage_angle=self.entry(VARIABLE, count + near, VARIABLE, far),
            voltage_voltage=self.entry(VARIABLE, count + near, VARIABLE, count + far),
            **self._jacobian_entries(balanced, far),
        )

    def _jacobian_entries(self, balanced: Ints, moved: Ints) -> dict[str, Ints]:
        count, (p, q) = len(self._program.circuit), self._balances[:, balanced]
        return {
            "p_angle": self.entry(EQUATION, p, VARIABLE, moved),
            "p_voltage": self.entry(EQUATION, p, VARIABLE, count + moved),
            "q_angle": self.entry(EQUATION, q, VARIABLE, moved),
            "q_voltage": self.entry(EQUATION, q, VARIABLE, count + moved),
        }

    def _lay_out_units(self) -> None:
        units = self._program.units
        sizes = np.array([len(unit.supplies) for unit in units], np.int64)
        keys = [(index, equation) for index, unit in enumerate(units) for equation in unit.supplies]
        self._term_of = {key: term for term, key in enumerate(keys)}
        equation = np.array([equation for _, equation in keys], np.int64)
        self._terms = Table(rows.Term, len(keys), equation=self.equations.at(equation))
        self._terms.fill(coefficient=[coefficient for unit in units for coefficient in unit.supplies.values()])

        runs = map(range, np.cumsum(sizes) - sizes, np.cumsum(sizes))
        pairs = [pair for run in runs for pair in combinations_with_replacement(run, 2)]
        first, second = np.array(pairs, np.int64).reshape(-1, 2).T
        self._couplings = Table(rows.Coupling, len(pairs), first=self._terms.at(first), second=self._terms.at(second))
        self._couplings.fill(entry=self.entry(EQUATION, equation[first], EQUATION, equation[second]))

        coefficients = [coefficient for unit in units for coefficient in unit.marginal_cost[:0:-1]]
        self._coefficients = Table(rows.Number, len(coefficients), value=coefficients)
        self.units = Table(
            rows.Unit,
            len(units),
            variable=self.variables.each()[self._program.first_unit :],
            price=[unit.marginal_cost[0] for unit in units],
            polynomial=self._coefficients.runs([len(unit.marginal_cost) - 1 for unit in units]),
            terms=self._terms.runs(sizes),
            couplings=self._couplings.runs(sizes * (sizes + 1) // 2),
        )

    def _lay_out_elimination(self) -> None:
        """Each link updates its later node's column with the blocks from its own down to the foot of its column."""
        pattern, partners = self._pattern, self._program.partners
        heights = np.bincount(pattern.column)
        links = np.flatnonzero(pattern.row != pattern.column)
        counts = np.cumsum(heights)[pattern.column[links]] - links
        sources = np.arange(counts.sum()) + np.repeat(links - (np.cumsum(counts) - counts), counts)
        targets = pattern.block(pattern.row[sources], np.repeat(pattern.row[links], counts))
        self._updates = Table(rows.Update, len(sources), source=self.blocks.at(sources), target=self.blocks.at(targets))

        later = pattern.order[pattern.row[links]]
        self._links = Table(rows.Link, len(links), block=self.blocks.at(links), updates=self._updates.runs(counts))
        self._links.fill(variable=self.variables.at(later), equation=self.equations.at(partners[later]))
        nodes = {
            "variable": self.variables.at(pattern.order),
            "equation": self.equations.at(partners[pattern.order]),
            "diagonal": self.blocks.at(np.cumsum(heights) - heights),
            "links": self._links.runs(heights - 1),
        }
        self._nodes = Table(rows.Node, len(heights), **nodes)
        self._nodes_backwards = Table(rows.Node, len(heights), **{name: field[::-1] for name, field in nodes.items()})

    def _parameter_slots(self) -> Table[rows.Slot]:
        parameters = self._program.parameters
        keys = zip(parameters.share_units[parameters.term_share], parameters.term_equation, strict=True)
        return slots(
            self.equations.at(parameters.equations, "demand"),
            self._terms.at([self._term_of[key] for key in keys], "coefficient"),
            self.units.at(parameters.share_units, "price"),
        )


def slots(*fields: Ints) -> Table[rows.Slot]:
    """A slot for each of these links to fields."""
    first = np.concatenate(fields)
    return Table(rows.Slot, len(first), lanes=np.column_stack([first, first + LANES_BYTES]))
