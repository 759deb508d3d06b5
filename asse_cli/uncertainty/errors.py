"""A series with an error: at each row, a distribution about the series' value."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np

from asse_cli.arrays import Floats, Ints
from asse_cli.config.distributions import ScipyDistribution
from asse_cli.config.series_errors import ErrorSpec
from asse_cli.errors import InputError, Key
from asse_cli.series.error_columns import parameter_name
from asse_cli.uncertainty.designs import EDGE
from asse_cli.uncertainty.distributions import freeze, quantile_function, scipy_family, shape_names
from asse_cli.uncertainty.history import History
from asse_cli.uncertainty.standard import FORMS, Standard

TYPICAL_VALUES = 4096  # at least so many stand for the whole distribution
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Forecast:
    """At a row and a level u, the value is centre + spread · quantile(u, *shapes), in the input's unit."""

    centre: Floats  # (rows,)
    spread: Floats
    shapes: tuple[Floats, ...]  # each (rows,). Empty where none changes from row to row
    quantile: Callable[..., Floats]

    def __call__(self, levels: Floats, rows: Ints) -> Floats:
        with np.errstate(all="ignore"):
            return self.centre[rows] + self.spread[rows] * self.quantile(levels, *(each[rows] for each in self.shapes))

    def __getitem__(self, rows: slice) -> Self:
        shapes = tuple(each[rows] for each in self.shapes)
        return replace(self, centre=self.centre[rows], spread=self.spread[rows], shapes=shapes)

    def typical(self) -> Floats:
        """Equally likely values."""
        return self(*_lattice(len(self.centre)))

    def at_widest(self, levels: Floats) -> Floats:
        """The quantiles of the row with the longest tails."""
        rows = np.arange(len(self.centre))
        widths = self(np.full(len(rows), 1 - EDGE), rows) - self(np.full(len(rows), EDGE), rows)
        return self(levels, np.full(len(levels), abs(widths).argmax()))


@lru_cache(2)
def _lattice(rows: int) -> tuple[Floats, Ints]:
    """Evenly spaced levels, and their rows. Each row has mirrored pairs from all over the range."""
    half = rows * math.ceil(TYPICAL_VALUES / (2 * rows))
    levels = (np.argsort(np.argsort(np.arange(half) * _GOLDEN % 1)) + 0.5) / (2 * half)
    return np.r_[levels, 1 - levels], np.tile(np.arange(half) * rows // half, 2)


def build_forecast(spec: ErrorSpec, owner: str, column: int, history: History) -> Forecast:
    """For one column of the history, and in its unit."""
    series, factor = history.values[:, column], history.readings[column].factor
    columns = {key: history.error_parameters[parameter_name(owner, key)] for key in spec.columns}
    location, scale, shapes, quantile = _standardised(spec, columns, ("inputs", owner, "error"))
    unit = series if spec.relative else np.full(len(series), factor)
    forecast = Forecast(series + unit * location, unit * scale, tuple(s + 0 * series for s in shapes), quantile)
    rows = np.arange(len(series))
    ends = np.array([forecast(np.full(len(rows), level), rows) for level in (EDGE, 1 - EDGE)])
    if (wrong := ~np.isfinite(ends).all(axis=0) | (scale < 0)).any():
        if not columns:
            raise InputError("gives values that are not finite; choose parameters with lighter tails")
        row = int(wrong.argmax())
        given = ", ".join(f"{key} = {values[row]:g}" for key, values in columns.items())
        where = f"{history.readings[column].source}, at {history.when(row)}"
        raise InputError(f"{where}: there is no {spec.type} distribution of finite values with {given}; correct that")
    return forecast


def _standardised(
    spec: ErrorSpec, columns: Mapping[str, Floats], key: Key
) -> tuple[Floats | float, Floats | float, tuple[Floats | float, ...], Callable[..., Floats]]:
    """The location, the scale, the shapes if any is a column, and the standard quantile function."""
    form = spec.form
    if not isinstance(form, ScipyDistribution):
        own = freeze(form.model_copy(update=columns), key)
        if any(map(np.ndim, own.shapes)):
            return own.loc, own.scale, tuple(np.where(s > 0, s, np.nan) for s in own.shapes), FORMS[own.family].ppf
        return own.loc, own.scale, (), quantile_function(Standard(own.family, own.shapes))
    given, family = (form.model_extra or {}) | dict(columns), scipy_family(form.type, (*key, "type"))
    names = shape_names(family)
    varies = any(name in columns for name in names)
    if not varies or given.keys() - {"loc", "scale"} != set(names):
        freeze(form, key)  # which names any wrong parameter
    location, scale, shapes = given.get("loc", 0.0), given.get("scale", 1.0), tuple(given[name] for name in names)
    return (
        (location, scale, shapes, family.ppf) if varies else (location, scale, (), quantile_function(family(*shapes)))
    )
