"""Lay out a connected graph so that distances on the page follow those along its edges.

Pivot MDS (Brandes and Pich, 2007) gives the start, and stress majorisation on a sparse set of pairs (Ortmann, Klimenta
and Brandes, 2016) refines it. A point is a complex number.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from asse_cli.arrays import Floats, Ints

Points: TypeAlias = NDArray[np.complex128]

PIVOT_PAIRS, FEWEST_PIVOTS = 100_000, 20  # every node is a pivot up to about 300 nodes
ITERATIONS, MOMENTUM = 80, 0.8
HUB = 50  # a node with more neighbours than this has too many pairs of them to keep apart
GOLDEN_ANGLE = np.pi * (3 - np.sqrt(5))


def lay_out(adjacency: csr_array) -> Points:
    """`adjacency` is symmetric. An edge comes out about 1 long, and the longest axis lies level."""
    count = adjacency.shape[0]
    if count < 3:
        return np.arange(count) + 0j
    lengths = _edge_lengths(adjacency)
    pivots, distances = _pivots(lengths, min(count, max(FEWEST_PIVOTS, PIVOT_PAIRS // count)))
    nudges = 0.1 * np.exp(1j * GOLDEN_ANGLE * np.arange(count))  # twins would otherwise never part
    points = _majorised(_pivot_mds(pivots, distances) + nudges, lengths, pivots, distances)
    points -= points.mean()
    return points * np.exp(-0.5j * np.angle(np.sum(points**2)))


def _edge_lengths(adjacency: csr_array) -> csr_array:
    """Longer between nodes with many neighbours, which need the room."""
    degree, (first, second) = np.diff(adjacency.indptr), adjacency.nonzero()
    lengths = np.sqrt(degree[first] + degree[second])
    return csr_array((lengths / np.median(lengths), adjacency.indices, adjacency.indptr), adjacency.shape)


def _pivots(lengths: csr_array, count: int) -> tuple[Ints, Floats]:
    """Each is the node furthest from those before it. Also gives their distances, (pivots, nodes)."""
    if count == lengths.shape[0]:
        return np.arange(count), dijkstra(lengths)
    pivots, distances, nearest = [], [], np.full(lengths.shape[0], np.inf)
    for _ in range(count):
        pivots.append(nearest.argmax())
        distances.append(dijkstra(lengths, indices=pivots[-1]))
        nearest = np.minimum(nearest, distances[-1])
    return np.array(pivots), np.array(distances)


def _pivot_mds(pivots: Ints, distances: Floats) -> Points:
    centred = distances**2 - np.mean(distances**2, axis=0)
    centred -= centred.mean(axis=1, keepdims=True)
    values, vectors = np.linalg.eigh(centred @ centred.T)
    second, first = vectors[:, -2:].T @ centred / np.maximum(values[-2:, None], 1e-9 * values[-1]) ** 0.25
    points = first * np.copysign(1, first[0]) + 1j * second * np.copysign(1, second[0])  # either sign is an eigenvector
    return points * distances.sum() / abs(points - points[pivots, None]).sum()


def _majorised(start: Points, lengths: csr_array, pivots: Ints, distances: Floats) -> Points:
    """Each node moves to the weighted mean of where its neighbours, theirs and the pivots would have it."""
    count = len(start)
    first, second, apart = _near_pairs(lengths)
    near = csr_array((apart**-2, (first, np.arange(len(first)))), (count, len(first)), dtype=np.float32)
    stood_for = np.bincount(distances.argmin(axis=0), minlength=len(pivots))[:, None]
    far = np.minimum(stood_for, 1 + distances**2 / 4) / np.where(distances > 0, distances, np.inf) ** 2
    total = (near.sum(axis=1) + far.sum(axis=0)).astype(np.float32)
    far, from_pivots, between = (each.astype(np.float32) for each in (far, distances, apart))
    points = before = start.astype(np.complex64)
    for _ in range(ITERATIONS):
        ahead = points + MOMENTUM * (points - before)
        pulls = near @ _pull(ahead[first] - ahead[second], between)
        pulls += np.sum(far * _pull(ahead - ahead[pivots, None], from_pivots), axis=0)
        before, points = points, ahead + 0.6 * pulls / total  # a whole step would overshoot, as both ends move
    return points.astype(np.complex128)


def _pull(offsets: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    return offsets * (wanted / (abs(offsets) + 1e-9) - 1)


def _near_pairs(lengths: csr_array) -> tuple[Ints, Ints, Floats]:
    """The pairs within two edges of each other, and how far apart they are: on average, if there are several ways."""
    linked = (lengths > 0).astype(np.float64)
    onward = csr_array(linked.multiply(np.diff(lengths.indptr)[:, None] <= HUB))
    ways, summed = linked @ onward, lengths @ onward + linked @ lengths.multiply(onward)
    through = summed.multiply(ways.power(-1))
    pairs = (through - through.multiply(linked) + lengths).tocoo()
    kept = pairs.row != pairs.col
    return pairs.row[kept], pairs.col[kept], pairs.data[kept]
