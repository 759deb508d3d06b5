"""Bayesian compressive sensing by Fast Laplace, along a falling grid of noise variances, with K-fold validation.

Babacan, Molina and Katsaggelos (2010), "Bayesian Compressive Sensing Using Laplace Priors". Each coefficient has a
prior variance γ, and each step adds, re-estimates or drops the one term that raises the evidence (marginal likelihood)
most. Variances are in units of the noise variance, so a fit at one noise level is the warm start of the next.
"""

from typing import NamedTuple

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.compiled import kernel, step

NOISE_RATIO = 3.0  # between levels of the grid, which starts at the sum of squares of y
LEVELS = 28  # down to 4e-14 of that sum, the limit of the normal equations' precision
PATIENCE = 2  # levels that add terms without lowering the error, before the search ends
MIN_GAIN = 0.1  # in twice the log evidence; steps worth less do not change the predictions
MAX_TERMS = 200  # bounds the time of a step
COLLINEAR = 1e-8  # a term is not added when the model's terms explain all but this share of it


class _Regression(NamedTuple):
    """The regression, and the rows of each fold's Gram matrix ΦᵀΦ, computed when a term is first used."""

    design: Floats  # (samples, candidates)
    slot: Ints  # (candidates + 1,): a term's place in `gram`, from 1; the last entry counts the places in use
    gram: Floats  # (candidates + 1, folds, candidates)


class _FoldPosteriors(NamedTuple):
    """The state of each fold's model. Its terms are in the first `size` places, the constant first."""

    size: Ints  # (folds,)
    terms: Ints  # (folds, places)
    gamma: Floats  # (folds, places)
    mean: Floats  # (folds, places): of the coefficients
    covariance: Floats  # (folds, places, places)
    sparsity: Floats  # (folds, candidates): Babacan's S, the squared norm that the model leaves of a candidate
    quality: Floats  # (folds, candidates): Babacan's Q, the candidate's product with the residual
    floor: Floats  # (folds, candidates): the least sparsity with which a candidate is added; infinite once it is in
    direction: Floats  # (places,): scratch
    change: Floats  # (candidates,): scratch


@kernel
def noise_path(design: Floats, y: Floats, folds: int, levels: int) -> tuple[int, float, float, Floats]:
    """Fit `y` on `design` (samples, candidates), whose first column is 1, at up to `levels` levels of noise.

    Sample n is held out of fold n % `folds`. Returns the best count of levels, its mean squared held-out error, the
    penalty factor of the modified error, and the first fold's coefficients (candidates,) at the last level tried. With
    one fold nothing is held out, so the factor and the coefficients are those of all samples at the last level.
    """
    samples, count = design.shape
    data = _Regression(design, np.zeros(count + 1, np.int64), np.empty((count + 1, folds, count)))
    models = _start(data, y, folds)
    noise = 0.0
    for n in range(samples):
        noise += y[n] * y[n]
    best_levels, best_error, best_factor = 0, np.inf, np.inf
    stalled = largest = 0
    for level in range(levels + 1):
        terms, trace = 0, 0.0
        for fold in range(folds):
            if level > 0:
                _maximise_evidence(data, models, fold, noise)
            terms += models.size[fold]
            for i in range(models.size[fold]):
                trace += models.covariance[fold, i, i]
        noise /= NOISE_RATIO
        spare = samples - terms / folds
        factor = samples / spare * (1.0 + trace / folds) if spare > 0 else np.inf
        error = _held_out_error(design, y, models)
        if folds == 1 or error * factor < best_error * best_factor:
            best_levels, best_error, best_factor, stalled = level, error, factor, 0
        elif terms > largest:
            stalled += 1
            if stalled == PATIENCE:
                break
        largest = max(largest, terms)
    coefficients = np.zeros(count)
    for i in range(models.size[0]):
        coefficients[models.terms[0, i]] = models.mean[0, i]
    return best_levels, best_error, best_factor, coefficients


@step
def _start(data: _Regression, y: Floats, folds: int) -> _FoldPosteriors:
    """Models that hold only the constant, which has a flat prior and is never dropped."""
    samples, count = data.design.shape
    places = min(count, MAX_TERMS, max(samples - 1, 1))
    size, terms = np.zeros(folds, np.int64), np.zeros((folds, places), np.int64)
    gamma, mean, covariance = np.empty((folds, places)), np.empty((folds, places)), np.empty((folds, places, places))
    sparsities, qualities, floor = np.zeros((folds, count)), np.zeros((folds, count)), np.empty((folds, count))
    direction, change = np.empty(places), np.empty(count)
    models = _FoldPosteriors(size, terms, gamma, mean, covariance, sparsities, qualities, floor, direction, change)
    for n in range(samples):
        row, sparsity, quality, value = data.design[n], models.sparsity[n % folds], models.quality[n % folds], y[n]
        for j in range(count):
            sparsity[j] += row[j] * row[j]
            quality[j] += row[j] * value
    _leave_out(models.sparsity)
    _leave_out(models.quality)
    for fold in range(folds):
        for j in range(count):
            models.floor[fold, j] = COLLINEAR * max(models.sparsity[fold, j], samples)
        _add(data, models, fold, models.size[fold], np.inf)
    return models


@step
def _leave_out(sums: Floats) -> None:
    """Turn sums over each fold's held-out samples (folds, candidates) into sums over its other samples."""
    if len(sums) > 1:
        for j in range(sums.shape[1]):
            total = 0.0
            for fold in range(len(sums)):
                total += sums[fold, j]
            for fold in range(len(sums)):
                sums[fold, j] = total - sums[fold, j]


@step
def _maximise_evidence(data: _Regression, models: _FoldPosteriors, fold: int, noise: float) -> None:
    gamma, sparsity, quality = models.gamma[fold], models.sparsity[fold], models.quality[fold]
    for _ in range(4 * len(gamma)):
        size, total = models.size[fold], 0.0
        for i in range(1, size):
            total += gamma[i]
        rate = 2.0 * (size - 2) / total if size > 2 else 0.0  # λ, the rate of the exponential prior on each γ
        candidate = _best_candidate(sparsity, quality, models.floor[fold], rate, noise)
        place, best_gamma, best_gain = 0, 0.0, MIN_GAIN
        if candidate and size < len(gamma):
            new, gain = _best_gamma(sparsity[candidate], quality[candidate] * quality[candidate] / noise, rate, 0.0)
            if gain > best_gain:
                place, best_gamma, best_gain = size, new, gain
        for i in range(1, size):
            precision = 1.0 / models.covariance[fold, i, i]
            s, q = precision - 1.0 / gamma[i], models.mean[fold, i] * precision
            new, gain = _best_gamma(s, q * q / noise, rate, gamma[i])
            if gain > best_gain:
                place, best_gamma, best_gain = i, new, gain
        if place == 0:
            return
        if place == size:
            _add(data, models, fold, candidate, best_gamma)
        else:
            _reestimate(data, models, fold, place, best_gamma)


@step
def _best_candidate(sparsity: Floats, quality: Floats, floor: Floats, rate: float, noise: float) -> int:
    """The candidate with the largest Q² / (S + λ), or 0 if that is below the noise and so not worth adding."""
    best, strength = 0, noise
    for j in range(len(floor)):
        if quality[j] * quality[j] > strength * (sparsity[j] + rate) and sparsity[j] > floor[j]:
            best, strength = j, quality[j] * quality[j] / (sparsity[j] + rate)
    return best


@step
def _best_gamma(s: float, q2: float, rate: float, old: float) -> tuple[float, float]:
    """The γ that maximises q²γ / (1 + γs) − log(1 + γs) − λγ, and what it gains over the `old` one."""
    after, before = max(2.0 * q2 / (s + np.sqrt(s * s + 4.0 * rate * q2)), 1.0), 1.0 + old * s
    new = (after - 1.0) / s
    return new, (new - old) * (q2 / (after * before) - rate) - np.log(after / before)


@step
def _add(data: _Regression, models: _FoldPosteriors, fold: int, term: int, gamma: float) -> None:
    if data.slot[term] == 0:
        _compute_gram_rows(data, term)
    size, covariance, direction = models.size[fold], models.covariance[fold], models.direction
    for i in range(size + 1):
        direction[i] = covariance[i, size] = covariance[size, i] = 0.0
    for i in range(size):
        overlap = data.gram[data.slot[term], fold, models.terms[fold, i]]
        for k in range(size):
            direction[k] -= covariance[i, k] * overlap
    direction[size] = 1.0
    models.terms[fold, size], models.gamma[fold, size], models.mean[fold, size] = term, gamma, 0.0
    models.size[fold] += 1
    models.floor[fold, term] = np.inf
    _update(data, models, fold, -1.0 / (1.0 / gamma + models.sparsity[fold, term]), models.quality[fold, term])


@step
def _reestimate(data: _Regression, models: _FoldPosteriors, fold: int, place: int, gamma: float) -> None:
    """Give a term of the model a new γ. At 0 it is dropped, and the last term takes its place."""
    last, covariance = models.size[fold] - 1, models.covariance[fold]
    for i in range(last + 1):
        models.direction[i] = covariance[place, i]
    weight = 1.0 / (covariance[place, place] + 1.0 / (1.0 / gamma - 1.0 / models.gamma[fold, place]))
    _update(data, models, fold, weight, models.mean[fold, place])
    models.gamma[fold, place] = gamma
    if gamma == 0.0:
        models.floor[fold, models.terms[fold, place]] = COLLINEAR * len(data.design)
        for i in range(last):
            covariance[place, i] = covariance[i, place] = covariance[last, last if i == place else i]
        models.terms[fold, place] = models.terms[fold, last]
        models.gamma[fold, place] = models.gamma[fold, last]
        models.mean[fold, place] = models.mean[fold, last]
        models.size[fold] = last


@step
def _update(data: _Regression, models: _FoldPosteriors, fold: int, weight: float, shift: float) -> None:
    """Take `weight` · vvᵀ from the covariance, where v is `models.direction`, and update the mean, S and Q."""
    size, direction, change, covariance = models.size[fold], models.direction, models.change, models.covariance[fold]
    for j in range(len(change)):
        change[j] = 0.0
    for i in range(size):
        along, slot = direction[i], data.slot[models.terms[fold, i]]
        models.mean[fold, i] -= weight * shift * along
        for k in range(size):
            covariance[i, k] -= weight * along * direction[k]
        for j in range(len(change)):
            change[j] += along * data.gram[slot, fold, j]
    for j in range(len(change)):
        models.sparsity[fold, j] += weight * change[j] * change[j]
        models.quality[fold, j] += weight * shift * change[j]


@step
def _compute_gram_rows(data: _Regression, term: int) -> None:
    data.slot[-1] += 1
    data.slot[term] = data.slot[-1]
    design, rows = data.design, data.gram[data.slot[term]]
    for fold in range(len(rows)):
        for j in range(design.shape[1]):
            rows[fold, j] = 0.0
        for n in range(fold, len(design), len(rows)):
            value = design[n, term]
            for j in range(design.shape[1]):
                rows[fold, j] += value * design[n, j]
    _leave_out(rows)


@step
def _held_out_error(design: Floats, y: Floats, models: _FoldPosteriors) -> float:
    squares = 0.0
    for n in range(len(y)):
        fold, residual = n % len(models.size), y[n]
        for i in range(models.size[fold]):
            residual -= models.mean[fold, i] * design[n, models.terms[fold, i]]
        squares += residual * residual
    return squares / len(y)
