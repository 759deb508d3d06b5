"""Gaussian and vine copulas: maps from independent uniforms to dependent ones (inverse Rosenblatt transforms)."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.config.dependence import DependenceSpec, PairCopula
from asse_cli.errors import ConfigError, Key, Mistake
from asse_cli.uncertainty.designs import EDGE

Copula: TypeAlias = Callable[[Floats], Floats]  # (samples, inputs) to the same shape

MAX_VINE_INPUTS = 500
_BLOCK = 256  # rows mapped at once. Always as many, so that a row's last bits do not depend on how many are drawn
_LEAST_EIGENVALUE = 1e-12
_ROTATIONLESS = ("indep", "gaussian", "student", "frank")


def build_copula(spec: DependenceSpec, size: int, key: Key) -> Copula:
    """The copula that `spec` gives to `size` inputs."""
    if spec.correlation is not None:
        transform = _gaussian(spec.correlation, size, (*key, "correlation"))
    else:
        transform = _vine(spec, size, key)

    def in_blocks(u: Floats) -> Floats:
        padded = np.vstack([u, np.full((-len(u) % _BLOCK, size), 0.5)])
        for start in range(0, len(padded), _BLOCK):
            padded[start : start + _BLOCK] = transform(np.asfortranarray(padded[start : start + _BLOCK]))
        return np.clip(padded[: len(u)], EDGE, 1 - EDGE)

    return in_blocks


def _gaussian(correlation: float | list[list[float]], size: int, key: Key) -> Copula:
    from scipy.special import ndtr, ndtri

    if isinstance(correlation, list):
        matrix = _correlation_matrix(correlation, size, key)
        if (least := np.linalg.eigvalsh(matrix)[0]) < _LEAST_EIGENVALUE:
            fix = "no variables can have all these correlations at once; move the largest towards 0"
            raise ConfigError(Mistake(key, f"is not positive definite (its least eigenvalue is {least:.2g}): {fix}"))
        factor = np.linalg.cholesky(matrix)
        return lambda u: ndtr(ndtri(u) @ factor.T)

    together, apart = 1 + (size - 1) * correlation, 1 - correlation  # the eigenvalues: thousands need no matrix
    if min(together, apart) < _LEAST_EIGENVALUE:
        fix = f"one correlation for {size} inputs must be above {-1 / (size - 1):.3g} and below 1"
        raise ConfigError(Mistake(key, f"is not positive definite: {fix}"))

    def correlated(u: Floats) -> Floats:
        scores = ndtri(u)
        mean = scores.mean(axis=1, keepdims=True)
        return ndtr(np.sqrt(together) * mean + np.sqrt(apart) * (scores - mean))

    return correlated


def _correlation_matrix(rows: list[list[float]], size: int, key: Key) -> Floats:
    if len(rows) != size or any(len(row) != size for row in rows):
        raise ConfigError(Mistake(key, f"the group has {size} inputs, so this needs {size} rows of {size} numbers"))
    matrix = np.array(rows)
    if not np.allclose(np.diag(matrix), 1, rtol=0, atol=1e-9):
        raise ConfigError(Mistake(key, "needs 1 all along its diagonal"))
    if len(uneven := np.argwhere(np.abs(matrix - matrix.T) > 1e-9)):
        row, column = uneven[0] + 1
        raise ConfigError(Mistake(key, f"is not symmetric: row {row}, column {column} differs from its mirror image"))
    return matrix


def _vine(spec: DependenceSpec, size: int, key: Key) -> Copula:
    """A pair-copula construction (Aas, Czado, Frigessi and Bakken, 2009).

    In a C- or D-vine, an edge's first variable is the one listed earlier, and edges follow the listed order.

    pyvinecopulib draws the last variable of its order first, and that is a C-vine's root. Reversing the order puts the
    root and the design's best dimension on the first input, and makes it necessary to mirror each tree.
    """
    import pyvinecopulib as pv

    if size > MAX_VINE_INPUTS:
        problem = f"a vine takes at most {MAX_VINE_INPUTS} inputs, not {size}; use `correlation`, or several groups"
        raise ConfigError(Mistake((*key, "inputs"), problem))
    trees = _trees(spec, size, (*key, "trees"))
    if spec.structure is not None:
        structure = _structure(spec.structure, size, len(trees), (*key, "structure"))
    else:
        shape = pv.CVineStructure if spec.vine == "c" else pv.DVineStructure
        structure = shape(list(range(size, 0, -1)), len(trees))
        trees = [[pair.flip() for pair in reversed(tree)] for tree in trees]
    # A vine of its own for each call, so that threads share nothing that pyvinecopulib may change.
    return lambda u: pv.Vinecop.from_structure(structure, pair_copulas=trees).inverse_rosenblatt(u)


def _structure(rows: list[list[int]], size: int, depth: int, key: Key) -> Any:
    import pyvinecopulib as pv

    if len(rows) != size or any(len(row) != size or not 0 <= min(row) <= max(row) <= size for row in rows):
        raise ConfigError(Mistake(key, f"needs {size} rows of {size} numbers from 0 to {size}"))
    if sorted(row[size - 1 - index] for index, row in enumerate(rows)) != list(range(1, size + 1)):
        raise ConfigError(Mistake(key, f"needs each of 1 to {size} once on its antidiagonal"))
    try:
        structure = pv.RVineStructure.from_matrix(np.asfortranarray(rows, dtype=np.uint64))
    except RuntimeError as error:
        raise ConfigError(Mistake(key, " ".join(str(error).split()))) from None
    if structure.trunc_lvl < depth:
        raise ConfigError(Mistake(key, f"describes {structure.trunc_lvl} trees, but `trees` has {depth}"))
    structure.truncate(depth)
    return structure


def _trees(spec: DependenceSpec, size: int, key: Key) -> list[list[Any]]:
    if len(spec.trees) >= size:
        fix = "to give each edge of one tree its own copula, put them in one inner list"
        raise ConfigError(Mistake(key, f"has {len(spec.trees)} trees, but {size} inputs allow {size - 1}; {fix}"))
    trees, mistakes = [], []
    for level, tree in enumerate(spec.trees):
        edges = size - 1 - level
        if isinstance(tree, PairCopula):
            mistakes += _pair_mistakes(tree, (*key, level))
            trees.append([tree] * edges)
            continue
        if len(tree) != edges:
            mistakes.append(Mistake((*key, level), f"lists {len(tree)} pair copulas, but this tree has {edges} edges"))
        mistakes += [wrong for edge, pair in enumerate(tree) for wrong in _pair_mistakes(pair, (*key, level, edge))]
        trees.append(tree)
    if mistakes:
        raise ConfigError(*mistakes)
    return [[_pair(pair) for pair in tree] for tree in trees]


def _pair_mistakes(pair: PairCopula, key: Key) -> list[Mistake]:
    import pyvinecopulib as pv

    mistakes = []
    if pair.rotation and pair.family in _ROTATIONLESS:
        problem = f"{pair.family} cannot be rotated; its parameter's sign gives the direction"
        mistakes.append(Mistake((*key, "rotation"), problem))
    family = pv.Bicop(getattr(pv.BicopFamily, pair.family))
    bounds = list(zip(family.parameters_lower_bounds.ravel(), family.parameters_upper_bounds.ravel(), strict=True))
    within = [low <= value <= high for value, (low, high) in zip(pair.parameters, bounds, strict=False)]
    if len(pair.parameters) != len(bounds) or not all(within):
        takes = ", ".join(f"{low:g} to {high:g}" for low, high in bounds)
        mistakes.append(Mistake((*key, "parameters"), f"{pair.family} takes [{takes}], not {pair.parameters}"))
    return mistakes


def _pair(pair: PairCopula) -> Any:
    import pyvinecopulib as pv

    parameters = np.array(pair.parameters).reshape(-1, 1) if pair.parameters else np.empty((0, 0))
    return pv.Bicop(getattr(pv.BicopFamily, pair.family), pair.rotation, parameters)
