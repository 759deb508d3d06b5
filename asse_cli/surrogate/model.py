"""A fitted tree of expansions as a surrogate: its flat arrays, and the kernel that evaluates them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.compiled import kernel, step
from asse_cli.surrogate.interface import NamedArrays
from asse_cli.surrogate.stieltjes import CENTRE, evaluate

BLOCK = 8192  # points sent down the tree together: enough to fill a chunk in each leaf
STRIDE = 16  # points that a vectorised loop takes at once; chunks are padded to a multiple, to avoid a scalar remainder
CHUNK = 13 * STRIDE  # points of a node evaluated together. Their table stays in cache if this is no power of 2


class TreeArrays(NamedTuple):
    """Parents come before their children. A node's coordinates and terms run from its start to the next node's."""

    first_child: Ints  # (nodes,): 0 in a leaf; the second child is next
    cut_coordinate: Ints  # (nodes,): counted from the node's first
    cut_threshold: Floats  # (nodes,): points above it go to the second child
    coordinate_start: Ints  # (nodes + 1,)
    term_start: Ints  # (nodes + 1,)
    axis: Ints  # (coordinates,): an input, or the number of inputs plus a row of `directions`
    directions: Floats  # (oblique coordinates, inputs)
    families: Floats  # (coordinates, 2 + 2 · degree): see `stieltjes`
    factors: Ints  # (terms, factors): the node's coordinate · degree + the factor's own degree; 0 pads a row
    coefficients: Floats  # (terms,)
    reach: Floats  # (2,): how far polynomials are extrapolated beyond their samples; see `stieltjes.evaluate`
    limits: Floats  # (2,): predictions are clipped to these


@dataclass(frozen=True)
class TreeModel:
    arrays: TreeArrays

    def predict(self, x: Floats) -> Floats:
        points = np.require(x, np.float64, "C").view()
        inputs = self.arrays.directions.shape[1]
        if points.ndim != 2 or points.shape[1] != inputs:
            raise ValueError(f"the model takes points of {inputs} inputs, not an array of shape {points.shape}")
        if len(self.arrays.axis) == 0:
            return np.full(len(points), self.arrays.coefficients.sum()).clip(*self.arrays.limits)
        points.flags.writeable = False  # or else the kernel is compiled again for the first array that is read-only
        return _predict(self.arrays, points)

    def leaf_of(self, x: Floats) -> Ints:
        """The leaf (points,) that holds each of `x` (points, inputs)."""
        tree, leaf = self.arrays, np.zeros(len(x), np.int64)
        for node in np.flatnonzero(tree.first_child):
            here, axis = leaf == node, tree.axis[tree.coordinate_start[node] + tree.cut_coordinate[node]]
            key = x[here, axis] if axis < x.shape[1] else x[here] @ tree.directions[axis - x.shape[1]]
            leaf[here] = tree.first_child[node] + (key > tree.cut_threshold[node])
        return leaf

    def to_arrays(self) -> NamedArrays:
        return self.arrays._asdict()

    @classmethod
    def restore(cls, arrays: NamedArrays) -> "TreeModel":
        return cls(TreeArrays(*(np.array(arrays[name], order="C") for name in TreeArrays._fields)))


@kernel
def _predict(tree: TreeArrays, x: Floats) -> Floats:
    """Send the points down a block at a time, so that each node works on a run of them with vector instructions.

    The table has a column for each point. Its rows are ones, the node's polynomials, the inputs, and three of scratch.
    """
    nodes, widest = len(tree.first_child), 0
    for node in range(nodes):
        widest = max(widest, tree.coordinate_start[node + 1] - tree.coordinate_start[node])
    table = np.zeros((1 + widest * (tree.families.shape[1] - CENTRE) // 2 + x.shape[1] + 3, CHUNK))
    for n in range(CHUNK):
        table[0, n] = 1.0
    y, key, total = np.zeros(len(x)), len(table) - 2, len(table) - 1
    points, above = np.zeros(BLOCK, np.int64), np.zeros(BLOCK, np.int64)
    begin, end = np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)  # each node's run of `points`
    for offset in range(0, len(x), BLOCK):
        end[0] = min(BLOCK, len(x) - offset)
        for n in range(end[0]):
            points[n] = offset + n
        for node in range(nodes):
            child, threshold, kept, moved = tree.first_child[node], tree.cut_threshold[node], begin[node], 0
            for start in range(begin[node], end[node], CHUNK):
                chunk = points[start : min(start + CHUNK, end[node])]
                count = len(chunk) + -len(chunk) % STRIDE
                _tabulate(tree, node, x, chunk, table, count)
                _sum_terms(tree.factors, tree.coefficients, tree.term_start[node : node + 2], table, count)
                for n in range(len(chunk)):
                    point, is_above = chunk[n], table[key, n] > threshold
                    y[point] += table[total, n]
                    points[kept] = above[moved] = point
                    kept += not is_above
                    moved += is_above
            for n in range(moved):
                points[kept + n] = above[n]
            if child:
                begin[child], end[child], begin[child + 1], end[child + 1] = begin[node], kept, kept, end[node]
    for n in range(len(y)):
        y[n] = min(max(y[n], tree.limits[0]), tree.limits[1])
    return y


@step
def _tabulate(tree: TreeArrays, node: int, x: Floats, chunk: Ints, table: Floats, count: int) -> None:
    """Fill in the node's polynomials at the points `x[chunk]`, and the last row but one with its cut's coordinate."""
    first, last, inputs = tree.coordinate_start[node], tree.coordinate_start[node + 1], x.shape[1]
    first_input, degree = len(table) - 3 - inputs, (tree.families.shape[1] - CENTRE) // 2
    if last > first and tree.axis[last - 1] >= inputs:  # oblique coordinates come last, and need every input
        for n in range(len(chunk)):
            point = chunk[n]
            for j in range(inputs):
                table[first_input + j, n] = x[point, j]
    for c in range(last - first):
        axis, row = tree.axis[first + c], len(table) - (2 if c == tree.cut_coordinate[node] else 3)
        if axis < inputs:
            for n in range(len(chunk)):
                table[row, n] = x[chunk[n], axis]
        else:
            _project(tree.directions, axis - inputs, table, first_input, row, count)
        evaluate(tree.families, first + c, tree.reach, table, row, c * degree, count)


@step
def _project(directions: Floats, which: int, table: Floats, first_input: int, row: int, count: int) -> None:
    """Write a direction's coordinate to `row`. The loop is unrolled by four, as memory access limits its speed."""
    inputs = directions.shape[1]
    for n in range(count):
        table[row, n] = 0.0
    for j in range(0, inputs - 3, 4):
        a, b, c, d = directions[which, j], directions[which, j + 1], directions[which, j + 2], directions[which, j + 3]
        i = first_input + j
        for n in range(count):
            table[row, n] += (a * table[i, n] + b * table[i + 1, n]) + (c * table[i + 2, n] + d * table[i + 3, n])
    for j in range(inputs - inputs % 4, inputs):
        a = directions[which, j]
        for n in range(count):
            table[row, n] += a * table[first_input + j, n]


@step
def _sum_terms(factors: Ints, coefficients: Floats, span: Ints, table: Floats, count: int) -> None:
    """Write the sum of the terms from `span[0]` to before `span[1]` to the table's last row."""
    total, product = len(table) - 1, len(table) - 3
    for n in range(count):
        table[total, n] = 0.0
    for term in range(span[0], span[1]):
        coefficient, first, rest = coefficients[term], factors[term, 0], factors[term, 1]
        for k in range(2, factors.shape[1]):
            row = factors[term, k]
            if row:
                for n in range(count):
                    table[product, n] = table[rest, n] * table[row, n]
                rest = product
        for n in range(count):
            table[total, n] += coefficient * table[first, n] * table[rest, n]
