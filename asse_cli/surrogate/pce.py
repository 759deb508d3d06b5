"""A sparse polynomial chaos expansion whose degree, q-norm and noise variance are chosen by cross-validation."""

from dataclasses import dataclass

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.compiled import kernel
from asse_cli.surrogate.bcs import LEVELS, noise_path
from asse_cli.surrogate.interface import Settings
from asse_cli.surrogate.stieltjes import orthonormalise
from asse_cli.surrogate.stopwatch import Stopwatch
from asse_cli.surrogate.truncation import candidates, q_ladder

PATIENCE = 2  # degrees without a gain before the search ends: an even function gains nothing at odd degrees


@dataclass(frozen=True)
class SparseFit:
    families: Floats  # these three as in `Expansion`
    factors: Ints
    coefficients: Floats
    values: Floats  # (samples,)
    error: float  # mean squared, on held-out samples
    modified_error: float  # the same, times the paper's penalty on the number of terms
    first_order: Floats  # (coordinates,): the variance that terms in one coordinate alone account for
    total: Floats  # (coordinates,): the variance of all terms that hold the coordinate


@dataclass(frozen=True)
class _Trial:
    factors: Ints
    design: Floats
    levels: int
    error: float
    modified_error: float


def fit_sparse(z: Floats, y: Floats, settings: Settings, independent: bool, stopwatch: Stopwatch) -> SparseFit:
    """Fit `y` on the coordinates `z` (samples, coordinates). The samples must be in random order, and two or more."""
    families, table = orthonormalise(z, settings.degree[1])
    mean = y.sum() / len(y)
    centred = y - mean
    best = _choose_basis(table, centred, settings, stopwatch)
    _, _, penalty, coefficients = noise_path(best.design, centred, 1, best.levels)
    coefficients[0] += mean
    values, first_order, total = _shares(best.design, best.factors, coefficients, table.shape[:2], independent)
    kept = coefficients.nonzero()[0]
    stopwatch.lap("bcs")
    return SparseFit(
        families, best.factors[kept], coefficients[kept], values, best.error, best.error * penalty, first_order, total
    )


def _choose_basis(table: Floats, y: Floats, settings: Settings, stopwatch: Stopwatch) -> _Trial:
    """Raise the degree, and q within each degree, while the modified cross-validation error falls."""
    coordinates, stride, samples = table.shape
    folds = min(settings.folds, samples)
    first_columns = np.argsort(-_relevance(table, y), kind="stable") * stride
    best, misses = None, 0
    for degree in range(settings.degree[0], settings.degree[1] + 1):
        misses += 1
        previous = np.inf
        for q in q_ladder(coordinates, degree, settings.q_norm):
            factors, design = _design(table, first_columns, *candidates(coordinates, degree, q))
            stopwatch.lap("basis")
            levels, error, penalty, _ = noise_path(design, y, folds, LEVELS)
            stopwatch.lap("cross_validation")
            if best is None or error * penalty < best.modified_error:
                best, misses = _Trial(factors, design, levels, error, error * penalty), 0
            if error * penalty > previous:
                break
            previous = error * penalty
        if misses == PATIENCE:
            break
    assert best is not None
    return best


def _relevance(table: Floats, y: Floats) -> Floats:
    """How much of `y` each coordinate's own polynomials explain. It ranks them when the basis is capped."""
    return np.square(table[:, 1:] @ y).sum(axis=1)


@kernel
def _design(table: Floats, first_columns: Ints, ranks: Ints, degrees: Ints) -> tuple[Ints, Floats]:
    """The factors of the candidates, numbered as in `Expansion`, and their products (samples, candidates)."""
    _, stride, samples = table.shape
    factors = np.zeros(ranks.shape, np.int64)
    design, product = np.empty((samples, len(ranks))), np.empty(samples)
    for term in range(len(ranks)):
        for n in range(samples):
            product[n] = 1.0
        for k in range(ranks.shape[1]):
            column, degree = first_columns[ranks[term, k]], degrees[term, k]
            if degree > 0:
                factors[term, k] = column + degree
                for n in range(samples):
                    product[n] *= table[column // stride, degree, n]
        for n in range(samples):
            design[n, term] = product[n]
    return factors, design


@kernel
def _shares(
    design: Floats, factors: Ints, coefficients: Floats, shape: tuple[int, int], independent: bool
) -> tuple[Floats, Floats, Floats]:
    """The expansion's values, and the numerators of each coordinate's first-order and total Sobol' indices.

    With independent inputs a term accounts for its squared coefficient; otherwise for its covariance with the whole.
    """
    samples, (coordinates, stride) = len(design), shape
    values, first_order, total = np.zeros(samples), np.zeros(coordinates), np.zeros(coordinates)
    mean = 0.0
    for term in range(len(factors)):
        for n in range(samples if coefficients[term] else 0):
            values[n] += coefficients[term] * design[n, term]
            mean += coefficients[term] * design[n, term] / samples
    for term in range(1, len(factors)):
        share = coefficients[term] * coefficients[term] if independent else 0.0
        for n in range(samples if coefficients[term] and not independent else 0):
            share += coefficients[term] * design[n, term] * (values[n] - mean) / samples
        for k in range(factors.shape[1]):
            if factors[term, k]:
                total[factors[term, k] // stride] += share
        if factors.shape[1] == 1 or factors[term, 1] == 0:
            first_order[factors[term, 0] // stride] += share
    return values, first_order, total
