"""From points in the unit cube, and rows of the history, to the inputs' values."""

from dataclasses import dataclass

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.uncertainty.copulas import Copula
from asse_cli.uncertainty.designs import Design, unit_points
from asse_cli.uncertainty.distributions import Quantile
from asse_cli.uncertainty.inference.regimes import Regimes


@dataclass(frozen=True)
class Sampler:
    """Keys and lists hold columns of the samples. Each column has a quantile function or is recorded."""

    quantiles: dict[int, Quantile]
    recorded: dict[int, Floats]
    copulas: list[tuple[list[int], Copula]]
    regimes: list[tuple[list[int], Regimes]]

    @property
    def dimensions(self) -> int:
        return len(self.regimes) + len(self.quantiles)

    def draw(self, count: int, design: Design, rng: np.random.Generator, rows: Ints | None) -> Floats:
        if self.recorded and (rows is None or len(rows) != count):
            raise ValueError(f"drawing {count} samples needs as many rows of the history")
        return self.at(unit_points(count, self.dimensions, design, rng), rows)

    def at(self, points: Floats, rows: Ints | None) -> Floats:
        values = np.empty((len(points), len(self.quantiles) + len(self.recorded)), order="F")
        values[:, sorted(self.quantiles)] = points[:, len(self.regimes) :]
        for columns, copula in self.copulas:
            values[:, columns] = copula(values[:, columns])
        for choice, (columns, regimes) in zip(points.T, self.regimes, strict=False):
            values[:, columns] = regimes.levels(choice, values[:, columns])
        for column, quantile in self.quantiles.items():
            values[:, column] = quantile(values[:, column])
        for column, series in self.recorded.items():
            values[:, column] = series[rows]
        return np.ascontiguousarray(values)
