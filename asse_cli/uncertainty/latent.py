"""Where draws are aimed: independent standard normal variables, a row of the series, and what has failed.

The copulas and quantile functions map it to the inputs (the inverse Rosenblatt transform), so a distribution here is a
distribution of any inputs, however they depend on each other.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.sparse import csr_array, vstack
from scipy.special import ndtri

from asse_cli.arrays import Floats, Ints


@dataclass(frozen=True)
class Latent:
    z: Floats  # (samples, dimensions)
    rows: Ints  # (samples,): all 0 where no series is drawn as rows
    failed: csr_array | None = None  # (samples, components of the outages). None: all are up

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, samples: Any) -> Self:
        return type(self)(self.z[samples], self.rows[samples], None if self.failed is None else self.failed[samples])

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        z, rows = np.concatenate([part.z for part in parts]), np.concatenate([part.rows for part in parts])
        failed = [part.failed for part in parts if part.failed is not None]
        return cls(z, rows, vstack(failed, format="csr") if failed else None)


def normal_scores(values: Floats) -> Floats:
    """Van der Waerden's scores: the standard normal quantile of each value's rank."""
    return ndtri((np.argsort(np.argsort(values, kind="stable")) + 0.5) / len(values))
