"""The few directions along which an output bends within a node, found from its gradients."""

import math
from dataclasses import dataclass

import numpy as np

from asse_cli.arrays import Bools, Floats

DIRECTIONS = (6, 8)  # half the inputs, within this range; on the 118-bus cases six hold 97% of the gradients' variance
WILD = 10.0  # a gradient is discounted from this many times the size that four in five stay below
JUMP = 0.7  # a kink leaves the values at most 0.4 of the variance that it leaves the gradients; more means a jump
THINNEST = 0.01  # a child's width along its parent's cut, as a share of the parent's
TINY = 1e-300  # keeps 0 / 0 out of a node where everything is explained


@dataclass(frozen=True)
class Patch:
    """A node's samples in a frame where they have about unit variance, so that values and gradients compare."""

    frame: Floats  # (inputs, inputs): a position is x @ frame, less its mean
    position: Floats  # (samples, inputs)
    gradient: Floats  # (samples, inputs): of the residual, by the position

    def stretched(self, axis: Floats) -> "Patch":
        """The same, with unit variance along the unit vector `axis`, in which a cut has made the samples thin."""
        along = self.position @ axis
        width = max(math.sqrt(along @ along / len(along)), THINNEST)
        stretch = (1 / width - 1) * axis
        return Patch(
            self.frame + (self.frame @ axis)[:, None] * stretch,
            self.position + along[:, None] * stretch,
            self.gradient - (self.gradient @ axis)[:, None] * (width * stretch),
        )


@dataclass(frozen=True)
class Bends:
    axes: Floats  # (inputs, directions): orthonormal in the frame, the one that bends most first
    slope: Floats  # (inputs,): the mean gradient
    credence: Floats  # (samples,): the weight of each gradient, from 0 to 1
    contrast: Floats  # (samples, 1 + directions): what a plane leaves of the values, and of the gradients by axis


def find_bends(patch: Patch, residual: Floats, known: Bools) -> Bends:
    """The eigenvectors of the gradients' covariance. `residual` has mean 0; `known` marks the gradients to use."""
    credence = known * _credence(patch.gradient, residual)
    slope = credence @ patch.gradient / (credence.sum() + TINY)
    varying, curved = (patch.gradient - slope) * np.sqrt(credence)[:, None], residual - patch.position @ slope
    evidence = varying
    if curved @ curved > JUMP * np.vdot(
        varying, varying
    ):  # gradients miss a jump, so the values say which way it faces
        evidence = np.concatenate([varying, math.sqrt(len(curved)) * _tilt(patch.position, curved)[None]])
    axes = _principal_axes(evidence)
    contrast = np.concatenate([curved[:, None], varying @ axes], axis=1)
    return Bends(axes, slope, credence, contrast)


def _credence(gradient: Floats, residual: Floats) -> Floats:
    """Falls so fast that a wild gradient, as at a degenerate solution, counts for less than an ordinary one."""
    squares, usual = np.einsum("nj,nj->n", gradient, gradient), (len(gradient) - 1) * 4 // 5
    most = WILD**2 * max(np.partition(squares, usual)[usual], residual @ residual / len(residual)) + TINY
    return (most / np.maximum(squares, most)) ** 2


def _tilt(position: Floats, values: Floats) -> Floats:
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
