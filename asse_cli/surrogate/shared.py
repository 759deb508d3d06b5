"""One model of many outputs: ridge functions predict their principal components, in which all outputs are linear.

The flows, voltages and prices of a grid follow from the few generators that move and the few limits that bind. So a
skeleton of the outputs spans them all (Cheng, Gimbutas, Martinsson and Rokhlin 2005), and only it needs sensitivities.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg import qr

from asse_cli.arrays import Floats, Ints
from asse_cli.surrogate.interface import NamedArrays
from asse_cli.surrogate.ridges import Ridges

SKETCH = 160  # random sums of the samples, from which at most this many outputs are chosen
UNEXPLAINED = 0.01  # of an output's standard deviation, below which it needs no target of its own
LEAST_VARIANCE, MOST_COMPONENTS = 1e-7, 128  # of principal components; the first is a share of one output's


@dataclass(frozen=True)
class SharedModel:
    names: list[str]  # of its outputs
    ridges: Ridges
    decoder: Floats  # (outputs, targets), in single precision: all 0 for a constant
    centre: Floats  # (outputs,)
    limits: Floats  # (outputs, 2): predictions are clipped to these
    error: float = 0.0  # cross-validated, over the variance: of the median output that varies

    def decode(self, targets: Floats, rows: Ints | slice) -> Floats:
        """Some outputs (rows, points), from `ridges.predict`."""
        values = self.decoder[rows] @ targets.T + self.centre[rows, None]
        return np.clip(values, self.limits[rows, :1], self.limits[rows, 1:], out=values)

    def to_arrays(self) -> NamedArrays:
        names = np.frombuffer("\0".join(self.names).encode(), np.uint8)
        own: dict[str, np.ndarray] = {
            "names": names,
            "decoder": self.decoder,
            "means": self.centre,
            "limits": self.limits,
        }
        return own | {"error": np.array(self.error), **self.ridges._asdict()}

    @classmethod
    def restore(cls, arrays: NamedArrays) -> Self:
        names, ridges = arrays["names"].tobytes().decode().split("\0"), Ridges(*map(arrays.__getitem__, Ridges._fields))
        return cls(names, ridges, arrays["decoder"], arrays["means"], arrays["limits"], float(arrays["error"]))


def skeleton(sketch: Floats) -> Ints:
    """The columns that span the others, by QR with pivoting. Each is a sketch of an output of unit variance."""
    triangle, order = qr(sketch, mode="r", pivoting=True, check_finite=False)
    return order[: np.count_nonzero(np.abs(np.diagonal(triangle)) > UNEXPLAINED)]


def orthonormaliser(columns: Floats) -> Floats:
    """The map under which centred columns (samples, columns) are uncorrelated, and of unit variance."""
    variances, axes = np.linalg.eigh(columns.T @ columns / len(columns))
    return axes[:, variances > LEAST_VARIANCE] / np.sqrt(variances[variances > LEAST_VARIANCE])


def principal_axes(loadings: Floats) -> tuple[Floats, Floats]:
    """Of outputs with these loadings on uncorrelated columns: the axes (columns, components), and their deviations."""
    variances, axes = np.linalg.eigh(loadings.T @ loadings)
    leading = np.flatnonzero(variances > LEAST_VARIANCE)[::-1][:MOST_COMPONENTS]
    return axes[:, leading], np.sqrt(variances[leading])
