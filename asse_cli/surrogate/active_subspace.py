"""The active subspace of an output within a node (Constantine, Dow and Wang 2014).

Here the gradients are centred first, so it holds the directions of curvature, and the linear trend is kept apart.
"""

import math
from dataclasses import dataclass

import numpy as np

from asse_cli.arrays import Bools, Floats

DIRECTIONS = (6, 8)  # half the inputs, within this range; tuned on the paper's 118-bus cases (see docs/method.md)
OUTLIER_RATIO = 10.0  # a gradient is down-weighted from this many times the 80th percentile of the gradients' norms
JUMP_RATIO = 0.7  # of the detrended values' variance to the gradients': a kink gives at most 0.4, so more is a jump
MIN_WIDTH = 0.01  # a child's width along its parent's cut, as a share of the parent's
TINY = 1e-300  # keeps 0 / 0 out of a node where everything is explained


@dataclass(frozen=True)
class WhitenedSamples:
    """A node's samples in a frame where they have about unit variance, so that values and gradients compare."""

    frame: Floats  # (inputs, inputs): a position is x @ frame, less its mean
    position: Floats  # (samples, inputs)
    gradient: Floats  # (samples, inputs): of the residual, by the position

    def stretched(self, axis: Floats) -> "WhitenedSamples":
        """The same, with unit variance along the unit vector `axis`, in which a cut has made the samples thin."""
        along = self.position @ axis
        width = max(math.sqrt(along @ along / len(along)), MIN_WIDTH)
        stretch = (1 / width - 1) * axis
        frame = self.frame + (self.frame @ axis)[:, None] * stretch
        gradient = self.gradient - (self.gradient @ axis)[:, None] * (width * stretch)
        return WhitenedSamples(frame, self.position + along[:, None] * stretch, gradient)


@dataclass(frozen=True)
class ActiveSubspace:
    frame: Floats  # as in `WhitenedSamples`
    axes: Floats  # (inputs, directions): orthonormal in the frame, by falling eigenvalue
    slope: Floats  # (inputs,): the mean gradient
    robust_weights: Floats  # (samples,): the weight of each gradient, from 0 to 1
    detrended: Floats  # (samples, 1 + directions): the values, and the gradients by axis, less the linear trend


def find_active_subspace(samples: WhitenedSamples, residual: Floats, known: Bools) -> ActiveSubspace:
    """The eigenvectors of the gradients' covariance. `residual` has mean 0; `known` marks the gradients to use."""
    weights = known * _robust_weights(samples.gradient, residual)
    slope = weights @ samples.gradient / (weights.sum() + TINY)
    gradients, values = (samples.gradient - slope) * np.sqrt(weights)[:, None], residual - samples.position @ slope
    rows = gradients
    if values @ values > JUMP_RATIO * np.vdot(gradients, gradients):  # a jump, whose direction only the values show
        rows = np.concatenate([gradients, math.sqrt(len(values)) * _ridge_slope(samples.position, values)[None]])
    axes = _principal_axes(rows)
    detrended = np.concatenate([values[:, None], gradients @ axes], axis=1)
    return ActiveSubspace(samples.frame, axes, slope, weights, detrended)


def _robust_weights(gradient: Floats, residual: Floats) -> Floats:
    """Redescending weights: an outlier, as at a degenerate solution, has less influence than an ordinary gradient."""
    squares, usual = np.einsum("nj,nj->n", gradient, gradient), (len(gradient) - 1) * 4 // 5
    most = OUTLIER_RATIO**2 * max(np.partition(squares, usual)[usual], residual @ residual / len(residual)) + TINY
    return (most / np.maximum(squares, most)) ** 2


def _ridge_slope(position: Floats, values: Floats) -> Floats:
    """The slope of a ridge regression, from the smaller of its two systems of equations."""
    samples, inputs = position.shape
    if samples < inputs:
        return np.linalg.solve(position @ position.T + inputs * np.eye(samples), values) @ position
    return np.linalg.solve(position.T @ position + inputs * np.eye(inputs), values @ position)


def _principal_axes(rows: Floats) -> Floats:
    """The leading right singular vectors (inputs, directions), by whichever route is quicker for the shape."""
    count = min(max(rows.shape[1] // 2, DIRECTIONS[0]), DIRECTIONS[1])
    if len(rows) < rows.shape[1] // 2:
        return np.linalg.svd(rows, full_matrices=False)[2][:count].T.copy()
    return np.linalg.eigh(rows.T @ rows)[1][:, : -count - 1 : -1].copy()
