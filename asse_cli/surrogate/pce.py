"""A sparse polynomial chaos expansion whose degree, q-norm and noise variance are chosen by cross-validation.

The adaptive basis follows Blatman and Sudret (2011), but its terms are picked by Bayesian compressive sensing.
"""

from dataclasses import dataclass

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.compiled import kernel
from asse_cli.surrogate.bcs import LEVELS, noise_path
from asse_cli.surrogate.interface import Settings
from asse_cli.surrogate.stieltjes import explained, orthonormalise
from asse_cli.surrogate.stopwatch import Stopwatch
from asse_cli.surrogate.tree import Expansion
from asse_cli.surrogate.truncation import candidates, q_values

PATIENCE = 2  # steps without a gain before a search ends: an even function gains nothing at odd degrees


@dataclass(frozen=True)
class SparseFit:
    expansion: Expansion
    values: Floats  # (samples,)
    error: float  # cross-validated, mean squared
    modified_error: float  # the same, times the penalty on the number of terms (Chapelle, Vapnik and Bengio 2002)


def fit_sparse(z: Floats, y: Floats, settings: Settings, stopwatch: Stopwatch) -> SparseFit:
    """Fit `y` on the coordinates `z` (samples, coordinates). The samples must be in random order, and two or more."""
    families, table = orthonormalise(z, settings.degree[1])
    mean = y.sum() / len(y)
    centred = y - mean
    factors, design, levels, error = _choose_basis(table, centred, settings, stopwatch)
    _, _, penalty, coefficients = noise_path(design, centred, 1, levels)
    coefficients[0] += mean
    kept = coefficients.nonzero()[0]
    expansion = Expansion(families, factors[kept], coefficients[kept], np.zeros((0, z.shape[1])))
    values = design @ coefficients
    stopwatch.lap("bcs")
    return SparseFit(expansion, values, error, error * penalty)


def _choose_basis(
    table: Floats, y: Floats, settings: Settings, stopwatch: Stopwatch
) -> tuple[Ints, Floats, int, float]:
    """The best basis's factors, design matrix, count of noise levels and cross-validated error.

    The degree is raised, and q within each degree from the best so far, while the modified error falls.
    """
    coordinates, stride, samples = table.shape
    first_columns = np.argsort(-explained(table, y), kind="stable") * stride  # the order in which a cap keeps inputs
    best, best_error, best_degree, best_q = None, np.inf, settings.degree[0], settings.q_norm[0]
    for degree in range(settings.degree[0], settings.degree[1] + 1):
        errors = []
        for q in q_values(coordinates, degree, (best_q, settings.q_norm[1])):
            factors, design = _design(table, first_columns, *candidates(coordinates, degree, q))
            stopwatch.lap("basis")
            levels, error, penalty, _ = noise_path(design, y, min(settings.folds, samples), LEVELS)
            stopwatch.lap("cross_validation")
            errors.append(error * penalty)
            if best is None or errors[-1] < best_error:
                best, best_error, best_degree, best_q = (factors, design, levels, error), errors[-1], degree, q
            if min(errors[-PATIENCE:]) > min(errors):
                break
        if degree - best_degree == PATIENCE:
            break
    assert best is not None
    return best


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
