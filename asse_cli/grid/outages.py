"""The equipment that can be out, in one numbering: the generators, then the branches, then the DC lines."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from asse_cli.arrays import Bools, Ints
from asse_cli.errors import some
from asse_cli.grid.labels import NOUNS
from asse_cli.grid.network import PARTS, Network

MATRICES = ("gen", "branch", "dcline")


class Elements:
    def __init__(self, network: Network) -> None:
        self._parts = [getattr(network, PARTS[matrix]) for matrix in MATRICES]
        self._starts = np.cumsum([0, *map(len, self._parts)])

    def __len__(self) -> int:
        return int(self._starts[-1])

    @property
    def in_service(self) -> Bools:
        return np.concatenate([part.in_service for part in self._parts])

    def of(self, matrix: str, rows: Ints) -> Ints:
        return self._starts[MATRICES.index(matrix)] + rows

    def span(self, matrix: str) -> slice:
        return slice(*self._starts[MATRICES.index(matrix) :][:2].tolist())

    def place(self, element: int) -> tuple[str, int]:
        """Its matrix, and its row there from 0."""
        index = int(np.searchsorted(self._starts, element, "right")) - 1
        return MATRICES[index], int(element - self._starts[index])

    def name(self, element: int) -> str:
        """As tables have it, such as `branch_7`."""
        matrix, row = self.place(element)
        return f"{matrix}_{row + 1}"

    def listed(self, elements: Sequence[int]) -> str:
        """As messages have it, such as `generator 3, branch 7`."""
        return some([f"{NOUNS[matrix]} {row + 1}" for matrix, row in map(self.place, elements)])

    def flags(self, groups: Sequence[Ints]) -> csr_array:
        """(groups, elements)"""
        columns, starts = np.concatenate([np.zeros(0, np.int64), *groups]), np.cumsum([0, *map(len, groups)])
        return csr_array((np.ones(len(columns), bool), columns, starts), (len(groups), len(self)))

    def split(self, values: np.ndarray) -> list[np.ndarray]:
        """The columns of the generators, of the branches and of the DC lines."""
        return np.split(values, self._starts[1:-1], axis=-1)


def pieces_of_equipment(network: Network, matrix: str, rows: Ints) -> list[Ints]:
    """The rows of each piece. The windings of a three-winding transformer are one."""
    branches = network.branches
    if matrix != "branch" or len(np.unique(branches.element)) == len(branches):
        return list(rows[:, None])
    return [
        np.flatnonzero((branches.element == each) & branches.in_service) for each in np.unique(branches.element[rows])
    ]
