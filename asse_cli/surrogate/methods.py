"""Fit and restore a surrogate by its method's name."""

from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from asse_cli.arrays import Ints
from asse_cli.surrogate.asse import SparseLearner
from asse_cli.surrogate.asse_grad import GradientLearner
from asse_cli.surrogate.closed_form import mean_and_variance
from asse_cli.surrogate.expansion import Expansion
from asse_cli.surrogate.interface import Fit, Settings, Space, Surrogate, Training
from asse_cli.surrogate.model import TreeModel
from asse_cli.surrogate.prediction import Arrays
from asse_cli.surrogate.stieltjes import REACH
from asse_cli.surrogate.stopwatch import Stopwatch
from asse_cli.surrogate.tree import Learner, Local, Node, grow
from asse_cli.surrogate.values_only import ValuesLearner

TREES = ("asse", "asse-grad", "spce")
BASELINES = ("gpr", "dnn")  # modules of this package that need scikit-learn, so are imported on use


def fit(method: str, training: Training, settings: Settings, rng: np.random.Generator) -> Fit:
    """Fit one output. The result depends on the arguments alone, and threads may call this at the same time."""
    if method not in TREES + BASELINES:
        raise ValueError(f"there is no method {method!r}")
    training = _checked(training)
    limits = _limits(training) if method == "asse-grad" else (-np.inf, np.inf)
    output = training.y.clip(*limits)
    if np.ptp(output) == 0 or np.ptp(output) < training.resolution:
        return _constant(float(np.median(output)), training.x.shape[1])
    if method in BASELINES:
        return import_module(f"{__package__}.{method}").fit(training, settings, rng)
    stopwatch = Stopwatch()
    nodes = _grow(method, training, settings, rng.permutation(len(output)), stopwatch)
    leaves = [node for node in nodes if node.cut is None]
    error = sum(leaf.error * len(leaf.rows) for leaf in leaves) / len(output) / float(output.var())
    model = TreeModel.of(nodes, limits)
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


def _grow(method: str, training: Training, settings: Settings, order: Ints, stopwatch: Stopwatch) -> list[Node]:
    learner: Learner
    threshold, max_splits = settings.threshold, 0 if method == "spce" else settings.max_splits
    if method != "asse-grad":
        learner = SparseLearner(training, settings, stopwatch)
    elif training.gradients is None:
        learner = ValuesLearner(training, settings, stopwatch)
    else:
        learner = GradientLearner(training, settings, stopwatch)
        threshold *= threshold  # its errors are so much smaller that the threshold is applied to their square root
    return grow(learner, order, max(settings.min_samples, 2), threshold, max_splits)


def _limits(training: Training) -> tuple[float, float]:
    """The output's own, or as far beyond its samples as a line reaches: oblique terms need not cancel out there."""
    low, high = training.y.min(), training.y.max()
    lower, upper = np.clip([low - REACH * (high - low), high + REACH * (high - low)], training.lower, training.upper)
    return float(lower), float(upper)


def _checked(training: Training) -> Training:
    x, y = np.ascontiguousarray(training.x, np.float64), np.ascontiguousarray(training.y, np.float64)
    if y.ndim != 1 or len(y) == 0 or x.shape != (len(y), len(training.space.marginals)):
        raise ValueError(f"cannot fit {len(training.space.marginals)} inputs with x {x.shape} and y {y.shape}")
    if training.gradients is not None and training.gradients.shape != x.shape:
        raise ValueError(f"the gradients {training.gradients.shape} must have the shape of x {x.shape}")
    if not (np.isfinite(x).all() and np.isfinite(y).all()):
        raise ValueError("the training samples must be finite")
    return replace(training, x=x, y=y)


def _constant(value: float, inputs: int) -> Fit:
    root = Node(np.arange(0), local=Local(Expansion.constant(value, inputs), 0.0, 0.0))
    return Fit(TreeModel.of([root]), 0.0, 0, 0, {})
