"""What every method is given, and what it gives back."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from numpy.typing import NDArray

from asse_cli.arrays import Floats


class Marginal(Hashable, Protocol):
    """One input's distribution. A frozen `scipy.stats` distribution is one."""

    def cdf(self, x: Floats, /) -> Floats: ...

    def ppf(self, q: Floats, /) -> Floats: ...


@dataclass(frozen=True)
class Space:
    """What is known of the inputs' joint distribution."""

    marginals: tuple[Marginal | None, ...]  # None where only the samples tell
    independent: bool


@dataclass(frozen=True)
class Training:
    """The samples of one output."""

    space: Space
    x: Floats  # (samples, inputs)
    y: Floats  # (samples,)
    resolution: float = 0.0  # an output that varies by less is a constant
    gradients: Floats | None = None  # (samples, inputs): y's derivatives by x, which only `asse-grad` uses
    lower: float = -math.inf  # the limits to which `asse-grad` clips its predictions; y may lie beyond them
    upper: float = math.inf


@dataclass(frozen=True)
class Settings:
    """The config's `fit` keys for one method."""

    min_samples: int = 24
    degree: tuple[int, int] = (1, 3)
    q_norm: tuple[float, float] = (0.5, 0.8)
    threshold: float = 1e-5
    max_splits: int = 1000
    folds: int = 5


class Surrogate(Protocol):
    def predict(self, x: Floats) -> Floats:
        """The output (points,) at `x` (points, inputs). Threads may call this at the same time."""
        ...

    def to_arrays(self) -> Mapping[str, NDArray[Any]]:
        """All that `methods.restore` needs to rebuild the model: float64 or int64 arrays of any shape."""
        ...


@dataclass(frozen=True)
class Fit:
    model: Surrogate
    error: float  # cross-validated mean squared error over the output's variance: the paper's e_asse
    splits: int
    depth: int
    phase_seconds: Mapping[str, float]  # of "basis", "bcs", "cross_validation" and "refinement", where it has them
