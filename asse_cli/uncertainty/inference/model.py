"""Which series are fitted, and what the fit found."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import yaml

from asse_cli.arrays import Floats
from asse_cli.config.dependence import DependenceSpec
from asse_cli.config.distributions import DistributionSpec
from asse_cli.config.inputs import Uncertainty
from asse_cli.config.section import Section
from asse_cli.errors import InputError
from asse_cli.series.diagnostics import Diagnostics
from asse_cli.uncertainty.copulas import MAX_VINE_INPUTS
from asse_cli.uncertainty.groups import Group, members
from asse_cli.uncertainty.inference.families import fit_family
from asse_cli.uncertainty.inference.vines import select_vine

FEWEST_STEPS = 30
_PREFACE = """\
# What was fitted to the series. To use these vines again, or edited ones, put `dependence` in a config that has
# `history: {mode: fit}`. To do without an input's series, give it its `distribution`, which leaves out any zeros.
"""


class SeriesModel(Section):
    marginals: dict[str, DistributionSpec]  # of the series that name a family
    vines: list[DependenceSpec]  # without the series that never change

    def vine_of(self, group: Group) -> DependenceSpec | None:
        return next((vine for vine in self.vines if vine.inputs[0] in group.names), None)

    def to_yaml(self) -> str:
        """For people to read, and for a config to extend."""

        def dump(data: Any, flow: bool | None) -> str:
            return yaml.safe_dump(data, default_flow_style=flow, sort_keys=False, allow_unicode=True, width=10_000)

        lines = [_PREFACE]
        for name, spec in self.marginals.items():
            parameters = {"type": spec.type} | spec.model_dump()
            lines.append(f"# {' '.join(name.split())}: distribution: {dump(parameters, True)}")
        lines.append("dependence:\n" if self.vines else "dependence: []\n")
        for vine in self.vines:
            assert vine.structure
            lines.append(f"- inputs: {dump(vine.inputs, True)}  vine: r\n  structure:\n")
            lines += [f"  - {row}\n" for row in vine.structure]
            lines.append("  trees:\n")
            for level, tree in enumerate(vine.model_dump(exclude_defaults=True)["trees"]):
                lines += [
                    f"  {' ' if edge else '-'} - {dump(pair, True).strip()}  # {_edge_name(vine, level, edge)}\n"
                    for edge, pair in enumerate(tree)
                ]
        return "".join(lines)


def _edge_name(vine: DependenceSpec, level: int, edge: int) -> str:
    column = [row[edge] for row in vine.structure or []]
    first, second = (" ".join(vine.inputs[column[row] - 1].split()) for row in (len(column) - 1 - edge, level))
    return f"{first} and {second}" + (f", given inputs {column[:level]}" if level else "")


def fitted_groups(uncertainty: Uncertainty, owners: Mapping[str, str]) -> list[Group]:
    """The groups of series that are drawn from a fit, not as rows. `owners` gives each series' entry."""
    everything = uncertainty.history.mode == "fit"
    groups = [
        Group(("dependence", index), spec, tuple(names))
        for index, spec in enumerate(uncertainty.dependence)
        if (everything or spec.vine == "fit") and (names := members(spec, owners))
    ]
    grouped = {name for group in groups for name in group.names}
    if everything and (rest := [name for name in owners if name not in grouped]):
        groups.append(Group(("history", "mode"), DependenceSpec(inputs=rest, vine="fit"), tuple(rest)))
    return groups


def fit_series(
    uncertainty: Uncertainty, owners: Mapping[str, str], series: Mapping[str, Floats], notes: list[str]
) -> SeriesModel | None:
    """Fit what the config asks to be fitted, if anything."""
    groups = fitted_groups(uncertainty, owners)
    fitted = {name for group in groups for name in group.names}
    marginals, diagnostics = {}, Diagnostics()
    for name, owner in owners.items():
        spec, key = uncertainty.inputs[owner].series, ("inputs", owner, "series", "marginal")
        if spec and spec.marginal != "empirical":
            with diagnostics.under(key):
                if name not in fitted:
                    raise InputError("has no effect on a series drawn as rows; set history.mode to fit")
                marginals[name] = fit_family(spec.marginal, series[name], key)
    for group in groups:
        with diagnostics.under(group.key):
            if (steps := len(series[group.names[0]])) < FEWEST_STEPS:
                raise InputError(f"a fit needs {FEWEST_STEPS} steps or more, but the series have {steps}")
            if group.spec.vine == "fit" and (size := len(group.names)) > MAX_VINE_INPUTS:
                raise InputError(f"a vine takes at most {MAX_VINE_INPUTS} series, not {size}; make several groups")
    diagnostics.raise_mistakes()
    vines = []
    for group in (group for group in groups if group.spec.vine == "fit"):
        varying = [name for name in group.names if np.ptp(series[name]) > 0]
        notes += [f"{name} never changes, so it depends on nothing" for name in group.names if name not in varying]
        if len(varying) > 1:
            vines.append(select_vine(varying, np.column_stack([series[name] for name in varying])))
    return SeriesModel.model_validate({"marginals": marginals, "vines": vines}) if groups else None
