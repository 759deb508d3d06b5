"""The config's distributions, and their quantile functions."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from scipy.linalg import solve_banded
from scipy.special import expit, logit

from asse_cli.arrays import Floats
from asse_cli.config.distributions import FAMILIES, Beta, DistributionSpec, Normal, Uniform, Weibull
from asse_cli.errors import ConfigError, Key, Mistake, suggest
from asse_cli.uncertainty.standard import Standard

Distribution: TypeAlias = Any  # a `Standard`, or a frozen distribution of scipy.stats
Quantile: TypeAlias = Callable[[Floats], Floats]

_CLOSED_FORMS = ("weibull", "weibull_min", "normal", "norm", "uniform")
_KNOTS = np.linspace(-12, 12, 769)  # in logit(u), where quantile functions are smooth; 1 draw in 80,000 is outside
_STEP = _KNOTS[1] - _KNOTS[0]
_TOLERANCE = 1e-8  # of a spline, as a share of the distribution's central 98%


def scipy_family(name: str, key: Key) -> Any:
    """The continuous distribution that scipy.stats calls `name`."""
    from scipy import stats

    known = {known: family for known, family in vars(stats).items() if isinstance(family, stats.rv_continuous)}
    if name not in known:
        hint = suggest(name, [*FAMILIES, *known]) if name != "gaussian" else " (did you mean normal?)"
        problem = f"{name} is not {', '.join(FAMILIES)} or a continuous distribution of scipy.stats{hint}"
        raise ConfigError(Mistake(key, problem))
    return known[name]


def shape_names(family: Any) -> list[str]:
    return family.shapes.replace(",", " ").split() if family.shapes else []


def freeze(spec: DistributionSpec, key: Key) -> Distribution:
    """The distribution that `spec` describes. `key` is where the config holds it."""
    match spec:
        case Weibull():
            return Standard("weibull", (spec.shape,), scale=spec.scale)
        case Beta():
            return Standard("beta", (spec.a, spec.b), loc=spec.low, scale=spec.high - spec.low)
        case Normal():
            return Standard("normal", loc=spec.mean, scale=spec.std)
        case Uniform():
            return Standard("uniform", loc=spec.low, scale=spec.high - spec.low)
    return _by_name(spec.type, spec.model_extra or {}, key)


def _by_name(name: str, given: dict[str, float], key: Key) -> Distribution:
    family = scipy_family(name, (*key, "type"))
    shapes = shape_names(family)
    allowed = [*shapes, "loc", "scale"]
    takes = f"{name} takes {', '.join(allowed)}"
    unknown = [word for word in given if word not in allowed]
    mistakes = [Mistake((*key, word), f"unknown key{suggest(word, allowed)}: {takes}") for word in unknown]
    mistakes += [Mistake(key, f"needs `{shape}`: {takes}") for shape in shapes if shape not in given]
    if mistakes:
        raise ConfigError(*mistakes)
    with np.errstate(all="ignore"):
        distribution = family(**given)
        if np.isnan(distribution.support()).any():
            values = ", ".join(f"{word} = {value:g}" for word, value in given.items())
            raise ConfigError(Mistake(key, f"{name} is not defined for {values}; see scipy.stats.{name}"))
    return distribution


def quantile_function(distribution: Distribution) -> Quantile:
    """The distribution's `ppf`, through a cubic spline wherever that is as good: SciPy finds most by iteration."""

    def exact(u: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return distribution.ppf(u)

    if (distribution.family if isinstance(distribution, Standard) else distribution.dist.name) in _CLOSED_FORMS:
        return exact
    at_knots = exact(expit(_KNOTS))
    if not np.isfinite(at_knots).all():
        return exact
    spline, middles = _spline(at_knots), _KNOTS[:-1] + _STEP / 2
    error = np.polyval(spline, _STEP / 2) - exact(expit(middles))
    close = np.abs(error) <= _TOLERANCE * np.ptp(exact(np.array([0.01, 0.99])))
    accurate = np.convolve(close, np.ones(3), "same") == 3  # a corner may hide in one piece, but disturbs the next
    support = distribution.support()

    def tabulated(u: Floats) -> Floats:
        t = logit(u)
        piece = np.clip((t - _KNOTS[0]) / _STEP, 0, len(middles) - 1).astype(np.intp)
        offset = t - _KNOTS[piece]
        cubic, square, linear, constant = spline[:, piece]
        values = ((cubic * offset + square) * offset + linear) * offset + constant
        inexact = ~accurate[piece]
        values[inexact] = exact(u[inexact])
        return np.clip(values, *support)

    return tabulated


def _spline(values: Floats) -> Floats:
    """The not-a-knot cubic spline through `values` at the knots: its coefficients (4, pieces), the cubic one first."""
    secants = np.diff(values) / _STEP
    bands = np.tile([[1.0], [4.0], [1.0]], len(values))
    bands[0, 1], bands[1, [0, -1]], bands[2, -2] = 2, 1, 2
    first, last = (5 * secants[0] + secants[1]) / 2, (5 * secants[-1] + secants[-2]) / 2
    slopes = solve_banded((1, 1), bands, np.r_[first, 3 * (secants[:-1] + secants[1:]), last], check_finite=False)
    bend = (slopes[:-1] + slopes[1:] - 2 * secants) / _STEP
    return np.array([bend / _STEP, (secants - slopes[:-1]) / _STEP - bend, slopes[:-1], values[:-1]])
