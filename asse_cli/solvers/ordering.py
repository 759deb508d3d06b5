"""The order in which to eliminate a network's buses, and the pivots that this meets."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, diags_array, tril
from scipy.sparse.csgraph import depth_first_order
from scipy.sparse.linalg import splu

from asse_cli.arrays import Bools, Ints

LARGE_CONDUCTANCE, CONDUCTANCE_PER_SUSCEPTANCE = 1e2, 10.0  # p.u., and a ratio


def elimination_order(first: Ints, second: Ints, count: int) -> Ints:
    """Multiple minimum degree (Liu, 1985) for little fill, then a postorder of the elimination tree for the cache."""
    factors = _factors(np.ones(2 * len(first)), np.r_[first, second], np.r_[second, first], count, "MMD_AT_PLUS_A")
    below = tril(factors.L, k=-1, format="coo")
    parent = np.full(count, count)  # one extra node is the root of all the islands' elimination trees
    np.minimum.at(parent, below.col, below.row)
    tree = coo_array((np.ones(count), (parent, np.arange(count))), shape=(count + 1, count + 1))
    children_first = depth_first_order(tree.tocsr(), count, return_predecessors=False)[:0:-1]
    return np.argsort(factors.perm_c)[children_first]


def with_fill(edges: Ints, count: int) -> tuple[Ints, Ints]:
    """The rows and columns of a factor's lower triangle, by columns and diagonal first, for a graph's (2, edges).

    Symbolic factorisation: eliminating a node joins its later neighbours to the first of them.
    """
    below: list[set[int]] = [{column} for column in range(count)]
    for column, row in zip(*np.sort(edges, axis=0).tolist(), strict=True):
        below[column].add(row)
    rows, heights = [], []
    for column in range(count):
        own = sorted(below[column])
        if len(own) > 2:
            below[own[1]].update(own[2:])
        rows += own
        heights.append(len(own))
    return np.array(rows), np.repeat(np.arange(count), heights)


def resistive_buses(near: Ints, far: Ints, admittance: NDArray[np.complex128], count: int) -> Bools:
    """Which buses, eliminated in order, are held to the later ones by a small resistance with almost no reactance.

    That shows in the pivots of the matrix of series admittances, given here for both ends of each branch.
    """

    def is_resistive(y: NDArray[np.complex128]) -> Bools:
        return y.real > np.maximum(LARGE_CONDUCTANCE, CONDUCTANCE_PER_SUSCEPTANCE * abs(y.imag))

    if not is_resistive(admittance).any():
        return np.zeros(count, bool)
    factors = _factors(admittance, near, far, count, "NATURAL")
    return is_resistive(factors.U.diagonal()[factors.perm_c])


def _factors(weights: NDArray[Any], near: Ints, far: Ints, count: int, ordering: str) -> Any:
    """The LU factors of a graph's Laplacian plus the identity. SciPy gives its orderings only with a factorisation."""
    neighbours = coo_array((weights, (near, far)), shape=(count, count)).tocsr()
    matrix = (diags_array(neighbours.sum(axis=1) + 1.0) - neighbours).tocsc()
    return splu(matrix, ordering, diag_pivot_thresh=0, relax=1, panel_size=1, options={"SymmetricMode": True})
