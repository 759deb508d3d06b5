"""The table of surrogate methods. The config imports it, so NumPy, numba and SciPy are imported only on use."""

from __future__ import annotations

import math
import threading
from dataclasses import dataclass, replace
from functools import cache, partial
from importlib import import_module
from typing import TYPE_CHECKING

from asse_cli.errors import ConfigError, Mistake

if TYPE_CHECKING:
    from numpy.random import Generator

    from asse_cli.surrogate.interface import Fit, NamedArrays, Settings, Space, Surrogate, Training


@dataclass(frozen=True)
class Method:
    module: str  # it has `fit(training, settings, rng) -> Fit` and `restore(arrays) -> Surrogate`
    seconds: float = 1e-4  # the rough cost of a fit on one core, per sample, input and output
    in_megawatts: bool = False  # fitted on each input's MW, not on its own value (m/s, W/m², a multiplier)
    uses_gradients: bool = False  # and the output's limits; other methods are given neither
    shares: bool = False  # outputs beyond a few, and those that it fits poorly, go to one shared model
    compiled: bool = False  # has numba kernels to load
    most_samples: int | None = None  # that it can be fitted on
    extra: tuple[str, str] | None = None  # the pip extra that fitting needs, and the module that it brings


METHODS: dict[str, Method] = {
    "asse": Method("asse_cli.surrogate.asse", 6e-6, compiled=True),
    "asse-grad": Method(
        "asse_cli.surrogate.asse_grad", 6e-6, in_megawatts=True, uses_gradients=True, shares=True, compiled=True
    ),
    "spce": Method("asse_cli.surrogate.spce", 1e-5, compiled=True),
    "gpr": Method("asse_cli.surrogate.gpr", 1e-4, most_samples=5000),  # whose two matrices take 400 MB in each thread
    "dnn": Method("asse_cli.surrogate.dnn", 3e-4, extra=("baselines", "sklearn")),
}
MC = "mc"  # where results name a method: the validation solves themselves

_loading = threading.Lock()


def fit(method: str, training: Training, settings: Settings, rng: Generator) -> Fit:
    """Fit one output. The result depends on the arguments alone, and threads may call this at the same time."""
    if method not in METHODS:
        raise ValueError(f"there is no method {method!r}")
    training = training.checked()
    check_samples(method, len(training.y))
    if not METHODS[method].uses_gradients:
        training = replace(training, gradients=None, lower=-math.inf, upper=math.inf)
    output = training.y.clip(training.lower, training.upper)
    if (spread := output.max() - output.min()) == 0 or spread < training.resolution:
        from asse_cli.surrogate.tree import fit_constant

        return fit_constant(output, training.x.shape[1])
    return import_module(METHODS[method].module).fit(training, settings, rng)


def check_samples(method: str, count: int) -> None:
    if (most := METHODS[method].most_samples) and count > most:
        fix = "Lower samples.train (and fit.enrich.max_train), or choose another method"
        problem = f"{method} takes at most {most:,} samples, not {count:,}. {fix}"
        raise ConfigError(Mistake(("samples", "train"), problem))


def restore(method: str, arrays: NamedArrays) -> Surrogate:
    """Rebuild a model from its `to_arrays()`. Whatever the method, it may be an extreme, or a constant as a tree."""
    from asse_cli.surrogate.extreme import restore_extreme
    from asse_cli.surrogate.model import TreeArrays, TreeModel

    if set(arrays) == set(TreeArrays._fields):
        return TreeModel.restore(arrays)
    return restore_extreme(arrays, partial(restore, method)) or import_module(METHODS[method].module).restore(arrays)


def moments(model: Surrogate, space: Space) -> tuple[float, float] | None:
    """The mean and variance of the model's predictions in closed form; None where there is no such form."""
    from asse_cli.surrogate.closed_form import mean_and_variance

    return mean_and_variance(model, space)


def load_kernels(method: str) -> None:
    """Compile or load the method's kernels, so that this counts in no output's time. Threads may call it at once."""
    with _loading:
        import_module(METHODS[method].module)
        if METHODS[method].compiled:
            _fit_toy(method)


@cache
def _fit_toy(method: str) -> None:
    import numpy as np

    from asse_cli.surrogate.interface import Settings, Space, Training

    rng = np.random.default_rng(0)
    x = rng.random((60, 2))
    toy = Training(Space((None, None), True), x, np.abs(x[:, 0] - x[:, 1]), gradients=np.sign(x - x[:, ::-1]))
    fit(method, toy, Settings(), rng).model.predict(x)
