"""Functions whose answers are known, fitted on 1,000 Latin hypercube samples at degrees 1 to 6, on seeds 1 to 3.
Ishigami's function has a = 7 and b = 0.1. The other two are from Marelli, Wagner, Lataniotis and Sudret, "Stochastic
spectral embedding": a narrow peak, `−x + 0.1 sin(30x) + exp(−(50(x − 0.65))²)` on (0, 1), and a corner, `(1 + 5(x₁ +
x₂))⁻³` on the unit square. `e_val` is on 100,000 other points.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import stats

from asse_cli.arrays import Floats
from asse_cli.estimation.metrics import validation_error
from asse_cli.estimation.sobol import SAMPLE_SIZE, sobol_design, sobol_indices
from asse_cli.surrogate import methods
from asse_cli.surrogate.interface import Settings, Space, Surrogate, Training
from benchmarks.bench import Bench
from benchmarks.rows import Row, at_most

SEEDS = (1, 2, 3)
TRAINING, VALIDATION = 1000, 100_000
SETTINGS = Settings(degree=(1, 6))
A, B = 7, 0.1

Function = Callable[[Floats], Floats]  # of points (samples, inputs) in the unit cube


def peak(u: Floats) -> Floats:
    x = u[:, 0]
    return -x + 0.1 * np.sin(30 * x) + np.exp(-((50 * (x - 0.65)) ** 2))


def corner(u: Floats) -> Floats:
    return (1 + 5 * u.sum(axis=1)) ** -3


def ishigami(u: Floats) -> Floats:
    x1, x2, x3 = np.pi * (2 * u.T - 1)
    return np.sin(x1) * (1 + B * x3**4) + A * np.sin(x2) ** 2


def measure(bench: Bench) -> Iterator[Row]:
    seeds = bench.size(SEEDS, SEEDS[:1])
    yield at_most("Ishigami's Sobol' indices by `asse`, largest error", [*map(_sobol_error, seeds)], 0.02)
    for function, inputs in ((peak, 1), (corner, 2)):
        ratios = [_e_val("asse", function, inputs, seed) / _e_val("spce", function, inputs, seed) for seed in seeds]
        yield at_most(f"The {function.__name__}: `e_val` of `asse` over that of `spce`", ratios, 0.1)


def _fit(method: str, function: Function, inputs: int, rng: np.random.Generator) -> Surrogate:
    x = stats.qmc.LatinHypercube(inputs, rng=rng).random(TRAINING)
    return methods.fit(method, Training(Space((stats.uniform(),) * inputs, True), x, function(x)), SETTINGS, rng).model


def _e_val(method: str, function: Function, inputs: int, seed: int) -> float:
    rng = np.random.default_rng(seed)
    unseen = rng.random((VALIDATION, inputs))
    return validation_error(function(unseen), _fit(method, function, inputs, rng).predict(unseen))


def _sobol_error(seed: int) -> float:
    v1, v2, v13 = (1 + B * np.pi**4 / 5) ** 2 / 2, A**2 / 8, 8 * B**2 * np.pi**8 / 225  # the parts of the variance
    exact = np.array([[v1, v2, 0], [v1 + v13, v2, v13]]) / (v1 + v2 + v13)
    rng = np.random.default_rng(seed)
    design = sobol_design(stats.qmc.Sobol(3, rng=rng).random(SAMPLE_SIZE), True, rng)
    found = sobol_indices(_fit("asse", ishigami, 3, rng).predict, design)
    return np.abs([found.first, found.total] - exact).max()
