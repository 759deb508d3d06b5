"""A polynomial chaos expansion, as one node of a tree holds it."""

from dataclasses import dataclass

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.surrogate.stieltjes import degree_of


@dataclass(frozen=True)
class Expansion:
    """A sum of products of polynomials. Its coordinates are the inputs, and then any oblique `directions`."""

    families: Floats  # (coordinates, 2 + 2 · degree): see `stieltjes`
    factors: Ints  # (terms, factors): coordinate · (degree + 1) + the factor's own degree; 0 pads a row
    coefficients: Floats  # (terms,)
    directions: Floats  # (oblique coordinates, inputs)

    @classmethod
    def constant(cls, value: float, inputs: int) -> "Expansion":
        return cls(np.zeros((inputs, 4)), np.zeros((1, 1), np.int64), np.array([value]), np.zeros((0, inputs)))

    def first_order(self) -> Floats:
        """For each coordinate, the sum of the squared coefficients of the terms that hold it and no other."""
        alone = np.count_nonzero(self.factors, axis=1) == 1
        coordinate = self.factors[alone, 0] // (degree_of(self.families) + 1)
        return np.bincount(coordinate, self.coefficients[alone] ** 2, len(self.families)).astype(np.float64)
