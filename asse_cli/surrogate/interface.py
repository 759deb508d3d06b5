"""What every method is given, and what it gives back."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from asse_cli.arrays import Floats

NamedArrays: TypeAlias = Mapping[str, NDArray[Any]]  # a model as it is stored: float64 or int64, of any shape


class MarginalLike(Hashable, Protocol):
    """One input's distribution. A frozen `scipy.stats` distribution is one."""

    def cdf(self, x: Floats, /) -> Floats: ...

    def ppf(self, q: Floats, /) -> Floats: ...


@dataclass(frozen=True)
class Space:
    """What is known of the inputs' joint distribution."""

    marginals: tuple[MarginalLike | None, ...]  # None where it is known only through the samples
    independent: bool


@dataclass(frozen=True)
class Training:
    """The samples of one output."""

    space: Space
    x: Floats  # (samples, inputs)
    y: Floats  # (samples,)
    resolution: float = 0.0  # an output that varies by less is a constant
    gradients: Floats | None = None  # (samples, inputs): y's derivatives by x, for a method that `uses_gradients`
    lower: float = -np.inf  # the limits to which such a method clips its predictions; y may lie beyond them
    upper: float = np.inf

    def checked(self) -> Self:
        x, y = np.ascontiguousarray(self.x, np.float64), np.ascontiguousarray(self.y, np.float64)
        if y.ndim != 1 or len(y) == 0 or x.shape != (len(y), len(self.space.marginals)):
            raise ValueError(f"cannot fit {len(self.space.marginals)} inputs with x {x.shape} and y {y.shape}")
        if self.gradients is not None and self.gradients.shape != x.shape:
            raise ValueError(f"the gradients {self.gradients.shape} must have the shape of x {x.shape}")
        if not (np.isfinite(x).all() and np.isfinite(y).all()):
            raise ValueError("the training samples must be finite")
        return replace(self, x=x, y=y)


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

    def to_arrays(self) -> NamedArrays: ...


@dataclass(frozen=True)
class Fit:
    model: Surrogate
    error: float  # cross-validated mean squared error over the output's variance: the paper's e_asse
    splits: int = 0
    depth: int = 0
    phase_seconds: Mapping[str, float] = field(default_factory=dict)  # basis, bcs, cross_validation, refinement


class StoredAsFields:
    """For a dataclass whose fields are all arrays."""

    def to_arrays(self) -> NamedArrays:
        return dict(vars(self))

    @classmethod
    def restore(cls, arrays: NamedArrays) -> Self:
        return cls(**arrays)
