"""What the diagram shows. Its `branches` are the network's, and then its DC lines."""

from dataclasses import dataclass

from asse_cli.arrays import Floats, Ints
from asse_cli.report.shading import ShadeScale


@dataclass(frozen=True)
class Colouring:
    """One figure for each bus, or for each branch."""

    on: str  # bus or branch
    title: str  # "Risk of overload"
    unit: str  # empty for a probability
    group: str  # the kind of output that a click opens
    scale: ShadeScale
    shades: Ints  # (elements,)
    readings: list[list[str]]  # the distinct ones: a figure, its interval, a remark and a warning
    reading: Ints  # (elements,): an index into `readings`
    ranking: str  # what `worst` is in order of: "highest" or "lowest"
    worst: Ints  # without those that have no harm, or no figure


@dataclass(frozen=True)
class PlantMarker:
    name: str  # of its input
    bus: int
    about: str  # "wind, 20 MW"
    group: str  # of the outputs that it can have, if any
    outputs: list[int]


@dataclass(frozen=True)
class Diagram:
    placing: str  # how the buses were placed, in a sentence
    is_located: bool  # any of them by coordinates, so that the drawing must not be turned
    points: Floats  # (2, buses): x and y, from 0 to 1 along the longer side
    bus_labels: list[str]
    bus_tags: list[str]  # a name or a number, to write beside each
    generating: Ints  # the buses with one in service
    ends: Ints  # (2, branches)
    first_dc_line: int
    branch_labels: list[str]
    open_branches: Ints
    plants: list[PlantMarker]
    colourings: list[Colouring]  # of each kind of element, the one to show first comes first
    outputs: Ints  # (outputs,): 0 for none of these, or its place from 1 among the buses and then the branches
