"""From points in the unit cube, and rows of the history, to the inputs' values."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.uncertainty.copulas import Copula
from asse_cli.uncertainty.designs import Design, unit_points
from asse_cli.uncertainty.distributions import Quantile
from asse_cli.uncertainty.errors import Forecast
from asse_cli.uncertainty.inference.regimes import Regimes


@dataclass(frozen=True)
class Sampler:
    """Keys and lists hold columns. Each has a quantile function, or is recorded and may have an error."""

    quantiles: dict[int, Quantile]
    recorded: dict[int, Floats]
    copulas: list[tuple[list[int], Copula]]
    regimes: list[tuple[list[int], Regimes]]
    forecasts: dict[int, Forecast]

    @property
    def dimensions(self) -> int:
        return len(self.regimes) + len(self.quantiles) + len(self.forecasts)

    def at_row(self, row: int) -> Self:
        """With a history of that row alone."""
        recorded = {column: series[row : row + 1] for column, series in self.recorded.items()}
        forecasts = {column: forecast[row : row + 1] for column, forecast in self.forecasts.items()}
        return replace(self, recorded=recorded, forecasts=forecasts)

    def draw(self, count: int, design: Design, rng: np.random.Generator, rows: Ints | None) -> Floats:
        if self.recorded and (rows is None or len(rows) != count):
            raise ValueError(f"drawing {count} samples needs as many rows of the history")
        return self.at(unit_points(count, self.dimensions, design, rng), rows)

    def at(self, points: Floats, rows: Ints | None) -> Floats:
        values = np.empty((len(points), len(self.quantiles) + len(self.recorded)), order="F")
        values[:, sorted([*self.quantiles, *self.forecasts])] = points[:, len(self.regimes) :]
        for columns, copula in self.copulas:
            values[:, columns] = copula(values[:, columns])
        for choice, (columns, regimes) in zip(points.T, self.regimes, strict=False):
            values[:, columns] = regimes.levels(choice, values[:, columns])
        for column, quantile in self.quantiles.items():
            values[:, column] = quantile(values[:, column])
        for column, series in self.recorded.items():
            assert rows is not None
            forecast = self.forecasts.get(column)
            values[:, column] = forecast(values[:, column], rows) if forecast else series[rows]
        return np.ascontiguousarray(values)
