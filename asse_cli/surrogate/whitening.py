"""PCA whitening: a linear map under which samples have about unit variance in every direction."""

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.surrogate.stieltjes import ROUNDING

LEAST_VARIANCE = 1e-6  # of a direction, in units of its inputs' own variances


def whitening(x: Floats) -> tuple[Floats, Floats]:
    """The map W (inputs, inputs), for `x @ W`, and the map V that gradients take, for `gradients @ V`.

    Both ignore an input that is constant. The fewer the samples, the more the covariance is regularised.
    """
    samples, inputs = x.shape
    varies = np.ptp(x, axis=0) > ROUNDING * np.abs(x).max(axis=0)
    deviation = np.where(varies, x.std(axis=0), 0.0)
    scale = np.divide(1.0, deviation, out=np.zeros(inputs), where=varies)
    standard = (x - x.mean(axis=0)) * scale
    variances, axes = np.linalg.eigh(standard.T @ standard / samples)
    spread = np.sqrt(variances + max(min(inputs / samples, 1.0) ** 2, LEAST_VARIANCE))
    return scale[:, None] * axes / spread, deviation[:, None] * axes * spread
