"""A fitted tree as flat arrays, and its predictions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from asse_cli.arrays import Floats, Ints
from asse_cli.compiled import kernel, step
from asse_cli.surrogate.expansion import Expansion
from asse_cli.surrogate.stieltjes import CENTRE, SCALE, degree_of, evaluate
from asse_cli.surrogate.tree import Node

BLOCK = 8192  # points sent down the tree together: enough to fill a chunk in each leaf
CHUNK = 256  # points of one node evaluated together, so that their polynomials stay in the processor's cache


class Arrays(NamedTuple):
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
    limits: Floats  # (2,): predictions are clipped to these


@dataclass(frozen=True)
class TreeModel:
    arrays: Arrays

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
        """The node (points,) in which each of `x` (points, inputs) ends."""
        tree, leaf = self.arrays, np.zeros(len(x), np.int64)
        for node in np.flatnonzero(tree.first_child):
            here, axis = leaf == node, tree.axis[tree.coordinate_start[node] + tree.cut_coordinate[node]]
            key = x[here, axis] if axis < x.shape[1] else x[here] @ tree.directions[axis - x.shape[1]]
            leaf[here] = tree.first_child[node] + (key > tree.cut_threshold[node])
        return leaf

    def to_arrays(self) -> Mapping[str, NDArray[Any]]:
        return self.arrays._asdict()

    @classmethod
    def restore(cls, arrays: Mapping[str, NDArray[Any]]) -> "TreeModel":
        return cls(Arrays(*(np.array(arrays[name], order="C") for name in Arrays._fields)))

    @classmethod
    def of(cls, nodes: Sequence[Node], limits: tuple[float, float] = (-np.inf, np.inf)) -> "TreeModel":
        """Flatten a tree, keeping only the coordinates and degrees that its terms and cuts use."""
        assert nodes[0].local is not None
        root = nodes[0].local.expansion
        inputs, degree = root.directions.shape[1], degree_of(root.families)
        nothing = Expansion(root.families[:0], root.factors[:0], root.coefficients[:0], root.directions[:0])
        parts = [node.local.expansion if node.local else nothing for node in nodes]
        start = np.cumsum([0, *(len(part.families) for part in parts)])
        term_start = np.cumsum([0, *(len(part.coefficients) for part in parts)])
        node_of_term = np.repeat(np.arange(len(nodes)), np.diff(term_start))[:, None]
        coordinate, power = np.divmod(_stack([part.factors for part in parts]), degree + 1)
        coordinate += start[node_of_term]
        first_child = np.array([node.first_child for node in nodes])
        cut = start[:-1] + [node.cut.coordinate if node.cut else 0 for node in nodes]

        highest = np.full(start[-1], -1)
        highest[cut[first_child > 0]] = 0
        np.maximum.at(highest, coordinate[power > 0], power[power > 0])
        used = highest >= 0
        place = np.concatenate([[0], np.cumsum(used)])
        families = np.concatenate([part.families for part in parts])[used]
        families[:, CENTRE:][np.arange(2 * degree) // 2 >= highest[used, None]] = 0.0
        axis = np.arange(start[-1]) - np.repeat(start[:-1], np.diff(start))
        directions = np.concatenate([part.directions for part in parts])[used[axis >= inputs]]
        axis = axis[used]
        axis[axis >= inputs] = inputs + np.arange(len(directions))
        return cls(
            Arrays(
                first_child,
                place[cut] - place[start[:-1]],
                np.array([node.cut.threshold if node.cut else 0.0 for node in nodes]),
                place[start],
                term_start,
                axis,
                directions,
                families,
                np.where(power > 0, (place[coordinate] - place[start[node_of_term]]) * degree + power, 0),
                np.concatenate([part.coefficients for part in parts]),
                np.array(limits, np.float64),
            )
        )


def _stack(blocks: Sequence[Ints]) -> Ints:
    """The blocks one under another, padded on the right with 0."""
    stacked = np.zeros((sum(map(len, blocks)), max(2, *(block.shape[1] for block in blocks))), np.int64)
    row = 0
    for block in blocks:
        stacked[row : row + len(block), : block.shape[1]] = block
        row += len(block)
    return stacked


class _Scratch(NamedTuple):
    """For one chunk of points."""

    columns: Floats  # (inputs, CHUNK)
    z: Floats  # (CHUNK,): one coordinate
    key: Floats  # (CHUNK,): the coordinate of the cut
    table: Floats  # (1 + coordinates · degree, CHUNK): ones, then the node's polynomials
    total: Floats  # (CHUNK,)


@kernel
def _predict(tree: Arrays, x: Floats) -> Floats:
    """Send the points down a block at a time, so that each node works on a run of them with vector instructions."""
    nodes, widest = len(tree.first_child), 0
    for node in range(nodes):
        widest = max(widest, tree.coordinate_start[node + 1] - tree.coordinate_start[node])
    table = np.empty((1 + widest * (tree.families.shape[1] - CENTRE) // 2, CHUNK))
    scratch = _Scratch(np.empty((x.shape[1], CHUNK)), np.empty(CHUNK), np.empty(CHUNK), table, np.empty(CHUNK))
    for n in range(CHUNK):
        table[0, n] = 1.0
    y = np.zeros(len(x))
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
                _tabulate(tree, node, x, chunk, scratch)
                _sum_terms(tree, node, len(chunk), scratch)
                for n in range(len(chunk)):
                    point, is_above = chunk[n], scratch.key[n] > threshold
                    y[point] += scratch.total[n]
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
def _tabulate(tree: Arrays, node: int, x: Floats, chunk: Ints, scratch: _Scratch) -> None:
    """Fill `scratch.table` and `scratch.key` at the points `x[chunk]`."""
    count, inputs, columns = len(chunk), x.shape[1], scratch.columns
    first, degree, gathered = tree.coordinate_start[node], (tree.families.shape[1] - CENTRE) // 2, False
    for c in range(tree.coordinate_start[node + 1] - first):
        axis, z = tree.axis[first + c], scratch.key if c == tree.cut_coordinate[node] else scratch.z
        if axis < inputs:
            for n in range(count):
                z[n] = x[chunk[n], axis]
        else:
            for n in range(0 if gathered else count):
                point = chunk[n]
                for j in range(inputs):
                    columns[j, n] = x[point, j]
            gathered = True
            for n in range(count):
                z[n] = 0.0
            for j in range(inputs):
                weight = tree.directions[axis - inputs, j]
                for n in range(count):
                    z[n] += weight * columns[j, n]
        if tree.families[first + c, SCALE]:
            evaluate(tree.families, first + c, z, count, scratch.table, c * degree)


@step
def _sum_terms(tree: Arrays, node: int, count: int, scratch: _Scratch) -> None:
    total, table, product = scratch.total, scratch.table, scratch.z
    for n in range(count):
        total[n] = 0.0
    for term in range(tree.term_start[node], tree.term_start[node + 1]):
        coefficient, first, second = tree.coefficients[term], tree.factors[term, 0], tree.factors[term, 1]
        if tree.factors.shape[1] == 2 or tree.factors[term, 2] == 0:
            for n in range(count):
                total[n] += coefficient * table[first, n] * table[second, n]
        else:
            for n in range(count):
                product[n] = coefficient
            for k in range(tree.factors.shape[1]):
                row = tree.factors[term, k]
                for n in range(count):
                    product[n] *= table[row, n]
            for n in range(count):
                total[n] += product[n]
