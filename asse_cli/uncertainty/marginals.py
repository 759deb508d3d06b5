"""Where each input's values come from: a distribution, the rows of a series, or a fit to it."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.config.inputs import Uncertainty
from asse_cli.config.kinds.base import InputSpec
from asse_cli.config.kinds.factor import Factor
from asse_cli.errors import ConfigError, InputError, Mistake
from asse_cli.series.diagnostics import Diagnostics
from asse_cli.uncertainty.designs import EDGE
from asse_cli.uncertainty.distributions import Distribution, Quantile, freeze, quantile_function
from asse_cli.uncertainty.errors import Forecast, build_forecast
from asse_cli.uncertainty.history import History
from asse_cli.uncertainty.inference.families import ks_distance, series_quantile
from asse_cli.uncertainty.placement import Variable

_LEVELS = (np.arange(4096) + 0.5) / 4096  # probabilities whose quantiles stand for a whole distribution
_IMPOSSIBLE_NOTED, _IMPOSSIBLE_REFUSED = 0.001, 0.1  # shares of a distribution
_CLIPPED_NOTED = 0.02  # of a plant's values with their error
_POOR_FIT = 0.05  # Kolmogorov–Smirnov distance
_USUAL_LOAD = (0.1, 3)  # the mean of a series in MW, over the case's demand


@dataclass(frozen=True)
class Marginal:
    values: Floats  # equally likely: the rows of a series, or evenly spaced quantiles
    quantile: Quantile | None = None  # None: drawn as rows
    distribution: Distribution | None = None  # None: from a series
    forecast: Forecast | None = None  # for a series with an error

    @property
    def typical(self) -> Floats:
        """Equally likely values, with any error."""
        return self.forecast.typical() if self.forecast else self.values


def build_marginals(
    uncertainty: Uncertainty,
    variables: list[Variable],
    history: History | None,
    fitted: Collection[str],
    diagnostics: Diagnostics,
) -> dict[str, Marginal]:
    """The marginal of each variable that has a sound one. `fitted` names the series that are not drawn as rows."""
    given = {}
    for owner, spec in uncertainty.inputs.items():
        if spec.distribution:
            with diagnostics.under(("inputs", owner, "distribution")):
                given[owner] = _given(owner, spec, diagnostics.notes)
    marginals = {variable.name: given[variable.owner] for variable in variables if variable.owner in given}
    for variable in variables:
        if variable.spec.series:
            assert history
            with diagnostics.under((*variable.key, "series")):
                marginals[variable.name] = _recorded(variable, history, variable.name in fitted, diagnostics.notes)
        if isinstance(variable.spec, Factor) and variable.name in marginals:
            diagnostics.notes.extend(_raised_factors(variable, variable.spec, marginals[variable.name]))
    return marginals


def _given(owner: str, spec: InputSpec, notes: list[str]) -> Marginal:
    assert spec.distribution
    distribution = freeze(spec.distribution, ("inputs", owner, "distribution"))
    quantile = quantile_function(distribution)
    values = quantile(_LEVELS)
    if not np.isfinite([*values, *quantile(np.array([EDGE, 1 - EDGE]))]).all():
        raise InputError("gives values that are not finite; choose parameters with lighter tails")
    low, high = spec.possible
    unit = "" if spec.unit == "1" else f" {spec.unit}"
    for side, share in ((f"below {low:g}", (values < low).mean()), (f"above {high:g}", (values > high).mean())):
        problem = f"{share:.1%} of its values are {side}{unit}, which is not possible for kind: {spec.kind}"
        if share > _IMPOSSIBLE_REFUSED:
            raise InputError(f"{problem}; {spec.reminder}check the parameters, or use a bounded one such as truncnorm")
        if share > _IMPOSSIBLE_NOTED and not isinstance(spec, Factor):
            notes.append(f"inputs.{owner}.distribution: {problem}; there {spec.if_impossible}")
    if reason := spec.unit_warning(float(values.mean()), float(values[int(0.99 * len(values))])):
        notes.append(f"inputs.{owner}.distribution: {reason}")
    return Marginal(values, quantile, distribution)


def _recorded(variable: Variable, history: History, is_fitted: bool, notes: list[str]) -> Marginal:
    column = history.names.index(variable.name)
    values, divisor = history.values[:, column], 1.0
    if variable.spec.is_load and history.readings[column].value_unit == "MW":
        divisor = _demand_mw(variable, float(values.mean()), notes)
    elif variable.spec.sets == "rating":
        divisor = _rating_divisor(variable, history.readings[column].value_unit, notes)
    if variable.spec.error:
        return Marginal(values / divisor, forecast=_with_error(variable, history, column, divisor, is_fitted, notes))
    if not is_fitted:
        return Marginal(values if divisor == 1 else values / divisor)
    family = history.fit.marginals.get(variable.name) if history.fit else None
    quantile = series_quantile(values, variable.spec, family and freeze(family, variable.key))
    if family and (gap := ks_distance(values, quantile)) > _POOR_FIT:
        notes.append(f"{variable.name}: {family.type} fits the series poorly (KSD {gap:.2f}); empirical follows it")
    return Marginal(quantile(_LEVELS) / divisor, lambda level: quantile(level) / divisor)


def _with_error(
    variable: Variable, history: History, column: int, divisor: float, is_fitted: bool, notes: list[str]
) -> Forecast:
    spec, key = variable.spec, (*variable.key, "error")
    assert spec.error
    try:
        if is_fitted:
            raise InputError("needs the series' own steps, which a fit replaces; remove it, or do not fit the series")
        forecast = build_forecast(spec.error, variable.owner, column, history)
    except ConfigError:
        raise
    except InputError as error:
        raise ConfigError(Mistake(key, str(error))) from None
    forecast = replace(forecast, centre=forecast.centre / divisor, spread=forecast.spread / divisor)
    low = spec.possible[0]
    share = (forecast.typical() < low).mean() - (history.values[:, column] / divisor < low).mean()
    problem = f"takes {share:.1%} of the values of {variable.name} below {low:g}, where {spec.if_impossible}"
    if spec.multiplies and share > _IMPOSSIBLE_REFUSED:
        unit = "a share of the series" if spec.error.relative else "in the unit of the series"
        raise ConfigError(Mistake(key, f"{problem}; check its parameters, which are {unit}"))
    if share > (_IMPOSSIBLE_NOTED if spec.is_load else _CLIPPED_NOTED) and not isinstance(spec, Factor):
        notes.append(f"inputs.{variable.owner}.error {problem}")
    return forecast


def _raised_factors(variable: Variable, spec: Factor, marginal: Marginal) -> list[str]:
    """However seldom a factor can be drawn below its least, that is said. The series' own values are, as it is read."""
    if marginal.forecast:
        rows = np.arange(len(marginal.values))
        lowest = min(marginal.forecast(np.full(len(rows), level), rows).min() for level in (EDGE, 1 - EDGE))
    else:
        lowest = marginal.quantile(np.array([EDGE]))[0] if marginal.quantile else np.inf
    least = spec.least * (1 if spec.unit == "1" else variable.demand_mw)
    if lowest >= least:
        return []
    share = (marginal.typical < least).mean()
    how_many = f"{share:.2%}" if share else f"under {1 / len(_LEVELS):.2%}"
    fix = "A lognorm or a truncnorm can keep them above"
    return [f"inputs.{variable.owner}: {how_many} of its values are below {least:g}; there {spec.if_impossible}. {fix}"]


def _rating_divisor(variable: Variable, value_unit: str, notes: list[str]) -> float:
    """From the series' unit to the input's own."""
    if value_unit == "MW":
        notes.append(f"inputs.{variable.owner}.series is in MW, which are taken as a rating of as many MVA")
    if variable.spec.unit == "MVA" or value_unit == "1":
        return 1.0
    if len(variable.controlled) > 1:
        raise InputError(f"is in {value_unit}, for several branches. To give each that rating, add `unit: MVA`")
    return variable.demand_mw


def _demand_mw(variable: Variable, mean_mw: float, notes: list[str]) -> float:
    if not (variable.spec.absent or np.isclose(variable.p.sum(), -1)):
        raise InputError("is in MW, but the case has no net MW of demand at its buses to compare it with")
    ratio = mean_mw / variable.demand_mw
    if not _USUAL_LOAD[0] <= ratio <= _USUAL_LOAD[1]:
        notes.append(
            f"{variable.name} averages {mean_mw:.5g} MW, {ratio:.3g} times the case's {variable.demand_mw:.5g} MW at "
            f"its buses; series.scale: {1 / ratio if ratio else 1:.3g} would make the two equal"
        )
    return variable.demand_mw
