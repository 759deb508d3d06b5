"""`spce`: one sparse polynomial chaos expansion, which is the root of `asse` with no split."""

from dataclasses import replace

import numpy as np

from asse_cli.surrogate import asse
from asse_cli.surrogate.interface import Fit, Settings, Training

restore = asse.restore


def fit(training: Training, settings: Settings, rng: np.random.Generator) -> Fit:
    return asse.fit(training, replace(settings, max_splits=0), rng)
