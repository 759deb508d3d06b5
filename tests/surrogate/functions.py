"""Test functions on the unit cube, and shorthand for fitting them."""

import numpy as np
from scipy import stats
from scipy.stats import qmc

from asse_cli.surrogate import methods
from asse_cli.surrogate.interface import Settings, Space, Training

UNIFORM = stats.uniform()


def bump(x):
    """The first spectral-embedding test function (Marelli, Wagner, Lataniotis and Sudret, 2021)."""
    return -x[:, 0] + 0.1 * np.sin(30 * x[:, 0]) + np.exp(-((50 * (x[:, 0] - 0.65)) ** 2))


def corner_peak(x):
    """The second."""
    return (1 + 5 * x.sum(axis=1)) ** -3


def ishigami(x):
    u = 2 * np.pi * x - np.pi
    return np.sin(u[:, 0]) * (1 + 0.1 * u[:, 2] ** 4) + 7 * np.sin(u[:, 1]) ** 2


def hypercube(samples, inputs, seed=0):
    return qmc.LatinHypercube(inputs, rng=np.random.default_rng(seed)).random(samples)


def fit(method, x, y, marginal=None, independent=True, settings=None, **training):
    space = Space((marginal,) * x.shape[1], independent)
    return methods.fit(method, Training(space, x, y, **training), settings or Settings(), np.random.default_rng(0))


def e_val(predicted, true):
    return np.mean((predicted - true) ** 2) / true.var()
