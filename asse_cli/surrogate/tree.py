"""A binary tree of expansions, each fitted to the residuals of its ancestors.

This is stochastic spectral embedding (Marelli, Wagner, Lataniotis and Sudret 2021).
"""

import heapq
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.surrogate.interface import Fit, Settings, Training
from asse_cli.surrogate.model import TreeArrays, TreeModel
from asse_cli.surrogate.stieltjes import CENTRE, degree_of
from asse_cli.surrogate.stopwatch import Stopwatch

NO_LIMITS = (-np.inf, np.inf)


@dataclass(frozen=True)
class Expansion:
    """A sum of products of polynomials. Its coordinates are the inputs, and then any oblique `directions`."""

    families: Floats  # (coordinates, 2 + 2 · degree): see `stieltjes`
    factors: Ints  # (terms, factors): coordinate · (degree + 1) + the factor's own degree; 0 pads a row
    coefficients: Floats  # (terms,)
    directions: Floats  # (oblique coordinates, inputs)


@dataclass(frozen=True)
class Cut:
    coordinate: int  # of the node's expansion
    threshold: float
    above: Bools  # (the node's samples,): those past the threshold, which go to the second child


@dataclass(eq=False)
class TreeNode:
    rows: Ints  # its samples
    parent: "TreeNode | None" = None
    depth: int = 0
    error: float = 0.0  # cross-validated, mean squared: of its expansion, or of its parent's if it has none
    expansion: Expansion | None = None
    cut: Cut | None = None
    first_child: int = 0  # its place in the tree's list; the second child is next


class Learner(Protocol):
    """What a method does in a node. It keeps the residuals of all samples."""

    reach: tuple[float, float]  # how far its polynomials are extrapolated; see `stieltjes.evaluate`
    threshold: float  # a leaf is split only if its score, times its share of the samples, is above this
    stopwatch: Stopwatch

    def expand(self, node: TreeNode) -> tuple[Expansion, float, float]:
        """Fit and subtract the residuals of the node's samples. Return the expansion, its error and its score."""

    def cut(self, node: TreeNode) -> Cut | None:
        """Where to split a node that has an expansion; None if its samples cannot be told apart."""


def fit_tree(
    learner: Learner, training: Training, settings: Settings, rng: np.random.Generator, limits: tuple[float, float]
) -> Fit:
    """Grow a tree whose predictions are clipped to `limits`."""
    samples = len(training.y)
    nodes = _grow(learner, rng.permutation(samples), max(settings.min_samples, 2), settings.max_splits)
    leaves = [node for node in nodes if node.cut is None]
    error = sum(leaf.error * len(leaf.rows) for leaf in leaves) / samples / float(training.y.clip(*limits).var())
    model = _flatten(nodes, learner.reach, limits)
    learner.stopwatch.lap("refinement")
    return Fit(model, error, len(nodes) // 2, max(leaf.depth for leaf in leaves), learner.stopwatch.seconds)


def fit_constant(output: Floats, inputs: int) -> Fit:
    """A tree of one term: the median of the samples."""
    median = np.array([np.median(output)])
    constant = Expansion(np.zeros((inputs, 4)), np.zeros((1, 1), np.int64), median, np.zeros((0, inputs)))
    return Fit(_flatten([TreeNode(np.arange(0), expansion=constant)], (0.0, 0.0), NO_LIMITS), 0.0)


def _grow(learner: Learner, order: Ints, min_samples: int, max_splits: int) -> list[TreeNode]:
    """Split the leaf with the highest score, until none is high enough. The root is first in the list.

    `order` lists the samples, shuffled. The root has an expansion however few they are.
    """
    nodes: list[TreeNode] = []
    queue: list[tuple[float, int]] = []

    def add(node: TreeNode) -> None:
        if node.parent is None or len(node.rows) >= min_samples:
            node.expansion, node.error, score = learner.expand(node)
            score = score * len(node.rows) / len(order)
            if score > learner.threshold and len(node.rows) > min_samples:
                heapq.heappush(queue, (-score, len(nodes)))
        nodes.append(node)

    add(TreeNode(order))
    while queue and len(nodes) // 2 < max_splits:
        node = nodes[heapq.heappop(queue)[1]]
        if (cut := learner.cut(node)) is None:
            continue
        halves = node.rows[~cut.above], node.rows[cut.above]
        if max(map(len, halves)) >= min_samples:  # or else neither child would add anything
            node.cut, node.first_child = cut, len(nodes)
            for rows in halves:
                add(TreeNode(rows, node, node.depth + 1, node.error))
    return nodes


def sample_median(z: Floats) -> float | None:
    """The point between two distinct values of `z` that comes nearest to halving them; None if all are the same."""
    ordered = np.sort(z)
    gaps = (ordered[1:] > ordered[:-1]).nonzero()[0]
    if len(gaps) == 0:
        return None
    gap = gaps[np.abs(gaps + (1 - len(z) / 2)).argmin()]
    middle = (ordered[gap] + ordered[gap + 1]) / 2
    return float(middle if middle < ordered[gap + 1] else ordered[gap])


def _flatten(nodes: list[TreeNode], reach: tuple[float, float], limits: tuple[float, float]) -> TreeModel:
    """Flatten a tree, keeping only the coordinates and degrees that its terms and cuts use."""
    root = nodes[0].expansion
    assert root is not None
    inputs, degree = root.directions.shape[1], degree_of(root.families)
    empty = Expansion(root.families[:0], root.factors[:0], root.coefficients[:0], root.directions[:0])
    parts = [node.expansion or empty for node in nodes]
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
    cut_threshold = np.array([node.cut.threshold if node.cut else 0.0 for node in nodes])
    factors = np.where(power > 0, (place[coordinate] - place[start[node_of_term]]) * degree + power, 0)
    of_nodes = first_child, place[cut] - place[start[:-1]], cut_threshold, place[start], term_start
    of_terms = factors, np.concatenate([part.coefficients for part in parts])
    bounds = np.array(reach, np.float64), np.array(limits, np.float64)
    return TreeModel(TreeArrays(*of_nodes, axis, directions, families, *of_terms, *bounds))


def _stack(blocks: list[Ints]) -> Ints:
    """The blocks one under another, padded on the right with 0."""
    stacked = np.zeros((sum(map(len, blocks)), max(2, *(block.shape[1] for block in blocks))), np.int64)
    row = 0
    for block in blocks:
        stacked[row : row + len(block), : block.shape[1]] = block
        row += len(block)
    return stacked
