"""Fit and restore a surrogate by its method's name."""

from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from asse_cli.surrogate.asse import SparseLearner
from asse_cli.surrogate.closed_form import mean_and_variance
from asse_cli.surrogate.expansion import Expansion
from asse_cli.surrogate.interface import Fit, Settings, Space, Surrogate, Training
from asse_cli.surrogate.model import Arrays, TreeModel
from asse_cli.surrogate.stopwatch import Stopwatch
from asse_cli.surrogate.tree import Local, Node, grow

TREES = ("asse", "spce")
BASELINES = ("gpr", "dnn")  # modules of this package that need scikit-learn, so are imported on use


def fit(method: str, training: Training, settings: Settings, rng: np.random.Generator) -> Fit:
    """Fit one output. The result depends on the arguments alone, and threads may call this at the same time."""
    if method not in TREES + BASELINES:
        raise ValueError(f"there is no method {method!r}")
    training = _checked(training)
    spread = np.ptp(training.y)
    if spread == 0 or spread < training.resolution:
        return _constant(float(np.median(training.y)), training.x.shape[1])
    if method in BASELINES:
        return import_module(f"{__package__}.{method}").fit(training, settings, rng)
    stopwatch = Stopwatch()
    learner = SparseLearner(training, settings, stopwatch)
    max_splits = 0 if method == "spce" else settings.max_splits
    nodes = grow(
        learner, rng.permutation(len(training.y)), max(settings.min_samples, 2), settings.threshold, max_splits
    )
    leaves = [node for node in nodes if node.cut is None]
    error = sum(leaf.error * len(leaf.rows) for leaf in leaves) / len(training.y) / float(training.y.var())
    model = TreeModel.of(nodes)
    stopwatch.lap("refinement")
    return Fit(model, error, len(nodes) // 2, max(leaf.depth for leaf in leaves), stopwatch.seconds)


def restore(method: str, arrays: Mapping[str, NDArray[Any]]) -> Surrogate:
    """Rebuild a model from its `to_arrays()`."""
    if method in TREES or set(arrays) == set(Arrays._fields):  # a constant is a tree, whatever the method
        return TreeModel.restore(arrays)
    return import_module(f"{__package__}.{method}").restore(arrays)


def moments(model: Surrogate, space: Space) -> tuple[float, float] | None:
    """The mean and variance of the model's predictions in closed form; None where there is no such form."""
    return mean_and_variance(model.arrays, space) if isinstance(model, TreeModel) else None


def _checked(training: Training) -> Training:
    x, y = np.ascontiguousarray(training.x, np.float64), np.ascontiguousarray(training.y, np.float64)
    if y.ndim != 1 or len(y) == 0 or x.shape != (len(y), len(training.space.marginals)):
        raise ValueError(f"cannot fit {len(training.space.marginals)} inputs with x {x.shape} and y {y.shape}")
    if not (np.isfinite(x).all() and np.isfinite(y).all()):
        raise ValueError("the training samples must be finite")
    return replace(training, x=x, y=y)


def _constant(value: float, inputs: int) -> Fit:
    root = Node(np.arange(0), local=Local(Expansion.constant(value, inputs), 0.0, 0.0))
    return Fit(TreeModel.of([root]), 0.0, 0, 0, {})
