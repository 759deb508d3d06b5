"""Gradient-enhanced least squares (Li, Anitescu, Roderick and Hickernell 2010), with K-fold validation of nested fits.

The terms are in a fixed order. Eliminating them one by one from the normal equations, and from a held-out sample's
row, gives that sample's residual under the first 1, 2, 3, ... terms at the cost of one factorisation.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.compiled import kernel, step
from asse_cli.surrogate.stieltjes import CENTRE, SCALE

LEADING = (3, 2, 1)  # how many coordinates have terms of degree 3, of degree 4, and of any higher degree
GRADIENT_WEIGHTS = np.array([0.5, 0.02, 1e-4])  # relative to the values; the least suits outputs that jump
NEGLIGIBLE = 0.03  # of the root mean squared residual: smaller coefficients are dropped
EQUATIONS_PER_TERM = 3  # at least; with a handful of samples, a larger model can cross-validate well by chance
COLLINEAR = 1e-9  # a term is left out when those before it explain all but this share of it
# A model's weight is (least error / its error) ** (WEIGHT_POWER · samples). A normal likelihood would give 0.5, but the
# residuals are far from normal. Tuned on the paper's cases with 30 and 51 inputs (see docs/method.md).
WEIGHT_POWER = 0.05
MIN_MODEL_WEIGHT = 0.05  # relative to the best: other models are left out of the average, which keeps expansions short


class NestedBasis(NamedTuple):
    """Products of polynomials, the constant first. Each is an earlier one times a polynomial of a new coordinate."""

    earlier: Ints  # (terms,)
    coordinate: Ints  # (terms,)
    degree: Ints  # (terms,)
    factors: Ints  # (terms, factors): as in `Expansion`


@dataclass(frozen=True)
class GradientEnhancedFit:
    coefficients: Floats  # of the leading terms that the average uses
    fitted: Floats  # (samples, 1 + coordinates): the value, and its derivative by each coordinate
    cv_residuals: Floats  # (samples,): of each value, with its sample held out


@lru_cache(maxsize=64)
def nested_basis(coordinates: int, degree: int) -> NestedBasis:
    """The constant and linear terms, and then the others: those of low degree in the first coordinates come first."""
    leading = [coordinates, *LEADING, *LEADING[-1:] * degree]
    nonlinear = [
        product
        for total in range(2, degree + 1)
        for product in combinations_with_replacement(range(min(leading[total - 2], coordinates)), total)
    ]
    nonlinear.sort(key=lambda product: len(product) + np.log1p(product).sum())
    products = [(), *((j,) for j in range(coordinates)), *nonlinear]
    rows = np.zeros((3, len(products)), np.int64)
    factors = np.zeros((len(products), 3), np.int64)
    for term, product in enumerate(products[1:], start=1):
        power = product.count(product[-1])
        rows[:, term] = products.index(product[:-power]), product[-1], power
        for place, j in enumerate(sorted(set(product))):
            factors[term, place] = j * (degree + 1) + product.count(j)
    return NestedBasis(rows[0], rows[1], rows[2], factors)


def fit_gradient_enhanced(
    basis: NestedBasis, z: Floats, families: Floats, table: Floats, targets: Floats, weights: Floats, folds: int
) -> GradientEnhancedFit:
    """Fit `targets` (samples, 1 + coordinates): each sample's value, and its derivatives by the coordinates `z`.

    `weights` has the same shape. Sample n is held out of fold n % `folds`, its gradient with its value. Rather than
    stop at the one best number of terms, the nested models are averaged by how well they validate.
    """
    design = _design(basis, z, families, table, targets)
    normal = _normal_equations(design, weights, folds)
    residuals = _cv_residuals(design, normal, GRADIENT_WEIGHTS)[:, :, : max(targets.size // EQUATIONS_PER_TERM, 1)]
    errors = np.maximum(np.einsum("tnp,tnp->tp", residuals, residuals), np.finfo(float).tiny)
    best, last = divmod(int(errors.argmin()), errors.shape[1])
    model_weights = (errors[best, last] / errors[best]) ** (WEIGHT_POWER * len(z))
    model_weights[model_weights < MIN_MODEL_WEIGHT] = 0.0
    model_weights /= model_weights.sum()
    shares = model_weights[: model_weights.nonzero()[0][-1] + 1][::-1].cumsum()[::-1].copy()
    coefficients = _solve(normal, GRADIENT_WEIGHTS[best], shares)
    coefficients[1:][np.abs(coefficients[1:]) < NEGLIGIBLE * np.sqrt(errors[best, last] / len(z))] = 0.0
    fitted = design.reshape(targets.size, -1)[:, : len(shares)] @ coefficients
    return GradientEnhancedFit(coefficients, fitted.reshape(targets.shape), residuals[best] @ model_weights)


@kernel
def _design(basis: NestedBasis, z: Floats, families: Floats, table: Floats, targets: Floats) -> Floats:
    """(samples, 1 + coordinates, terms + 1): the terms' values and derivatives, and the targets in the last column."""
    (samples, equations), count, stride = targets.shape, len(basis.earlier), table.shape[1]
    design, slopes = np.zeros((samples, equations, count + 1)), np.zeros((equations, stride))
    for n in range(samples):
        for j in range(equations - 1):
            before = 0.0
            for k in range(stride - 1):  # the derivative of the recurrence
                centre, scale = families[j, CENTRE + 2 * k], families[j, SCALE + 2 * k]
                slopes[j, k + 1] = (table[j, k, n] + (z[n, j] - centre) * slopes[j, k] - before) * scale
                before = slopes[j, k] / scale if scale else 0.0
        design[n, 0, 0] = 1.0
        for term in range(1, count):
            earlier, j, k = basis.earlier[term], basis.coordinate[term], basis.degree[term]
            for i in range(j + 1):
                design[n, i, term] = design[n, i, earlier] * table[j, k, n]
            design[n, j + 1, term] = design[n, 0, earlier] * slopes[j, k]
        for i in range(equations):
            design[n, i, count] = targets[n, i]
    return design


@kernel
def _normal_equations(design: Floats, weights: Floats, folds: int) -> Floats:
    """(2 · folds, terms, terms + 1): [ΦᵀWΦ, ΦᵀWy] of each fold's held-out values, and next to it of its gradients."""
    samples, equations, width = design.shape
    normal = np.zeros((2 * folds, width - 1, width))
    for n in range(samples):
        for i in range(equations):
            part = 2 * (n % folds) + (i > 0)
            for row in range(width - 1):
                entry = weights[n, i] * design[n, i, row]
                if entry != 0.0:
                    for column in range(width):
                        normal[part, row, column] += entry * design[n, i, column]
    return normal


@kernel
def _cv_residuals(design: Floats, normal: Floats, gradient_weights: Floats) -> Floats:
    """(gradient weights, samples, terms): each value's residual under the model that ends with each term."""
    samples, (parts, count, width) = len(design), normal.shape
    residuals, upper = np.zeros((len(gradient_weights), samples, count)), np.zeros((count + 1, width))
    for t in range(len(gradient_weights)):
        for fold in range(parts // 2):
            _factorise(normal, gradient_weights[t], fold, upper)
            for n in range(fold, samples, parts // 2):
                for column in range(width):
                    upper[count, column] = design[n, 0, column]
                for term in range(count):
                    _eliminate(upper, count, term)
                    residuals[t, n, term] = upper[count, count]
    return residuals


@kernel
def _solve(normal: Floats, gradient_weight: float, shares: Floats) -> Floats:
    """The coefficients from all samples, with what each term adds to the earlier ones scaled by its share."""
    parts, count, width = normal.shape
    upper, coefficients = np.zeros((count + 1, width)), np.zeros(len(shares))
    _factorise(normal, gradient_weight, parts, upper)
    for term in range(len(shares) - 1, -1, -1):
        coefficients[term] = shares[term] * upper[term, count]
        for later in range(term + 1, len(shares)):
            coefficients[term] -= upper[term, later] * coefficients[later]
    return coefficients


@step
def _factorise(normal: Floats, gradient_weight: float, held_out: int, upper: Floats) -> None:
    """Reduce the normal equations of all folds but one to unit upper triangular form. A collinear term's row is 0."""
    parts, count, width = normal.shape
    for term in range(count):
        for column in range(width):
            upper[term, column] = 0.0
        for part in range(parts):
            weight = 0.0 if part // 2 == held_out else gradient_weight if part % 2 else 1.0
            for column in range(width):
                upper[term, column] += weight * normal[part, term, column]
        least = COLLINEAR * upper[term, term]
        for earlier in range(term):
            _eliminate(upper, term, earlier)
        scale = 1.0 / upper[term, term] if upper[term, term] > least else 0.0
        for column in range(width):
            upper[term, column] *= scale


@step
def _eliminate(upper: Floats, row: int, term: int) -> None:
    entry = upper[row, term]
    for column in range(upper.shape[1]):
        upper[row, column] -= entry * upper[term, column]
