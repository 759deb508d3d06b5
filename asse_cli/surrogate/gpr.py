"""`gpr`: Gaussian process regression (Rasmussen and Williams 2006) with a Matérn 5/2 kernel and a nugget.

The constant trend and the process variance have closed forms. The other parameters, the logarithms of each input's
inverse length scale and then of the nugget, maximise the likelihood. Its gradient takes a few (samples, samples) arrays
here, where scikit-learn's takes one for every input.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve, cholesky, lapack
from scipy.optimize import minimize

from asse_cli.arrays import Floats, Ints
from asse_cli.surrogate.interface import Fit, NamedArrays, Settings, Training
from asse_cli.surrogate.standardise import Scaling, standardise

TUNING_SAMPLES = 1200  # the likelihood is maximised on no more than these, as each step costs their cube
SAMPLES_PER_PARAMETER = 12  # with fewer, the tuning can make the leave-one-out error several times too small
LENGTHS = (1e-2, 1e4)  # bounds, in standard deviations of the input
NUGGETS = (1e-10, 10.0)  # bounds, over the process variance; the lower stays above the rounding of 5,000 rows
START_LENGTHS = (0.1, 0.7, 3.0)  # times the root of the number of inputs; the search starts from the likeliest
START_NUGGET = 1e-2
SEARCH = {"maxfun": 80, "ftol": 1e-5, "maxcor": 30}  # a longer search does not predict any better
BLOCK = 2**15  # kernel entries computed at once, so that they stay in the processor's cache


@dataclass(frozen=True)
class GaussianProcess:
    scaling: Scaling
    rates: Floats  # (inputs,): inverse length scales
    centres: Floats  # (samples, inputs): the standardised samples times `rates`
    weights: Floats  # (samples,)
    trend: float

    def predict(self, x: Floats) -> Floats:
        columns = _columns(self.centres)

        def standard(block: Floats) -> Floats:
            return self.trend + _matern(block * self.rates, columns)[0] @ self.weights

        return self.scaling.predict(standard, x, _block_rows(len(self.centres)))

    def to_arrays(self) -> NamedArrays:
        own = {"rates": self.rates, "centres": self.centres, "weights": self.weights, "trend": np.array([self.trend])}
        return self.scaling.to_arrays() | own


def restore(arrays: NamedArrays) -> GaussianProcess:
    scaling = Scaling.restore(arrays)
    return GaussianProcess(scaling, arrays["rates"], arrays["centres"], arrays["weights"], arrays["trend"].item())


def fit(training: Training, settings: Settings, rng: np.random.Generator) -> Fit:
    """The error is leave-one-out, or K-fold with the tuning repeated where few samples carry each parameter."""
    scaling, x, y = standardise(training)
    parameters = _tune(x, y, rng)
    solved = _solve(parameters, x, y)
    if len(y) >= SAMPLES_PER_PARAMETER * len(parameters):
        residuals = solved.leave_one_out()
    else:
        folds = np.array_split(rng.permutation(len(y)), min(settings.folds, len(y)))
        residuals = np.concatenate([_held_out_residuals(x, y, held, rng) for held in folds])
    model = GaussianProcess(scaling, np.exp(parameters[:-1]), solved.centres, solved.weights, solved.trend)
    return Fit(model, float(np.mean(residuals**2)))


@dataclass(frozen=True)
class _Posterior:
    """The process given its samples, whose correlation matrix is R. The matrices hold only their lower triangles."""

    centres: Floats
    trend: float
    weights: Floats  # R⁻¹ (y − trend)
    ones: Floats  # R⁻¹ 1
    log_determinant: float
    inverse: Floats
    slopes: Floats  # see `_matern`

    def leave_one_out(self) -> Floats:
        """Each sample's residual when the trend and the weights are found without it (Dubrule 1983)."""
        return self.weights / (np.diag(self.inverse) - self.ones**2 / self.ones.sum())


def _solve(parameters: Floats, x: Floats, y: Floats) -> _Posterior:
    centres = x * np.exp(parameters[:-1])
    columns = _columns(centres)
    correlation, slopes = np.zeros((len(y), len(y))), np.zeros((len(y), len(y)))
    step = _block_rows(len(y))
    for start in range(0, len(y), step):
        end = start + step
        correlation[start:end, :end], slopes[start:end, :end] = _matern(centres[start:end], columns[:, :end])
    rounding = len(y) * np.finfo(np.float64).eps * np.sum(centres**2, axis=1)  # of a row's distances, added up
    np.fill_diagonal(correlation, 1 + np.exp(parameters[-1]) + rounding)
    factor = cholesky(correlation.T, overwrite_a=True, check_finite=False)  # transposed, LAPACK works in place
    ones, plain = cho_solve((factor, False), np.column_stack([np.ones(len(y)), y]), check_finite=False).T
    trend = float(plain.sum() / ones.sum())
    log_determinant = 2 * np.log(np.diag(factor)).sum()
    inverse = lapack.dpotri(factor, overwrite_c=True)[0].T
    return _Posterior(centres, trend, plain - trend * ones, ones, log_determinant, inverse, slopes)


def deviance(parameters: Floats, x: Floats, y: Floats) -> tuple[float, Floats]:
    """Minus twice the log likelihood per sample, less a constant, and its gradient by the parameters.

    With w the weights and σ² the process variance, the derivative is tr((R⁻¹ − wwᵀ/σ²) ∂R) / samples.
    """
    solved = _solve(parameters, x, y)
    z, weights = solved.centres, solved.weights
    variance = max(float((y - solved.trend) @ weights) / len(y), 1e-30)  # the samples of a fold may all be equal
    by_correlation = solved.inverse - np.outer(weights, weights / variance)
    by_nugget = np.exp(parameters[-1]) * np.trace(by_correlation)
    pairs = np.tril(by_correlation * solved.slopes, -1)
    squared_gaps = (pairs.sum(axis=0) + pairs.sum(axis=1)) @ z**2 - 2 * np.sum(z * (pairs @ z), axis=0)
    return np.log(variance) + solved.log_determinant / len(y), np.append(-10 / 3 * squared_gaps, by_nugget) / len(y)


def _tune(x: Floats, y: Floats, rng: np.random.Generator) -> Floats:
    chosen = rng.permutation(len(y))[:TUNING_SAMPLES]
    samples = x[chosen], y[chosen]
    inputs = x.shape[1]
    starts = [np.log([1 / (length * np.sqrt(inputs))] * inputs + [START_NUGGET]) for length in START_LENGTHS]
    start = min(starts, key=lambda parameters: deviance(parameters, *samples)[0])
    bounds = [-np.log(LENGTHS[::-1])] * inputs + [np.log(NUGGETS)]
    return minimize(deviance, start, samples, method="L-BFGS-B", jac=True, bounds=bounds, options=SEARCH).x


def _held_out_residuals(x: Floats, y: Floats, held: Ints, rng: np.random.Generator) -> Floats:
    kept = np.delete(x, held, axis=0), np.delete(y, held)
    parameters = _tune(*kept, rng)
    solved = _solve(parameters, *kept)
    correlation = _matern(x[held] * np.exp(parameters[:-1]), _columns(solved.centres))[0]
    return y[held] - solved.trend - correlation @ solved.weights


def _columns(centres: Floats) -> Floats:
    """The matrix that takes a row (z, |z|², 1) to five times its squared distance from each centre."""
    return 5 * np.vstack([-2 * centres.T, np.ones(len(centres)), np.sum(centres**2, axis=1)])


def _matern(z: Floats, columns: Floats) -> tuple[Floats, Floats]:
    """The correlation (1 + s + s²/3) e⁻ˢ at s = √5 · distance, and its slope (1 + s) e⁻ˢ, each (points, centres).

    The correlation's derivative by an input's log inverse length is −5/3 · slope · (the gap in that input)².
    """
    squares = np.abs(np.column_stack([z, np.sum(z**2, axis=1), np.ones(len(z))]) @ columns)  # abs undoes rounding
    s = np.sqrt(squares)
    decay = np.exp(-s)
    slope = (1 + s) * decay
    return slope + squares * decay * (1 / 3), slope


def _block_rows(centres: int) -> int:
    return max(16, BLOCK // centres)
