"""Many outputs of one OPF, as sums of the same ridge functions.

Where the active set changes, the gradients of all outputs jump across one hyperplane. So the difference of two nearby
samples' gradients has nearly rank one, and gives that hyperplane's normal. Each such pair of samples gives a rounded
|w·x + b|, and all outputs are right-hand sides of one gradient-enhanced ridge regression on those.

It is cross-fitted (Chernozhukov et al. 2018): each fold has a model that is made without it, ridge functions included.
The constants were tuned on PGLib's grids of 118, 500 and 1,354 buses with ten wind farms (see docs/method.md).
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.linalg.blas import dsyrk

from asse_cli.arrays import Floats, Ints
from asse_cli.surrogate.whitening import whitening

FOLDS, NO_FOLD = 8, -1
LEADING = 32  # targets whose gradients place the ridge functions
NEIGHBOURS = 6  # of a sample in its own fold, from which its partners are drawn
WIDTHS = (0.04, 0.3)  # of the rounding, in standard deviations: log-uniform between these
GRADIENT_WEIGHT = 0.1  # relative to the values: between samples lie further kinks, which a gradient knows nothing of
USUAL_GRADIENT = 30  # a percentile of their squared norms, above which gradients count in inverse proportion
PENALTIES = (0.02, 0.2, 2.0)  # of the ridge regression: the first fold chooses
LINEAR_PENALTY = 1e-3  # relative to that
POINTS_AT_ONCE = 128  # whose terms stay in a processor's cache


class Ridges(NamedTuple):
    """The terms are the ridge functions, then the whitened inputs, and then 1."""

    centre: Floats  # (inputs,)
    frame: Floats  # (inputs, inputs): a position is (x − centre) @ frame
    normals: Floats  # (inputs, ridges)
    offsets: Floats  # (ridges,)
    widths: Floats  # (ridges,)
    coefficients: np.ndarray  # (FOLDS, terms, targets), in single precision

    def terms(self, x: Floats, kind: Any = np.float64) -> Floats:
        position: Floats = ((x - self.centre) @ self.frame).astype(kind)
        count = len(self.offsets)
        terms: Floats = np.ones((len(x), count + len(self.centre) + 1), kind)
        along = position @ self.normals.astype(kind) + self.offsets.astype(kind)
        along *= along
        along += (self.widths**2).astype(kind)
        np.sqrt(along, out=terms[:, :count])
        terms[:, count:-1] = position
        return terms

    def predict(self, x: Floats, folds: Ints | None, kind: Any = np.float64) -> np.ndarray:
        """(points, targets): by the model that left out each point's fold, or else by the mean of all."""
        targets = np.empty((len(x), self.coefficients.shape[2]), kind)
        folds = np.full(len(x), NO_FOLD) if folds is None else folds
        for fold in np.unique(folds):
            own = np.flatnonzero(folds == fold)
            model = (
                self.coefficients.mean(axis=0, dtype=kind) if fold == NO_FOLD else self.coefficients[fold].astype(kind)
            )
            for first in range(0, len(own), POINTS_AT_ONCE):
                points = own[first : first + POINTS_AT_ONCE]
                targets[points] = self.terms(x[points], kind) @ model
        return targets

    @classmethod
    def none(cls, inputs: int) -> "Ridges":
        nothing, coefficients = np.zeros(0), np.zeros((FOLDS, inputs + 1, 0), np.float32)
        return cls(np.zeros(inputs), np.zeros((inputs, inputs)), np.zeros((inputs, 0)), nothing, nothing, coefficients)


@dataclass(frozen=True)
class RidgeTraining:
    x: Floats  # (samples, inputs)
    targets: Floats  # (samples, targets): principal components, the greatest first
    gradients: Floats  # (samples, inputs, targets)
    folds: Ints  # (samples,)


def fit_ridges(
    training: RidgeTraining, count: int, rng: np.random.Generator, spread: Callable[[Any, Iterable[Any]], Iterator[Any]]
) -> Ridges:
    """With about `count` ridge functions. `spread` is a `map`, for the folds."""
    x, folds, (frame, for_gradients) = training.x, training.folds, whitening(training.x)
    position, is_known = (x - x.mean(axis=0)) @ frame, np.asarray(np.isfinite(training.gradients).all(axis=(1, 2)))
    gradients = for_gradients.T @ np.where(is_known[:, None, None], training.gradients, 0)
    leading = gradients[:, :, :LEADING] - gradients[:, :, :LEADING].mean(axis=0)
    squares = np.einsum("ndm,ndm->n", leading, leading)
    weights = is_known / np.maximum(1, squares / (np.percentile(squares, USUAL_GRADIENT) or squares.max() or 1))
    first, second = _pairs(position @ _metric(leading, weights), np.where(is_known, folds, -1), count, rng)
    normals = _normals(leading[first] - leading[second])
    offsets = -np.vecdot(position[first] + position[second], normals) / 2
    widths = WIDTHS[0] * (WIDTHS[1] / WIDTHS[0]) ** rng.random(len(first))
    ridges = Ridges(x.mean(axis=0), frame, normals.T.copy(), offsets, widths, np.zeros(0))

    equations = _NormalEquations(ridges, x, training.targets, gradients, weights, folds, folds[first])
    trials, terms, held = equations.without(0, PENALTIES), equations.terms[folds == 0], training.targets[folds == 0]
    errors = [np.sum((terms @ each - held) ** 2, axis=0) for each in trials]
    errors = [np.log(each[:LEADING] + 1e-300).mean() for each in errors]
    best = int(np.argmin(errors))
    others = spread(lambda fold: equations.without(fold, PENALTIES[best : best + 1])[0], range(1, FOLDS))
    return ridges._replace(coefficients=np.array([trials[best], *others], np.float32))


def _metric(gradients: Floats, weights: Floats) -> Floats:
    """The active subspace (Constantine, Dow and Wang 2014), as a map under which distance is change of gradient."""
    variances, axes = np.linalg.eigh(np.einsum("n,ndm,nem->de", weights, gradients, gradients, optimize=True))
    return axes * np.sqrt(variances.clip(0))


def _pairs(position: Floats, folds: Ints, count: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Neighbours within a fold, so that a fold takes its own ridge functions with it when it is left out."""
    pairs = [np.zeros((2, 0), np.int64)]
    for own in (np.flatnonzero(folds == fold) for fold in range(FOLDS)):
        if len(own) > 1:
            squares = np.vecdot(position[own], position[own])
            distances = squares - 2 * position[own] @ position[own].T
            np.fill_diagonal(distances, np.inf)
            nearest = np.argsort(distances, axis=1)[:, : min(len(own) - 1, max(NEIGHBOURS, count // 4 // len(own)))]
            ends = np.sort([np.repeat(np.arange(len(own)), nearest.shape[1]), nearest.ravel()], axis=0)
            pairs.append(own[rng.permutation(np.unique(ends, axis=1), axis=1)[:, : count // FOLDS]])
    first, second = np.concatenate(pairs, axis=1)
    return first, second


def _normals(jumps: Floats) -> Floats:
    """The leading left singular vector of each (inputs, targets), by the power method."""
    normals = np.take_along_axis(jumps, np.einsum("rdm,rdm->rm", jumps, jumps).argmax(axis=1)[:, None, None], 2)
    for _ in range(4):
        normals = jumps @ (jumps.transpose(0, 2, 1) @ normals)
        normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-300
    return normals[:, :, 0]


class _NormalEquations:
    """The normal equations of all samples, from which a fold's are taken away."""

    def __init__(
        self, ridges: Ridges, x: Floats, y: Floats, gradients: Floats, weights: Floats, folds: Ints, owners: Ints
    ) -> None:
        count, inputs, roots = len(ridges.offsets), x.shape[1], np.sqrt(GRADIENT_WEIGHT * weights)[:, None]
        self.terms, self._y, self._folds = ridges.terms(x), y, folds
        self._owners = np.r_[owners, np.full(inputs + 1, -1)]
        # A term's gradient at a sample is its slope there times its normal.
        self._normals = np.vstack([ridges.normals.T, np.eye(inputs), np.zeros(inputs)])
        along = self.terms[:, count:-1] @ ridges.normals + ridges.offsets
        self._slopes = np.hstack([along / self.terms[:, :count], np.ones((len(x), inputs + 1))]) * roots
        self._gradients, self._cosines = gradients * roots[:, :, None], (self._normals @ self._normals.T).T
        self._matrix, self._sides = self._equations(slice(None))

    def without(self, fold: int, penalties: Iterable[float]) -> list[Floats]:
        """The coefficients (terms, targets) under each penalty."""
        own, (matrix, sides), found = np.flatnonzero(self._owners == fold), self._equations(self._folds == fold), []
        matrix, sides = np.subtract(self._matrix, matrix, out=matrix), np.delete(self._sides - sides, own, axis=0)
        kept = np.flatnonzero(self._owners != fold)
        for penalty in penalties:
            system = _without(matrix, slice(own[0], own[-1] + 1) if len(own) else slice(0, 0))
            system.flat[:: len(kept) + 1] += penalty * np.where(self._owners[kept] < 0, LINEAR_PENALTY, 1)
            found.append(np.zeros(self._sides.shape))
            factor = cho_factor(system, overwrite_a=True, check_finite=False)
            found[-1][kept] = cho_solve(factor, sides, check_finite=False)
        return found

    def _equations(self, samples: Any) -> tuple[Floats, Floats]:
        """The matrix has only its upper triangle."""
        terms, slopes, gradients = self.terms[samples], self._slopes[samples], self._gradients[samples]
        matrix = dsyrk(1.0, slopes.T) if len(slopes) else np.zeros_like(self._cosines)
        matrix *= self._cosines
        matrix = dsyrk(1.0, terms.T, 1.0, matrix, overwrite_c=True) if len(terms) else matrix
        sides = terms.T @ self._y[samples]
        for axis in range(gradients.shape[1]):
            sides += (slopes * self._normals[:, axis]).T @ gradients[:, axis]
        return matrix, sides


def _without(matrix: Floats, gap: slice) -> Floats:
    """An upper triangle less some adjacent rows and columns, in Fortran's order."""
    start, stop = gap.start, gap.stop
    smaller = np.zeros((len(matrix) - stop + start,) * 2, order="F")
    smaller[:start, :start], smaller[:start, start:] = matrix[:start, :start], matrix[:start, stop:]
    smaller[start:, start:] = matrix[stop:, stop:]
    return smaller
