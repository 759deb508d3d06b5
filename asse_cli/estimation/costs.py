"""The paper's cost indices.

An index is what the generators would cost if each ran at its own mean, low quantile or high quantile. It is not the
mean or a quantile of the cost: generators do not reach their quantiles together, and their curves are not straight.
"""

from collections.abc import Sequence

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.estimation.statistics import OutputEstimates, quantile_name
from asse_cli.grid.network import Generators

INDICES = ("mean", "low", "up")


class CostIndices:
    """Gathers each generator's mean and quantiles: as estimated, and from the validation samples alone."""

    def __init__(self, generators: Generators, levels: tuple[float, float]) -> None:
        self._generators, self._levels = generators, levels
        self._mw = np.full((len(generators), 2, len(INDICES)), np.nan)

    def add(self, found: Sequence[OutputEstimates], at_validation: Floats) -> None:
        """Take in some outputs, with their values at the solved validation samples. Only a generator's power counts."""
        for estimates, values in zip(found, at_validation, strict=True):
            if estimates.output.is_dispatch:
                row, names = self._mw[estimates.output.index], ["mean", *map(quantile_name, self._levels)]
                row[0] = [estimates.statistics[name].value for name in names]
                if len(values):
                    row[1] = values.mean(), *np.quantile(values, self._levels)

    def totals(self) -> Floats | None:
        """$/h, (2, indices). None if the case has no costs, or a running generator was not among the outputs."""
        running, costs = np.flatnonzero(self._generators.in_service), self._generators.p_costs
        if costs is None or np.isnan(self._mw[running, 0]).any():
            return None
        return sum((costs[row](self._mw[row]) for row in running), np.zeros(self._mw.shape[1:]))
