"""The tiles of the KKT matrix, with those that its factorisation fills."""

from itertools import combinations

import numpy as np

from asse_cli.arrays import Ints
from asse_cli.solvers.native.program import Program
from asse_cli.solvers.ordering import with_fill


class Pattern:
    """Each tile's `row` and `column`, as places in `nodes`: the lower triangle by columns, diagonal first."""

    def __init__(self, program: Program) -> None:
        self.nodes = _nodes(program)
        self.place, count = np.argsort(self.nodes.ravel()), len(self.nodes)  # of each variable, two to a node
        self.row, self.column = with_fill(self.place[_edges(program)] // 2, count)
        self._keys = self.column * count + self.row

    def tile(self, row: Ints, column: Ints) -> Ints:
        """The index of each tile, given row ≥ column."""
        return np.searchsorted(self._keys, column * len(self.nodes) + row)


def _nodes(program: Program) -> Ints:
    """(nodes, 2): the variables in their order of elimination. Those of the relations between units come first."""
    count, ends, stiff = len(program.circuit), program.circuit.ends, program.circuit.stiff_ends
    buses, is_reference = np.arange(count), program.circuit.is_reference
    # A fixed angle is no partner for its P balance, whose own diagonal is large only once the others have added to it.
    of_buses = np.where(is_reference, [count + buses, buses], [buses, count + buses]).T
    turn = buses + count * is_reference
    # Flow variables follow both their buses. Eliminated any sooner, they would square the admittance.
    turns = np.concatenate([turn, np.maximum(turn[ends.near[stiff]], turn[ends.far[stiff]])])
    later = np.vstack([of_buses, program.flows.reshape(2, -1).T])[np.argsort(turns, kind="stable")]
    return np.vstack([np.arange(2 * count, program.first_flow).reshape(-1, 2), later])


def _edges(program: Program) -> Ints:
    """(2, edges): a variable of each of two nodes that the matrix couples."""
    ends, stiff = program.circuit.ends, program.circuit.stiff_ends
    coupled = [pair for unit in program.units for pair in combinations(unit.supplies, 2)]
    edges = [np.array([ends.near, ends.far])[:, ends.is_from], np.array(coupled, np.int64).reshape(-1, 2).T]
    return np.hstack(edges + [np.array([program.flows[: len(stiff)], at[stiff]]) for at in (ends.near, ends.far)])
