"""How the inputs depend on each other: the config's groups, and those fitted to series."""

from dataclasses import dataclass, field

from asse_cli.config.inputs import Uncertainty
from asse_cli.errors import InputError, Mistake
from asse_cli.series.diagnostics import Diagnostics
from asse_cli.uncertainty.copulas import Copula, build_copula
from asse_cli.uncertainty.groups import Group, resolve_groups
from asse_cli.uncertainty.history import History
from asse_cli.uncertainty.inference.model import fitted_groups
from asse_cli.uncertainty.inference.regimes import Regimes
from asse_cli.uncertainty.placement import Variable


@dataclass(frozen=True)
class Dependence:
    copulas: list[tuple[list[str], Copula]] = field(default_factory=list)
    regimes: list[tuple[list[str], Regimes]] = field(default_factory=list)
    fitted: set[str] = field(default_factory=set)  # the series that are not drawn as rows


def build_dependence(
    uncertainty: Uncertainty, variables: list[Variable], history: History | None, diagnostics: Diagnostics
) -> Dependence:
    series = {reading.name: reading.owner for reading in history.readings} if history else {}
    owners = _owners(uncertainty, variables, series)
    if owners is None:
        return Dependence()
    for index, spec in enumerate(uncertainty.dependence):
        if named := uncertainty.outages.keys() & spec.inputs:
            problem = f"{min(named)} is an outage, which is independent of all else. For a common cause, use `together`"
            diagnostics.mistakes.append(Mistake(("dependence", index, "inputs"), problem))
            return Dependence()
    dependence, mode = Dependence(), uncertainty.history.mode
    with_errors = {name for name, owner in series.items() if uncertainty.inputs[owner].error}
    for group in resolve_groups(uncertainty.dependence, owners, diagnostics):
        with diagnostics.under(group.key):
            _check_sources(group, series, with_errors, mode)
            if group.spec.vine != "fit":
                dependence.copulas.append((list(group.names), build_copula(group.spec, len(group.names), group.key)))
    if history is None or history.fit is None:
        return dependence
    for group in fitted_groups(uncertainty, series):
        dependence.fitted.update(group.names)
        if vine := history.fit.vine_of(group):
            dependence.copulas.append((vine.inputs, build_copula(vine, len(vine.inputs), group.key)))
        regimes = Regimes.of(history.values[:, [history.names.index(name) for name in group.names]])
        if len(regimes.dark) > 1 and len(group.names) > 1:
            dependence.regimes.append((list(group.names), regimes))
    if len(dependence.fitted) < len(series):
        diagnostics.notes.append(
            "the series under `vine: fit` are independent of the other series, which are drawn as rows; "
            "history.mode: fit without `dependence` fits them all together"
        )
    return dependence


def _owners(uncertainty: Uncertainty, variables: list[Variable], series: dict[str, str]) -> dict[str, str] | None:
    """Each input's entry, even if its bus is wrong. None if a mistake hides the inputs' very names."""
    names: dict[str, list[str]] = {owner: [] for owner in uncertainty.numeric_inputs}
    for name, owner in ({variable.name: variable.owner for variable in variables} | series).items():
        names[owner].append(name)
    if any(not names[owner] and spec.connection.each for owner, spec in uncertainty.numeric_inputs.items()):
        return None
    return {name: owner for owner, made in names.items() for name in made or [owner]}


def _check_sources(group: Group, series: dict[str, str], with_errors: set[str], mode: str) -> None:
    """The error of a series joins a group as a distribution does."""
    recorded = [name for name in group.names if name in series and name not in with_errors]
    given = [name for name in group.names if name not in series]
    if mode == "each" and group.spec.vine == "fit":
        raise InputError("`vine: fit` replaces the steps, which `history.mode: each` needs. Give a `correlation`")
    if given and group.spec.vine == "fit":
        raise InputError(f"`vine: fit` needs a series for each input, but {given[0]} has a distribution")
    if recorded and (erring := with_errors.intersection(group.names)):
        raise InputError(f"joins the errors, but {recorded[0]} has none, as {min(erring)} has; leave it out")
    if given and recorded:
        raise InputError(f"{given[0]} has a distribution and {recorded[0]} a series; a group takes one sort only")
    if recorded and (mode in ("all", "each") or (mode == "rows" and group.spec.vine != "fit")):
        fix = "remove the group, give the series an `error` to join, or set history.mode to fit"
        raise InputError(f"{recorded[0]} is drawn as whole rows, which bring their own dependence; {fix}")
