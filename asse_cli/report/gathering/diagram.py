"""Gather the diagram of the grid."""

from collections.abc import Iterator

import numpy as np

from asse_cli.grid.labels import name_of
from asse_cli.grid.network import Network
from asse_cli.outputs.kinds import PLANTS
from asse_cli.outputs.output import Output
from asse_cli.report import wording as say
from asse_cli.report.diagram.content import Colouring, Diagram, PlantMarker
from asse_cli.report.diagram.layout import Placement, place_buses
from asse_cli.report.gathering.limits import equipment_label
from asse_cli.study.study import Study


def gather_diagram(study: Study, colourings: list[Colouring]) -> Diagram:
    network = study.problem.network
    layout, generators, links = place_buses(network), network.generators, (network.branches, network.dc_lines)
    points = np.array([layout.points.real, layout.points.imag])
    points -= points.min(axis=1, keepdims=True)
    names = [name_of(network, "bus", bus) for bus in range(len(network.buses))]
    return Diagram(
        placing=_placing(network, layout),
        is_located=bool(layout.is_located.any()),
        points=points / (points.max() or 1),
        bus_labels=[equipment_label(network, "bus", bus) for bus in range(len(names))],
        bus_tags=[name or str(number) for name, number in zip(names, network.buses.number.tolist(), strict=True)],
        generating=np.unique(
            generators.bus[generators.in_service & ~generators.is_auxiliary & (generators.pmax_mw > 0)]
        ),
        ends=np.hstack([[each.from_bus, each.to_bus] for each in links]).astype(np.int64),
        first_dc_line=len(network.branches),
        branch_labels=[
            equipment_label(network, matrix, row)
            for matrix, each in zip(("branch", "dcline"), links, strict=True)
            for row in range(len(each))
        ],
        open_branches=np.flatnonzero(~np.concatenate([each.in_service for each in links])),
        plants=list(_plants(study)),
        colourings=colourings,
        outputs=np.array([_place(network, output) for output in study.outputs]),
    )


def _placing(network: Network, layout: Placement) -> str:
    own = ~network.buses.is_auxiliary
    missing, by = int((own & ~layout.is_located).sum()), "latitude and longitude" if layout.is_geographic else "x and y"
    if not layout.is_located.any():
        return "The layout is automatic. For a map, give the buses lat and lon in network.data."
    rest = f", but for {missing:,} of the {own.sum():,}, which have none and are placed by their branches"
    return f"Buses stand at their {by}{rest * bool(missing)}. Those of one substation are drawn a little apart."


def _plants(study: Study) -> Iterator[PlantMarker]:
    """And the injections, which are no plants to the accounts."""
    inputs, sites = study.inputs, {site.column: site for site in study.inputs.plants}
    for column, (name, spec) in enumerate(zip(inputs.names, inputs.specs, strict=True)):
        if site := sites.get(column):
            rating = f", {say.amount(site.rated_mw)} MW" if site.rated_mw else ""
            own = [k for k, output in enumerate(study.outputs) if output.plant and output.plant.column == column]
            yield PlantMarker(name, site.bus, spec.kind + rating, PLANTS, own)
        elif not spec.is_load and not spec.sets:
            yield from (PlantMarker(name, bus, spec.kind, "", []) for bus in inputs.p_map[:, [column]].indices.tolist())


def _place(network: Network, output: Output) -> int:
    """A generator's outputs are at its bus."""
    if not output.element:
        return 0
    if output.element.key == "branch":
        return 1 + len(network.buses) + output.index
    return 1 + (int(network.generators.bus[output.index]) if output.element.key == "gen" else output.index)
