"""A fitted tree as a surrogate: flattened for storage and prediction."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from asse_cli.arrays import Floats, Ints
from asse_cli.surrogate.expansion import Expansion
from asse_cli.surrogate.prediction import Arrays, predict_tree
from asse_cli.surrogate.stieltjes import CENTRE, degree_of
from asse_cli.surrogate.tree import Node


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
        return predict_tree(self.arrays, points)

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
    def of(cls, nodes: Sequence[Node], reach: tuple[float, float], limits: tuple[float, float]) -> "TreeModel":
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
                np.array(reach, np.float64),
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
