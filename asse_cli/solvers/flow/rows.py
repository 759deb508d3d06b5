"""What the kernels work on. Everything is in p.u. and radians.

Each bus has two equations, its balances of P and Q, and two unknowns: its angle, and the logarithm of its voltage.
Where one of those is held, something else takes its column of the Jacobian: the reference generator's P takes the
angle's, and the Q of the sources that regulate the bus takes the voltage's. So every scenario has the same pattern.
"""

from typing import Annotated, NamedTuple, TypeAlias

from asse_cli.simd.lanes import Lanes
from asse_cli.simd.matrices import LaneMatrix
from asse_cli.simd.slots import Cell, Slots
from asse_cli.simd.tables import RowTable

Block: TypeAlias = Annotated[LaneMatrix, 2, 2]


class Branch:
    """Its near bus is eliminated before its far one. Admittances are g + jb, named by their row and column."""

    is_on: Lanes
    near: "FlowBus"
    far: "FlowBus"
    g_near: float
    b_near: float
    g_near_far: float
    b_near_far: float
    g_far_near: float
    b_far_near: float
    g_far: float
    b_far: float


class FactorLink:
    """The two blocks of the Jacobian, or of its factors, that join a bus to a later one."""

    upper: Block  # in the earlier bus's rows
    lower: Block
    bus: "FlowBus"  # the later one
    branches: RowTable[Branch]


class FactorUpdate:
    """What an earlier bus subtracts from a bus's row and column, through its link to that bus and those after it."""

    link: FactorLink
    later: RowTable[FactorLink]
    origin: "FlowBus"


class FlowBus:
    diagonal: Block  # of the Jacobian, and then the inverse of its pivot
    steps: Block  # two right-hand sides, on their way to being solutions
    real: Lanes  # of the voltage
    imaginary: Lanes
    p_mismatch: Lanes  # demand + outflow − supply
    q_mismatch: Lanes
    angle_is_free: Lanes  # 0 or 1
    voltage_is_free: Lanes
    angle: Lanes
    voltage: Lanes
    angle_step: Lanes
    voltage_step: Lanes
    generation_step: Lanes  # of its whole island
    island: Lanes  # its number, or −1 if it is dark
    p_demand: Lanes
    q_demand: Lanes
    g: Lanes  # its own admittance
    b: Lanes
    links: RowTable[FactorLink]
    updates: RowTable[FactorUpdate]
    target: FactorLink  # to it, from the bus that is being eliminated
    per_tolerance: float
    p_case: float
    q_case: float
    g_shunt: float
    b_shunt: float


class FactorPlace:
    bus: FlowBus


class Feed:
    """What a MW of an input injects at a bus."""

    input: Cell
    bus: FlowBus
    p: float
    q: float


class Source:
    """A generator, or an end of a DC line."""

    p_set: Lanes
    p_min: Lanes
    p_max: Lanes
    share: Lanes
    is_reference: Lanes
    q_offset: Lanes  # its Q is this, and its regulators' parts
    p: Lanes
    q: Lanes
    free_share: Lanes  # 0 once it is at a limit
    participation: Lanes  # ∂P by its island's whole generation
    takes_rest: Lanes  # 1 for a reference whose island has no share left
    p_result: Lanes  # in MW and MVAr
    q_result: Lanes
    bus: FlowBus


class Control:
    """The regulation of one bus's voltage, by all the sources that take part."""

    set_point: Lanes
    q_min: Lanes
    q_max: Lanes
    is_cut_off: Lanes
    q: Lanes
    side: Lanes  # −1 at q_min, 1 at q_max, and 0 between them
    violation: Lanes
    bus: FlowBus


class Regulator:
    """A source's part in a control."""

    weight: Lanes
    source: Source
    control: Control
    entry: Cell  # of the Jacobian: the Q balance of the source's bus, by the control's Q


class FlowProgress:
    islands: Lanes
    outcome: Lanes
    iterations: Lanes
    slack: Lanes  # the MW that reference generators take beyond the shares


class FlowWorkspace(NamedTuple):
    """One thread's tables."""

    buses: RowTable[FlowBus]  # in the order of elimination
    backwards: RowTable[FactorPlace]
    branches: RowTable[Branch]
    feeds: RowTable[Feed]
    sources: RowTable[Source]
    controls: RowTable[Control]
    regulators: RowTable[Regulator]
    progress: RowTable[FlowProgress]
    configuration: Slots  # see `configurations.py`
    inputs: Slots
    branch_states: Slots  # each one's `is_on`, in the case's order
    state: Slots  # the voltages, the angles, and the controls' Q and sides
    base_mva: float
