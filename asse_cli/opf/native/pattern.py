"""The order in which nodes are eliminated, and the blocks that the factorisation then fills."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import splu

from asse_cli.arrays import Bools, Ints


@dataclass(frozen=True)
class Pattern:
    """Blocks of the lower triangle, column by column. The diagonal comes first. Indices are places in `order`."""

    order: Ints  # the nodes, as they are eliminated
    place: Ints  # each node's place in that order
    row: Ints  # of each block
    column: Ints

    @classmethod
    def of(cls, first: Ints, second: Ints, is_last: Bools) -> Self:
        """For a graph with these edges. The nodes marked in `is_last` are eliminated after all others."""
        count = len(is_last)
        order = np.lexsort((_minimum_degree_places(first, second, count), is_last))
        place = np.argsort(order)
        below: list[set[int]] = [set() for _ in range(count)]
        for column, row in np.sort([place[first], place[second]], axis=0).T.tolist():
            below[column].add(row)
        rows = []
        for column in range(count):
            later = sorted(below[column] - {column})
            rows.append([column, *later])
            if later:
                below[later[0]].update(later)
        return cls(order, place, np.concatenate(rows), np.repeat(np.arange(count), [len(r) for r in rows]))

    def block(self, row: Ints, column: Ints) -> Ints:
        """The index of each block, given row ≥ column."""
        count = len(self.order)
        return np.searchsorted(self.column * count + self.row, column * count + row)


def _minimum_degree_places(first: Ints, second: Ints, count: int) -> Ints:
    """SciPy gives this ordering only with a factorisation, so factorise a dominant matrix of the same pattern."""
    edges = coo_array((np.ones(len(first)), (first, second)), shape=(count, count))
    matrix = edges + edges.T + diags_array(np.full(count, 2.0 * len(first) + 1.0))
    return splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}).perm_c
