"""Grow a binary tree of expansions, each fitted to what its ancestors left unexplained."""

import heapq
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.surrogate.expansion import Expansion


@dataclass(frozen=True)
class Local:
    """An expansion, and how well it does on its node's samples."""

    expansion: Expansion
    error: float  # mean squared, on held-out samples
    score: float  # how much the node needs splitting, before weighting by its share of the samples


@dataclass(frozen=True)
class Cut:
    coordinate: int  # of the node's expansion
    threshold: float
    above: Bools  # (the node's samples,): those past the threshold, which go to the second child


@dataclass(eq=False)
class Node:
    rows: Ints  # its samples
    parent: "Node | None" = None
    local: Local | None = None
    cut: Cut | None = None
    first_child: int = 0  # its place in the tree's list; the second child is next

    @property
    def depth(self) -> int:
        return self.parent.depth + 1 if self.parent else 0

    @property
    def error(self) -> float:
        """Its own expansion's, or else its parent's."""
        local = self.local or (self.parent and self.parent.local)
        assert local is not None
        return local.error


class Learner(Protocol):
    """What a method does in a node. It keeps the residuals of all samples."""

    reach: tuple[float, float]  # how far its polynomials hold beyond their samples; see `stieltjes.evaluate`
    threshold: float  # a leaf is split only if its score, times its share of the samples, is above this

    def expand(self, node: Node) -> Local:
        """Fit the residuals of the node's samples, and take the fit away from them."""
        ...

    def cut(self, node: Node) -> Cut | None:
        """Where to split a node that has an expansion; None if its samples cannot be told apart."""
        ...


def grow(learner: Learner, order: Ints, min_samples: int, max_splits: int) -> list[Node]:
    """Split the leaf with the highest score, until none is high enough. The root is first in the list.

    `order` lists the samples, shuffled. The root has an expansion however few they are.
    """
    nodes: list[Node] = []
    queue: list[tuple[float, int]] = []

    def plant(node: Node) -> None:
        if node.parent is None or len(node.rows) >= min_samples:
            node.local = learner.expand(node)
            score = node.local.score * len(node.rows) / len(order)
            if score > learner.threshold and len(node.rows) > min_samples:
                heapq.heappush(queue, (-score, len(nodes)))
        nodes.append(node)

    plant(Node(order))
    while queue and len(nodes) // 2 < max_splits:
        node = nodes[heapq.heappop(queue)[1]]
        if (cut := learner.cut(node)) is None:
            continue
        halves = node.rows[~cut.above], node.rows[cut.above]
        if max(map(len, halves)) >= min_samples:  # or else neither child would add anything
            node.cut, node.first_child = cut, len(nodes)
            for rows in halves:
                plant(Node(rows, node))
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
