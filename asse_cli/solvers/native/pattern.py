"""The blocks of the Newton matrix, with those that its factorisation fills."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from asse_cli.arrays import Ints


@dataclass(frozen=True)
class Pattern:
    """Blocks of the lower triangle, column by column. The diagonal comes first. Indices are places in `order`."""

    order: Ints  # the nodes, as they are eliminated
    place: Ints  # each node's place in that order
    row: Ints  # of each block
    column: Ints

    @classmethod
    def of(cls, first: Ints, second: Ints, order: Ints) -> Self:
        """For a graph with these edges. Eliminating a node joins its later neighbours to the first of them."""
        count = len(order)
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
