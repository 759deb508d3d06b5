"""Fit and restore a surrogate by its method's name."""

from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from asse_cli.surrogate.asse import SparseLearner
from asse_cli.surrogate.asse_grad import GradientLearner
from asse_cli.surrogate.closed_form import mean_and_variance
from asse_cli.surrogate.expansion import Expansion
from asse_cli.surrogate.interface import Fit, Settings, Space, Surrogate, Training
from asse_cli.surrogate.model import TreeModel
from asse_cli.surrogate.prediction import Arrays
from asse_cli.surrogate.stopwatch import Stopwatch
from asse_cli.surrogate.tree import Learner, Local, Node, grow
from asse_cli.surrogate.values_only import ValuesLearner

TREES = ("asse", "asse-grad", "spce")
BASELINES = ("gpr", "dnn")  # modules of this package that need scikit-learn, so are imported on use
NO_LIMITS = (-np.inf, np.inf)


def fit(method: str, training: Training, settings: Settings, rng: np.random.Generator) -> Fit:
    """Fit one output. The result depends on the arguments alone, and threads may call this at the same time."""
    if method not in TREES + BASELINES:
        raise ValueError(f"there is no method {method!r}")
    training = _checked(training)
    limits = _limits(training) if method == "asse-grad" else NO_LIMITS
    output = training.y.clip(*limits)
    if np.ptp(output) == 0 or np.ptp(output) < training.resolution:
        return _constant(float(np.median(output)), training.x.shape[1])
    if method in BASELINES:
        return import_module(f"{__package__}.{method}").fit(training, settings, rng)
    stopwatch = Stopwatch()
    learner = _learner(method, training, settings, stopwatch)
    max_splits = 0 if method == "spce" else settings.max_splits
    nodes = grow(learner, rng.permutation(len(output)), max(settings.min_samples, 2), max_splits)
    leaves = [node for node in nodes if node.cut is None]
    error = sum(leaf.error * len(leaf.rows) for leaf in leaves) / len(output) / float(output.var())
    model = TreeModel.of(nodes, learner.reach, limits)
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


def _learner(method: str, training: Training, settings: Settings, stopwatch: Stopwatch) -> Learner:
    if method != "asse-grad":
        return SparseLearner(training, settings, stopwatch)
    return (ValuesLearner if training.gradients is None else GradientLearner)(training, settings, stopwatch)


def _limits(training: Training) -> tuple[float, float]:
    """The output's own, or else one range beyond its samples: tangents go a long way."""
    low, high = training.y.min(), training.y.max()
    lower, upper = np.clip([2 * low - high, 2 * high - low], training.lower, training.upper)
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
    return Fit(TreeModel.of([root], (0.0, 0.0), NO_LIMITS), 0.0, 0, 0, {})
