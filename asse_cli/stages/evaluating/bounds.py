"""Gather each generator's mean and quantiles into the paper's cost indices."""

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.estimation.costs import INDICES, cost_indices
from asse_cli.grid.network import Network
from asse_cli.stages.evaluating.assessment import Assessment, quantile_name
from asse_cli.stages.evaluating.findings import CostIndices


class CostBounds:
    def __init__(self, network: Network, levels: tuple[float, float]) -> None:
        self._generators, self._levels = network.generators, levels
        self._estimated, self._on_validation = np.full((2, len(network.generators), len(INDICES)), np.nan)

    def add(self, assessment: Assessment, at_validation: Floats) -> None:
        """Take in one output, with its values at the solved validation samples. Only a generator's power counts."""
        if assessment.output.group == "pg":
            row, names = assessment.output.index, ["mean", *map(quantile_name, self._levels)]
            self._estimated[row] = [assessment.statistics[name].value for name in names]
            if len(at_validation):
                self._on_validation[row] = at_validation.mean(), *np.quantile(at_validation, self._levels)

    def indices(self) -> CostIndices | None:
        """None if the case has no costs, or a generator that is in service was not among the outputs."""
        on, costs = self._generators.in_service, self._generators.p_costs
        if costs is None or np.isnan(self._estimated[on]).any():
            return None
        curves = [costs[row] for row in np.flatnonzero(on)]
        return CostIndices(cost_indices(curves, self._estimated[on]), cost_indices(curves, self._on_validation[on]))
