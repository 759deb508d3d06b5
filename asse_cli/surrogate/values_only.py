"""What `asse-grad` does without gradients: ASSE, with the output's overall direction as one more coordinate."""

from dataclasses import replace

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.surrogate.asse import SparseLearner
from asse_cli.surrogate.interface import Settings, Space, Training
from asse_cli.surrogate.stopwatch import Stopwatch
from asse_cli.surrogate.tree import Local, Node
from asse_cli.surrogate.whitening import whitening

SAMPLES_PER_UNKNOWN = 2  # for a plane to be fitted; with fewer it would pass through the samples that validate it


class ValuesLearner(SparseLearner):
    """A sample at a limit tells only that the output would be beyond it, so it is moved out to the fitted plane."""

    def __init__(self, training: Training, settings: Settings, stopwatch: Stopwatch) -> None:
        x, y = training.x, training.y
        at_lower, at_upper = np.abs(y - [[training.lower], [training.upper]]) <= training.resolution
        free, enough = ~(at_lower | at_upper), SAMPLES_PER_UNKNOWN * (x.shape[1] + 1)
        self._directions = np.zeros((0, x.shape[1]))
        if free.sum() >= enough:
            slope = _slope(x[free], y[free])
            plane = y[free].mean() + (x - x[free].mean(axis=0)) @ slope
            y = np.where(at_lower, np.minimum(y, plane), np.where(at_upper, np.maximum(y, plane), y))
            self._directions = slope[None]
        elif len(y) >= enough:
            self._directions = _slope(x, y)[None]
        z = np.column_stack([x, x @ self._directions.T])
        super().__init__(Training(Space((None,) * z.shape[1], independent=False), z, y), settings, stopwatch)

    def expand(self, node: Node) -> Local:
        local = super().expand(node)
        return replace(local, expansion=replace(local.expansion, directions=self._directions))


def _slope(x: Floats, y: Floats) -> Floats:
    frame = whitening(x)[0]
    return frame @ np.linalg.lstsq((x - x.mean(axis=0)) @ frame, y - y.mean(), rcond=1e-4)[0]
