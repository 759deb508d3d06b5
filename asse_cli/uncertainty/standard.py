"""The config's own four families, as `scipy.stats` computes them: importing that takes a tenth of a small study."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from asse_cli.arrays import Floats


@dataclass(frozen=True)
class StandardForm:
    """A family at location 0 and scale 1. Its functions take the values, and then the shapes."""

    support: tuple[float, float]
    cdf: Callable[..., Floats]
    ppf: Callable[..., Floats]


FORMS = {
    "weibull": StandardForm(
        (0, np.inf), lambda x, c: -special.expm1(-np.power(x, c)), lambda q, c: np.power(-special.log1p(-q), 1 / c)
    ),
    "beta": StandardForm((0, 1), lambda x, a, b: special.betainc(a, b, x), lambda q, a, b: special.betaincinv(a, b, q)),
    "normal": StandardForm((-np.inf, np.inf), special.ndtr, special.ndtri),
    "uniform": StandardForm((0, 1), lambda x: x, lambda q: q),
}


@dataclass(frozen=True)
class Standard:
    """One of `FORMS`, shifted and scaled."""

    family: str
    shapes: tuple[float, ...] = ()
    loc: float = 0.0
    scale: float = 1.0

    def support(self) -> tuple[float, float]:
        low, high = FORMS[self.family].support
        return low * self.scale + self.loc, high * self.scale + self.loc

    def cdf(self, x: Any) -> Floats:
        form = FORMS[self.family]
        return form.cdf(np.clip((np.asarray(x, float) - self.loc) / self.scale, *form.support), *self.shapes)

    def ppf(self, q: Any) -> Floats:
        return FORMS[self.family].ppf(np.asarray(q, float), *self.shapes) * self.scale + self.loc
