"""What `asse-grad` does in a node: fit values and gradients along the directions that bend, and cut at a kink."""

from dataclasses import dataclass

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.surrogate.directions import TINY, Bends, Patch, find_bends
from asse_cli.surrogate.expansion import Expansion
from asse_cli.surrogate.hermite import fit_hermite, ordered_terms
from asse_cli.surrogate.interface import Settings, Training
from asse_cli.surrogate.stieltjes import SCALE, degree_of, orthonormalise
from asse_cli.surrogate.stopwatch import Stopwatch
from asse_cli.surrogate.tree import Cut, Local, Node, sample_median
from asse_cli.surrogate.whitening import whitening

EXTRA_DEGREES = 2  # above the settings' highest: with gradients, and in one direction, the samples can afford them
MAX_WEIGHT = 1000.0  # of the derivatives along a calm direction, against those along the roughest
LEAST_SHARE = 0.2  # of a node's samples on either side of a cut, which bounds the depth
FINE_ENOUGH = 0.1  # of the output's resolution: a node with a smaller root mean squared error is not split


@dataclass(frozen=True)
class _View:
    """What a node's cut and its children need of it."""

    frame: Floats
    bends: Bends
    leading: Floats  # (samples,): the coordinate that bends most


class GradientLearner:
    """Each sample's position and residual gradient are kept in the frame of the last node that held it."""

    reach = (
        10.0,
        10.0,
    )  # gradients vouch for the tangents, and a thin leaf must correct its ancestors as far as they go

    def __init__(self, training: Training, settings: Settings, stopwatch: Stopwatch) -> None:
        assert training.gradients is not None
        self._training, self._settings, self._stopwatch = training, settings, stopwatch
        self._frame, for_gradients = whitening(training.x)
        self._known = np.asarray(np.isfinite(training.gradients).all(axis=1))
        self._position = (training.x - training.x.mean(axis=0)) @ self._frame
        self._gradient = np.where(self._known[:, None], training.gradients, 0.0) @ for_gradients
        self._residual = training.y.copy()
        self._optimism = np.zeros(len(training.y))  # how much more the ancestors would miss, had they not seen it
        self._output = training.y.clip(training.lower, training.upper)
        self._variance = float(self._output.var())
        self.threshold = settings.threshold**2  # errors are so much smaller here that it applies to their square root
        self._views: dict[Node, _View] = {}

    def expand(self, node: Node) -> Local:
        """The expansion is the plane of the mean gradient, plus a polynomial along the directions that bend."""
        self._stopwatch.lap("refinement")
        rows, patch, residual = node.rows, self._patch(node), self._residual[node.rows]
        level = residual.sum() / len(rows)
        residual -= level
        bends = find_bends(patch, residual, self._known[rows])
        directions = np.concatenate([bends.axes.T, bends.slope[None]]) @ patch.frame.T
        z = self._training.x[rows] @ directions.T
        families, table = orthonormalise(z, self._settings.degree[1] + EXTRA_DEGREES)
        terms = ordered_terms(bends.axes.shape[1], degree_of(families))
        self._stopwatch.lap("basis")

        gradient = patch.gradient - bends.slope
        targets = np.concatenate([bends.contrast[:, :1], gradient @ bends.axes], axis=1)
        fit = fit_hermite(terms, z, families, table, targets, _weights(bends), min(self._settings.folds, len(rows)))
        self._stopwatch.lap("cross_validation")

        self._residual[rows] = targets[:, 0] - fit.fitted[:, 0]
        self._position[rows] = patch.position
        self._gradient[rows] = gradient - fit.fitted[:, 1:] @ bends.axes.T
        self._views[node] = _View(patch.frame, bends, z[:, 0])
        fit.coefficients[0] += level
        error = self._error_within_limits(rows, fit.misses + self._optimism[rows])
        self._optimism[rows] += fit.misses - self._residual[rows]
        score = error / self._variance if error > (FINE_ENOUGH * self._training.resolution) ** 2 else 0.0
        return Local(_expansion(directions, families, terms.factors, fit.coefficients), error, score)

    def cut(self, node: Node) -> Cut | None:
        view = self._views[node]
        threshold = _sharpest_change(view.leading, view.bends.contrast, self._settings.min_samples)
        return None if threshold is None else Cut(len(view.frame), threshold, view.leading > threshold)

    def _patch(self, node: Node) -> Patch:
        position, gradient = self._position[node.rows], self._gradient[node.rows]
        position -= position.sum(axis=0) / len(position)
        if node.parent is None:
            return Patch(self._frame, position, gradient)
        parent = self._views[node.parent]
        return Patch(parent.frame, position, gradient).stretched(parent.bends.axes[:, 0])

    def _error_within_limits(self, rows: Ints, misses: Floats) -> float:
        """A miss beyond a limit is clipped away, so no split is spent on it."""
        training = self._training
        miss = np.minimum(np.maximum(training.y[rows] - misses, training.lower), training.upper) - self._output[rows]
        return float(miss @ miss) / len(rows)


def _weights(bends: Bends) -> Floats:
    """Of each sample's value and derivatives. Those along a direction count in inverse proportion to their variance."""
    variance = np.einsum("nj,nj->j", bends.contrast, bends.contrast)[1:] + TINY
    weights = np.ones(bends.contrast.shape)
    weights[:, 1:] = bends.credence[:, None] / np.maximum(variance / variance.max(), 1 / MAX_WEIGHT)
    return weights


def _sharpest_change(z: Floats, contrast: Floats, min_samples: int) -> float | None:
    """The threshold that best separates the means of `contrast`, whose columns sum to about 0: a kink or a jump."""
    count, order = len(z), z.argsort()
    least, ordered = max(min_samples, int(LEAST_SHARE * count), 1), z[order]
    below = np.arange(least, count - least + 1)
    below = below[ordered[below] > ordered[below - 1]]
    if len(below) == 0:
        return sample_median(z)
    sums = contrast[order].cumsum(axis=0)[below - 1]
    best = below[(np.einsum("nj,nj->n", sums, sums) / (below * (count - below))).argmax()]
    return sample_median(ordered[best - 1 : best + 1])


def _expansion(directions: Floats, families: Floats, factors: Ints, coefficients: Floats) -> Expansion:
    """Add the plane, which is the last coordinate itself, and number the coordinates after the inputs."""
    inputs, stride, scale = directions.shape[1], degree_of(families) + 1, families[-1, SCALE]
    factors = np.concatenate([factors[: len(coefficients)], [[(len(directions) - 1) * stride + 1, 0, 0]]])
    coefficients = np.concatenate([coefficients, [1 / scale if scale else 0.0]])
    families = np.concatenate([np.zeros((inputs, families.shape[1])), families])
    kept = coefficients != 0
    return Expansion(families, (factors + (factors > 0) * inputs * stride)[kept], coefficients[kept], directions)
