"""The blocks of the KKT matrix, with those that its factorisation fills."""

from itertools import combinations_with_replacement

import numpy as np

from asse_cli.arrays import Ints
from asse_cli.solvers.native.program import Program


class Pattern:
    """Each block's `row` and `column`, as places in `order`: the lower triangle by columns, diagonal first."""

    def __init__(self, program: Program) -> None:
        """Symbolic factorisation: eliminating a node joins its later neighbours to the first of them."""
        edges, self.order = _graph(program)
        self.place, count = np.argsort(self.order), len(self.order)
        below: list[set[int]] = [set() for _ in range(count)]
        for column, row in np.sort(self.place[edges], axis=0).T.tolist():
            below[column].add(row)
        rows = []
        for column in range(count):
            later = sorted(below[column] - {column})
            rows.append([column, *later])
            if later:
                below[later[0]].update(later)
        self.row, self.column = np.concatenate(rows), np.repeat(np.arange(count), [len(r) for r in rows])

    def block(self, row: Ints, column: Ints) -> Ints:
        """The index of each block, given row ≥ column."""
        count = len(self.order)
        return np.searchsorted(self.column * count + self.row, column * count + row)


def _graph(program: Program) -> tuple[Ints, Ints]:
    """The pairs of nodes that the matrix couples (2, edges), and the nodes in their order of elimination."""
    count, ends = len(program.circuit), program.circuit.ends
    buses = np.arange(count)
    coupled = [pair for unit in program.units for pair in combinations_with_replacement(unit.supplies, 2)]
    edges = [np.array([buses, count + buses]), program.partners[np.array(coupled, np.int64).reshape(-1, 2).T]]
    edges += [np.array([near + ends.near, far + ends.far]) for near in (0, count) for far in (0, count)]
    flows, stiff = program.flows, program.circuit.stiff_ends
    edges += [flows.reshape(2, -1)]
    edges += [np.array([flows, np.tile(k + at[stiff], 2)]) for at in (ends.near, ends.far) for k in (0, count)]

    # A fixed angle is no partner for its P balance, whose own diagonal is large only once the others have added to it.
    of_buses = np.concatenate([2 * buses + 2 * count * program.circuit.is_reference, 2 * buses + 1])
    of_relations = np.full(program.first_flow - 2 * count, -1)
    # Flow variables follow both their buses. Eliminated any sooner, they would square the admittance.
    last = of_buses.reshape(2, -1).max(axis=0)
    of_flows = np.maximum(last[ends.near[stiff]], last[ends.far[stiff]])
    turns = np.concatenate([of_buses, of_relations, of_flows, of_flows])
    return np.hstack(edges), np.argsort(turns, kind="stable")
