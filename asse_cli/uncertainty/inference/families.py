"""The distribution of one series: as recorded, or a named family. Its zeros keep their share in either."""

import warnings
from typing import Any

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.config.kinds.base import InputSpec
from asse_cli.errors import ConfigError, Key, Mistake
from asse_cli.uncertainty.designs import EDGE
from asse_cli.uncertainty.distributions import Distribution, Quantile, quantile_function, scipy_family, shape_names

_MOST_VALUES = 10_000  # evenly spaced quantiles stand for a longer series
_FEWEST_VALUES = 10


def fit_family(name: str, values: Floats, key: Key) -> dict[str, Any]:
    """Maximum likelihood estimates from the values that are not zero, as a config's `distribution`."""
    values = np.sort(values[values != 0])
    values = values[np.linspace(0, len(values) - 1, min(len(values), _MOST_VALUES)).astype(int)]
    if len(np.unique(values)) < _FEWEST_VALUES:
        raise ConfigError(Mistake(key, f"the series has too few distinct values to fit {name} to; use empirical"))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # from the optimiser's trial steps; the result is measured by `ks_distance`
            parameters = _maximum_likelihood(name, values, key)
    except (ValueError, RuntimeError):
        parameters = {"": np.nan}
    if not np.isfinite(list(parameters.values())).all():
        span = f"{values[0]:.4g} to {values[-1]:.4g}"
        raise ConfigError(Mistake(key, f"{name} cannot be fitted to values from {span}; use empirical"))
    return {"type": name} | {word: float(f"{value:.6g}") for word, value in parameters.items()}


def _maximum_likelihood(name: str, values: Floats, key: Key) -> dict[str, float]:
    from scipy import stats

    low, high = values[0], values[-1]
    match name:
        case "normal":
            return {"mean": values.mean(), "std": values.std()}
        case "uniform":
            return {"low": low, "high": high}
        case "weibull":
            shape, _, scale = stats.weibull_min.fit(values, floc=0)
            return {"scale": scale, "shape": shape}
        case "beta":
            margin = (high - low) / len(values)  # the density may be infinite at either end
            low, high = 0.0 if low > 0 else low - margin, high + margin
            a, b, _, _ = stats.beta.fit(values, floc=low, fscale=high - low)
            return {"a": a, "b": b, "low": low, "high": high}
    family = scipy_family(name, key)
    fitted = family.fit(values, **({"floc": 0} if family.a == 0 and low > 0 else {}))
    return dict(zip([*shape_names(family), "loc", "scale"], fitted, strict=True))


def series_quantile(values: Floats, spec: InputSpec, family: Distribution | None) -> Quantile:
    """From levels to values that the series could take: a family is cut off at what is physically possible."""
    ordered = np.sort(values)
    others = ordered[ordered != 0]
    below, zeros = float((ordered < 0).mean()), 1 - len(others) / len(ordered)
    if not len(others):
        return np.zeros_like
    low, high = min(spec.possible[0], ordered[0]), ordered[-1] if spec.has_ceiling else spec.possible[1]
    nonzero = _truncated(family, low, high) if family else _interpolated(others)

    def quantile(level: Floats) -> Floats:
        rest = np.where(level < below, level, level - zeros) / (1 - zeros)
        return np.where((level >= below) & (level < below + zeros), 0.0, nonzero(np.clip(rest, EDGE, 1 - EDGE)))

    return quantile


def ks_distance(values: Floats, quantile: Quantile) -> float:
    """The Kolmogorov–Smirnov distance between a series and its fitted distribution."""
    ordered, drawn = np.sort(values), np.sort(quantile((np.arange(_MOST_VALUES) + 0.5) / _MOST_VALUES))
    at = np.concatenate([ordered, drawn])
    recorded, fitted = (np.searchsorted(sample, at, side="right") / len(sample) for sample in (ordered, drawn))
    return float(np.abs(recorded - fitted).max())


def _interpolated(ordered: Floats) -> Quantile:
    levels = (np.arange(len(ordered)) + 0.5) / len(ordered)
    return lambda level: np.interp(level, levels, ordered)


def _truncated(family: Distribution, low: float, high: float) -> Quantile:
    with np.errstate(all="ignore"):
        first, last = family.cdf([low, high])
    quantile = quantile_function(family)
    return lambda level: np.clip(quantile(np.clip(first + level * (last - first), EDGE, 1 - EDGE)), low, high)
