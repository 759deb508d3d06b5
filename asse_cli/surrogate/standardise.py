"""Bring a training set to zero mean and unit variance, for the methods that need it, and predictions back."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.errors import InputError
from asse_cli.surrogate.interface import NamedArrays, Training

ROUNDING = 64 * np.finfo(np.float64).eps  # a column whose relative spread is no more than this is a constant


@dataclass(frozen=True)
class Scaling:
    x_mean: Floats  # (inputs,)
    x_factor: Floats  # (inputs,): 1 / standard deviation, or 0 for an input that never varied and so is ignored
    y_mean: float
    y_deviation: float

    def predict(self, standard: Callable[[Floats], Floats], x: Floats, block: int) -> Floats:
        """The output at `x` of a model in standard units, which is handed `block` rows at a time."""
        y = np.empty(len(x))
        for start in range(0, len(x), block):
            y[start : start + block] = standard((x[start : start + block] - self.x_mean) * self.x_factor)
        return self.y_mean + self.y_deviation * y

    def to_arrays(self) -> dict[str, Floats]:
        return {"x_mean": self.x_mean, "x_factor": self.x_factor, "y": np.array([self.y_mean, self.y_deviation])}

    @classmethod
    def restore(cls, arrays: NamedArrays) -> "Scaling":
        return cls(arrays["x_mean"], arrays["x_factor"], *arrays["y"].tolist())


def standardise(training: Training) -> tuple[Scaling, Floats, Floats]:
    """The scaling, and the samples' inputs and output in standard units.

    Samples with the same inputs become one, with their mean output: a held-out sample whose twin stays in would make
    cross-validation report no error.
    """
    x, group = np.unique(training.x, axis=0, return_inverse=True)
    if len(x) < 2:
        raise InputError("samples.train: a fit needs at least 2 solved samples whose inputs differ; draw more")
    y = np.bincount(group.ravel(), training.y) / np.bincount(group.ravel())
    varies = np.ptp(x, axis=0) > ROUNDING * np.abs(x).max(axis=0)
    x_factor = np.divide(1, x.std(axis=0), out=np.zeros(x.shape[1]), where=varies)
    scaling = Scaling(x.mean(axis=0), x_factor, float(y.mean()), float(y.std()))
    return scaling, (x - scaling.x_mean) * x_factor, (y - scaling.y_mean) / (scaling.y_deviation or 1)
