"""What passes from sampling to solving."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from asse_cli.arrays import Floats, Ints


@dataclass(frozen=True)
class Scenarios:
    """A row a scenario: which sample it is, and what it changes in the problem."""

    ids: Ints
    values: Floats  # (scenarios, inputs), in the inputs' own units
    weights: Floats  # the likelihood ratio: 1 for a draw from the inputs' own distribution
    mw: Floats  # (scenarios, inputs), which enter the network as the problem's `injections` say

    @classmethod
    def of(cls, mw: Floats) -> Self:
        """For inputs whose values are their MW."""
        return cls(np.arange(len(mw)), mw, np.ones(len(mw)), mw)

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))

    @property
    def changes(self) -> Floats:
        """All that a solve depends on. Scenarios with equal rows share their solution."""
        return self.mw
