"""Gather all that the page's search knows of: the run's outputs, and those that it could have had."""

from collections.abc import Iterator

import numpy as np

from asse_cli.grid.labels import NOUNS, buses_of, label
from asse_cli.outputs.kinds import KINDS, PLANTS
from asse_cli.outputs.output import EXTREMES, Output, all_outputs
from asse_cli.outputs.selection import NO_PLANTS, WHY_NULL
from asse_cli.report.content import Apparatus, Catalogue, Measurand
from asse_cli.study.study import Study

# What else people call each kind. Where a search fits several kinds equally, they come in this order.
OTHER_WORDS = {
    "loading": "congestion congested overload overloaded rating thermal utilisation utilization",
    "pg": "generation dispatch production output real",
    "vm": "magnitude overvoltage undervoltage",
    "delivered": "generation production output energy",
    "pf": "power real transfer",
    "lmp": "locational nodal",
    "curtailed": "curtailment spill spilled spillage",
    "undelivered": "curtailment spill spilled spillage",
    "shed": "shedding unserved lost demand energy not served ens eens epns lole lolp",
    "unserved": "shed shedding lost demand energy not served ens eens",
    "total_cost": "total",
    "qf": "power",
    "va": "phase",
    "slack": "imbalance reference",
    "dark": "islanded blackout load",
    "revenue": "income earnings",
    "shadow_price": "congestion dual multiplier",
}


def gather_catalogue(study: Study) -> Catalogue:
    chosen = {output.name.lower() for output in study.outputs}
    others = [output for output in all_outputs(study.problem) if output.name.lower() not in chosen]
    quantities: dict[Measurand, int] = {}
    places: dict[tuple[str, int], int] = {}
    pieces, entries = [], []
    for output in (*study.outputs, *others):
        key = (PLANTS, output.index) if output.plant else output.equipment
        if key and key not in places:
            pieces.append(_piece(study, output))
            places[key] = len(pieces)
        entries.append((quantities.setdefault(_quantity(output), len(quantities)), places[key] if key else 0))
    entries += [(quantities.setdefault(each, len(quantities)), 0) for each in _absent(study)]
    return Catalogue(list(quantities), pieces, np.array(entries))


def _quantity(output: Output) -> Measurand:
    group = output.parts[0].group if output.group == EXTREMES else output.group
    stem = (output.kind.of_plants or output.group) if output.equipment else output.name
    noun = NOUNS[output.kind.element.key] if output.group == EXTREMES and output.kind.element else ""
    why_not = None if output.has_value else f"it has no value. {WHY_NULL}"
    return Measurand(stem, output.family, output.title, OTHER_WORDS.get(group, ""), noun, _order(group), why_not)


def _absent(study: Study) -> Iterator[Measurand]:
    """The kinds of which the problem has no output at all."""
    problem = study.problem
    for group, kind in KINDS.items():
        if reason := NO_PLANTS if kind.of_plants and not problem.plants else problem.absent_outputs.get(group):
            noun = "plant" if kind.of_plants else ""
            yield Measurand(group, group, kind.title, OTHER_WORDS.get(group, ""), noun, _order(group), reason)


def _order(group: str) -> int:
    return [*OTHER_WORDS, group].index(group)


def _piece(study: Study, output: Output) -> Apparatus:
    assert output.equipment is not None
    network, (matrix, row) = study.problem.network, output.equipment
    buses = network.buses.number[buses_of(network, matrix, row)].tolist()
    if plant := output.plant:
        spec = study.config.inputs.get(plant.name)
        return Apparatus("plant", plant.name, label(network, matrix, row), buses, spec.kind if spec else "")
    sort = "transformer" if matrix == "branch" and _is_transformer(study, row) else ""
    return Apparatus(NOUNS[matrix], str(output.number), label(network, matrix, row), buses, sort)


def _is_transformer(study: Study, row: int) -> bool:
    network = study.problem.network
    levels = network.attributes.get("bus", {}).get("baseKV")
    joins_levels = levels is not None and len({levels[bus] for bus in buses_of(network, "branch", row)}) > 1
    return bool(joins_levels or network.branches.tap[row] != 1 or network.branches.shift_deg[row])
