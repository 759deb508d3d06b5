"""Which inputs each entry of `dependence` names."""

from collections.abc import Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase

from asse_cli.config.dependence import DependenceSpec
from asse_cli.errors import Key, Mistake, suggest
from asse_cli.series.diagnostics import Diagnostics


@dataclass(frozen=True)
class Group:
    key: Key
    spec: DependenceSpec
    names: tuple[str, ...]


def members(spec: DependenceSpec, owners: Mapping[str, str]) -> list[str]:
    """The inputs that `spec` names, in its order. `owners` gives each input's entry, whose name stands for them all."""
    return list(dict.fromkeys(name for pattern in spec.inputs for name in _matches(pattern, owners)))


def resolve_groups(
    dependence: list[DependenceSpec], owners: Mapping[str, str], diagnostics: Diagnostics
) -> list[Group]:
    """The groups that are sound."""
    groups = []
    homes: dict[str, int] = {}
    for index, spec in enumerate(dependence):
        names = members(spec, owners)
        unmatched = [pattern for pattern in spec.inputs if not _matches(pattern, owners)]
        problems = [f"{pattern} matches no input{suggest(pattern, owners)}" for pattern in unmatched]
        if len(set(spec.inputs)) < len(spec.inputs):
            problems.append(f"lists {max(spec.inputs, key=spec.inputs.count)} twice")
        if shared := [name for name in names if homes.setdefault(name, index) != index]:
            problems.append(f"{shared[0]} is already in dependence[{homes[shared[0]]}]; an input has only one group")
        if len(names) == 1 and not problems and spec.vine != "fit":
            problems.append(f"matches only {names[0]}; a group needs two inputs or more")
        diagnostics.mistakes.extend(Mistake(("dependence", index, "inputs"), problem) for problem in problems)
        if not problems:
            groups.append(Group(("dependence", index), spec, tuple(names)))
    return groups


def _matches(pattern: str, owners: Mapping[str, str]) -> list[str]:
    if pattern in owners:
        return [pattern]
    return [name for name, owner in owners.items() if owner == pattern or fnmatchcase(name, pattern)]
