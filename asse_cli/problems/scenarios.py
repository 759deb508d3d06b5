"""What passes from sampling to solving."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.sparse import csr_array

from asse_cli.arrays import Floats, Ints


@dataclass(frozen=True)
class Scenarios:
    """A row a scenario: which sample it is, and what it changes in the problem."""

    ids: Ints
    values: Floats  # (scenarios, inputs), in the inputs' own units
    weights: Floats  # the likelihood ratio: 1 for a draw from the inputs' own distribution
    mw: Floats  # (scenarios, inputs), which enter the network as the problem's `injections` say
    out: csr_array | None = None  # (scenarios, elements), as `grid/outages.py` numbers them. None: nothing can fail
    step: Ints | None = None  # which row of a power flow's `Schedule` each is under. None: the first

    @classmethod
    def of(cls, mw: Floats, out: csr_array | None = None, step: Ints | None = None) -> Self:
        """For inputs whose values are their MW."""
        return cls(np.arange(len(mw)), mw, np.ones(len(mw)), mw, out, step)

    @property
    def steps(self) -> Ints:
        return np.zeros(len(self), np.int64) if self.step is None else np.array(self.step, np.int64)

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, rows: Any) -> Self:
        return replace(self, **{name: column[rows] for name, column in vars(self).items() if column is not None})

    def changes(self) -> Iterator[bytes]:
        """All that each solve depends on. Scenarios with equal bytes share their solution."""
        rows = self.mw if self.step is None else np.column_stack([self.mw, self.step])
        if self.out is None:
            return (row.tobytes() for row in rows)
        out = self.out.sorted_indices()
        elements, starts = out.indices.astype(np.int32), out.indptr.tolist()
        return (row.tobytes() + elements[starts[k] : starts[k + 1]].tobytes() for k, row in enumerate(rows))


@dataclass(frozen=True)
class Pairs:
    """Scenarios under contingencies: each pair has the scenario's own outages, and those of one contingency."""

    scenarios: Scenarios
    out: csr_array  # (contingencies, elements)
    scenario: Ints  # (pairs,)
    contingency: Ints  # (pairs,)

    def __len__(self) -> int:
        return len(self.scenario)

    def __getitem__(self, rows: Any) -> "Pairs":
        """With only the scenarios and contingencies that these have."""
        (scenarios, scenario), (chosen, contingency) = (
            np.unique(each[rows], return_inverse=True) for each in (self.scenario, self.contingency)
        )
        return Pairs(self.scenarios[scenarios], self.out[chosen], scenario, contingency)

    def joined(self) -> Scenarios:
        """A scenario for each pair."""
        scenarios, out = self.scenarios[self.scenario], self.out[self.contingency]
        return replace(scenarios, out=out if scenarios.out is None else out + scenarios.out)
