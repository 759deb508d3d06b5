"""The mean and variance of a tree of expansions under independent inputs, from its coefficients.

On a leaf the model is the sum of the terms along its path, each a product of functions of one input. The inputs stay
independent within the leaf's box, so the mean of a term, or of a product of two, is a product of one-dimensional
integrals over the true marginals restricted to the box. Those are taken by Gauss–Legendre quadrature.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.surrogate.interface import MarginalLike, Space, Surrogate
from asse_cli.surrogate.model import TreeArrays, TreeModel
from asse_cli.surrogate.stieltjes import degree_of, evaluate

MIN_CELLS = 128  # of equal probability, each with two Gauss points. A power of 2, so that medians fall on their edges
CELLS_PER_LEAF = 8  # across the narrowest leaf
MAX_CELLS = 8192
TAIL_HALVINGS = 20  # of the first and the last cell, where a quantile function is steep


def mean_and_variance(model: Surrogate, space: Space) -> tuple[float, float] | None:
    """None for a model that is no tree, dependent inputs, an unknown marginal, oblique coordinates or clipping."""
    if not isinstance(model, TreeModel):
        return None
    tree = model.arrays
    if len(tree.axis) == 0:
        return float(np.clip(tree.coefficients.sum(), *tree.limits)), 0.0
    known = {axis: marginal for axis, marginal in enumerate(space.marginals) if marginal is not None}
    if not space.independent or np.isfinite(tree.limits).any() or not known.keys() >= set(tree.axis):
        return None
    leaves = [(path, box) for path, box in _leaves(tree, known) if (np.diff(box) > 0).all()]
    narrowest = min(np.diff(box).min() for _, box in leaves)
    cells = min(max(2 ** math.ceil(math.log2(CELLS_PER_LEAF / narrowest)), MIN_CELLS), MAX_CELLS)
    table, rows = _tabulate(tree, known, cells)
    edges = _rule(cells)[0]
    probability = np.array([np.diff(box).prod() for _, box in leaves])
    means, variances = np.transpose([_on_leaf(*leaf, tree.coefficients, table, rows, edges) for leaf in leaves])
    mean = means[0] + probability @ (means - means[0])
    variance = probability @ (variances + (means - mean) ** 2)
    return (float(mean), max(float(variance), 0.0)) if np.isfinite(variance) else None


def _leaves(tree: TreeArrays, marginals: dict[int, MarginalLike]) -> Iterator[tuple[Ints, Floats]]:
    """The terms on each leaf's path, and its box (inputs, 2) as the probabilities below its lower and upper sides."""
    parents = tree.first_child.nonzero()[0]
    cut_axis, cut_share = np.full(len(tree.first_child), -1), np.zeros(len(tree.first_child))
    cut_axis[parents] = tree.axis[tree.coordinate_start[parents] + tree.cut_coordinate[parents]]
    for axis in set(cut_axis[parents]):
        cut_share[cut_axis == axis] = marginals[axis].cdf(tree.cut_threshold[cut_axis == axis])
    waiting = [(0, np.arange(0), np.tile([0.0, 1.0], (tree.directions.shape[1], 1)))]
    while waiting:
        node, inherited, box = waiting.pop()
        terms = np.concatenate([inherited, np.arange(*tree.term_start[node : node + 2])])
        if child := tree.first_child[node]:
            below, above = box.copy(), box.copy()
            below[cut_axis[node], 1] = above[cut_axis[node], 0] = cut_share[node]
            waiting += [(child, terms, below), (child + 1, terms, above)]
        else:
            yield terms, box


def _tabulate(tree: TreeArrays, marginals: dict[int, MarginalLike], cells: int) -> tuple[Floats, Ints]:
    """Every polynomial at its input's quadrature points, and each term's row for each input (terms, inputs)."""
    degree, count = degree_of(tree.families), len(_rule(cells)[1])
    table = np.ones((2 + len(tree.axis) * degree, count))
    for coordinate, axis in enumerate(tree.axis.tolist()):
        table[-1] = _quantiles(marginals[axis], cells)
        evaluate(tree.families, coordinate, tree.reach, table, len(table) - 1, coordinate * degree, count)
    term, place = tree.factors.nonzero()
    first_coordinate = np.repeat(tree.coordinate_start[:-1], np.diff(tree.term_start))
    row = tree.factors[term, place] + first_coordinate[term] * degree
    rows = np.zeros((len(tree.factors), tree.directions.shape[1]), np.int64)
    rows[term, tree.axis[(row - 1) // degree]] = row
    return table, rows


def _on_leaf(path: Ints, box: Floats, coefficients: Floats, table: Floats, rows: Ints, edges: Floats) -> Floats:
    """The model's mean and variance, given that the inputs lie in the leaf."""
    varies = rows[path].any(axis=1)
    terms, constant = path[varies], coefficients[path[~varies]].sum()
    weights = np.diff(edges.clip(box[:, :1], box[:, 1:])) / np.diff(box)
    means, products = np.ones(len(terms)), np.ones((len(terms), len(terms)))
    for row, weight in zip(rows[terms].T, weights, strict=True):
        if len(holding := row.nonzero()[0]):
            values, mean = table[row[holding]], np.ones(len(terms))
            mean[holding] = values @ weight
            product = mean[:, None] * mean
            product[holding[:, None], holding] = (values * weight) @ values.T
            means *= mean
            products *= product
    c = coefficients[terms]
    return np.array([constant + c @ means, c @ products @ c - (c @ means) ** 2])


@lru_cache(maxsize=8)
def _rule(cells: int) -> tuple[Floats, Floats]:
    """Probabilities: the edges of the half cells, and the Gauss point that stands for each."""
    tail = 0.5 ** np.arange(TAIL_HALVINGS, 0, -1) / cells
    edges = np.concatenate([[0.0], tail, np.arange(1, cells) / cells, 1 - tail[::-1], [1.0]])
    middles, offsets = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / math.sqrt(12)
    return np.sort(np.concatenate([edges, middles])), np.sort(np.concatenate([middles - offsets, middles + offsets]))


@lru_cache(maxsize=1024)
def _quantiles(marginal: MarginalLike, cells: int) -> Floats:
    """Cached from one output to the next, since some quantile functions are found by root finding."""
    return np.array(marginal.ppf(_rule(cells)[1]), np.float64)
