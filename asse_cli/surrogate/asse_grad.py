"""`asse-grad`: each node is fitted to values and gradients in an active subspace, and is cut at a kink."""

from dataclasses import replace

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.surrogate.active_subspace import TINY, ActiveSubspace, WhitenedSamples, find_active_subspace
from asse_cli.surrogate.asse import SparseLearner
from asse_cli.surrogate.gradient_enhanced import fit_gradient_enhanced, nested_basis
from asse_cli.surrogate.interface import Fit, Settings, Space, Training
from asse_cli.surrogate.model import TreeModel
from asse_cli.surrogate.stieltjes import SCALE, degree_of, orthonormalise
from asse_cli.surrogate.stopwatch import Stopwatch
from asse_cli.surrogate.tree import Cut, Expansion, TreeNode, fit_tree, sample_median
from asse_cli.surrogate.whitening import whitening

EXTRA_DEGREES = 2  # above the settings' highest, in one direction only: gradients give enough equations for them
MAX_WEIGHT = 1000.0  # of the derivatives along any direction, relative to those that vary most
LEAST_SHARE = 0.2  # of a node's samples on either side of a cut, which bounds the depth
TOLERANCE = 0.1  # of the output's resolution: a node with a smaller root mean squared error is not split
SAMPLES_PER_UNKNOWN = 2  # for a linear fit to values alone; with fewer it would interpolate the validation folds

restore = TreeModel.restore


def fit(training: Training, settings: Settings, rng: np.random.Generator) -> Fit:
    """Predictions are clipped to the output's limits, and to one range beyond its samples to bound extrapolation."""
    low, high = training.y.min(), training.y.max()
    lower, upper = np.clip([2 * low - high, 2 * high - low], training.lower, training.upper)
    learner = ValuesLearner(training, settings) if training.gradients is None else GradientLearner(training, settings)
    return fit_tree(learner, training, settings, rng, (lower, upper))


class GradientLearner:
    """Each sample's position and residual gradient are kept in the frame of the last node that held it."""

    reach = (10.0, 10.0)  # gradients make linear extrapolation reliable, and a thin leaf must correct its ancestors

    def __init__(self, training: Training, settings: Settings) -> None:
        assert training.gradients is not None
        self._training, self._settings, self.stopwatch = training, settings, Stopwatch()
        self._frame, for_gradients = whitening(training.x)
        self._known = np.asarray(np.isfinite(training.gradients).all(axis=1))
        self._position = (training.x - training.x.mean(axis=0)) @ self._frame
        self._gradient = np.where(self._known[:, None], training.gradients, 0.0) @ for_gradients
        self._residual = training.y.copy()
        self._optimism = np.zeros(len(training.y))  # the ancestors' cross-validation less training residuals
        self._output = training.y.clip(training.lower, training.upper)
        self._variance = float(self._output.var())
        self.threshold = settings.threshold**2  # errors are so much smaller here that it applies to their square root
        self._subspaces: dict[TreeNode, ActiveSubspace] = {}

    def expand(self, node: TreeNode) -> tuple[Expansion, float, float]:
        """The expansion is a linear trend with the mean gradient, plus a polynomial in the active subspace."""
        self.stopwatch.lap("refinement")
        rows, samples, residual = node.rows, self._whitened(node), self._residual[node.rows]
        level = residual.sum() / len(rows)
        residual -= level
        subspace = self._subspaces[node] = find_active_subspace(samples, residual, self._known[rows])
        directions = np.concatenate([subspace.axes.T, subspace.slope[None]]) @ samples.frame.T
        z = self._training.x[rows] @ directions.T
        families, table = orthonormalise(z, self._settings.degree[1] + EXTRA_DEGREES)
        basis = nested_basis(subspace.axes.shape[1], degree_of(families))
        self.stopwatch.lap("basis")

        gradient, folds = samples.gradient - subspace.slope, min(self._settings.folds, len(rows))
        targets = np.concatenate([subspace.detrended[:, :1], gradient @ subspace.axes], axis=1)
        solved = fit_gradient_enhanced(basis, z, families, table, targets, _weights(subspace), folds)
        self.stopwatch.lap("cross_validation")

        self._residual[rows] = targets[:, 0] - solved.fitted[:, 0]
        self._position[rows] = samples.position
        self._gradient[rows] = gradient - solved.fitted[:, 1:] @ subspace.axes.T
        solved.coefficients[0] += level
        error = self._error_within_limits(rows, solved.cv_residuals + self._optimism[rows])
        self._optimism[rows] += solved.cv_residuals - self._residual[rows]
        score = error / self._variance if error > (TOLERANCE * self._training.resolution) ** 2 else 0.0
        return _expansion(directions, families, basis.factors, solved.coefficients), error, score

    def cut(self, node: TreeNode) -> Cut | None:
        """Along the first active direction, which is the expansion's first coordinate after the inputs."""
        assert node.expansion is not None
        z = (self._training.x[node.rows] @ node.expansion.directions.T)[:, 0]
        threshold = _change_point(z, self._subspaces[node].detrended, self._settings.min_samples)
        return None if threshold is None else Cut(self._training.x.shape[1], threshold, z > threshold)

    def _whitened(self, node: TreeNode) -> WhitenedSamples:
        position, gradient = self._position[node.rows], self._gradient[node.rows]
        position -= position.sum(axis=0) / len(position)
        if node.parent is None:
            return WhitenedSamples(self._frame, position, gradient)
        parent = self._subspaces[node.parent]
        return WhitenedSamples(parent.frame, position, gradient).stretched(parent.axes[:, 0])

    def _error_within_limits(self, rows: Ints, residuals: Floats) -> float:
        """The mean squared error after clipping, so that no split is spent on errors beyond a limit."""
        y, lower, upper = self._training.y[rows], self._training.lower, self._training.upper
        errors = np.minimum(np.maximum(y - residuals, lower), upper) - self._output[rows]
        return float(errors @ errors) / len(rows)


class ValuesLearner(SparseLearner):
    """Without gradients: ASSE, with the direction of a linear fit as one more coordinate.

    A sample at a limit is censored, so it takes the value of the linear fit where that is beyond the limit.
    """

    def __init__(self, training: Training, settings: Settings) -> None:
        x, y = training.x, training.y
        at_lower, at_upper = np.abs(y - [[training.lower], [training.upper]]) <= training.resolution
        free, enough = ~(at_lower | at_upper), SAMPLES_PER_UNKNOWN * (x.shape[1] + 1)
        self._directions = np.zeros((0, x.shape[1]))
        if free.sum() >= enough:
            slope = _linear_slope(x[free], y[free])
            plane = y[free].mean() + (x - x[free].mean(axis=0)) @ slope
            y = np.where(at_lower, np.minimum(y, plane), np.where(at_upper, np.maximum(y, plane), y))
            self._directions = slope[None]
        elif len(y) >= enough:
            self._directions = _linear_slope(x, y)[None]
        z = np.column_stack([x, x @ self._directions.T])
        super().__init__(Training(Space((None,) * z.shape[1], independent=False), z, y), settings)

    def expand(self, node: TreeNode) -> tuple[Expansion, float, float]:
        expansion, error, score = super().expand(node)
        return replace(expansion, directions=self._directions), error, score


def _linear_slope(x: Floats, y: Floats) -> Floats:
    frame = whitening(x)[0]
    return frame @ np.linalg.lstsq((x - x.mean(axis=0)) @ frame, y - y.mean(), rcond=1e-4)[0]


def _weights(subspace: ActiveSubspace) -> Floats:
    """Of each sample's value and derivatives. Those along a direction count in inverse proportion to their variance."""
    variance = np.einsum("nj,nj->j", subspace.detrended, subspace.detrended)[1:] + TINY
    weights = np.ones(subspace.detrended.shape)
    weights[:, 1:] = subspace.robust_weights[:, None] / np.maximum(variance / variance.max(), 1 / MAX_WEIGHT)
    return weights


def _change_point(z: Floats, detrended: Floats, min_samples: int) -> float | None:
    """A kink or jump: the least-squares split (Breiman et al. 1984) of `detrended`, whose columns sum to about 0."""
    count, order = len(z), z.argsort()
    least, ordered = max(min_samples, int(LEAST_SHARE * count), 1), z[order]
    below = np.arange(least, count - least + 1)
    below = below[ordered[below] > ordered[below - 1]]
    if len(below) == 0:
        return sample_median(z)
    sums = detrended[order].cumsum(axis=0)[below - 1]
    best = below[(np.einsum("nj,nj->n", sums, sums) / (below * (count - below))).argmax()]
    return sample_median(ordered[best - 1 : best + 1])


def _expansion(directions: Floats, families: Floats, factors: Ints, coefficients: Floats) -> Expansion:
    """Add the linear trend, which is the last coordinate itself, and number the coordinates after the inputs."""
    inputs, stride, scale = directions.shape[1], degree_of(families) + 1, families[-1, SCALE]
    factors = np.concatenate([factors[: len(coefficients)], [[(len(directions) - 1) * stride + 1, 0, 0]]])
    coefficients = np.concatenate([coefficients, [1 / scale if scale else 0.0]])
    families = np.concatenate([np.zeros((inputs, families.shape[1])), families])
    kept = coefficients != 0
    return Expansion(families, (factors + (factors > 0) * inputs * stride)[kept], coefficients[kept], directions)
