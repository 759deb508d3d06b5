"""What the kernels work on: the rows of a workspace. Everything is in p.u. and radians.

    minimise f(x)  subject to  c(x) = 0 (equations, with duals λ)  and  g(x) + s = 0, s ≥ 0 (limits, with duals z)

The Lagrangian is L = f + λ·c + z·g.
"""

from typing import NamedTuple, TypeAlias

from asse_cli.solvers.native.simd.lanes import Lanes
from asse_cli.solvers.native.simd.tables import RowTable


class NlpVariable:
    """A bus's angle or voltage, or a unit's output."""

    value: Lanes
    step: Lanes
    gradient: Lanes  # ∂L/∂x
    curvature: Lanes  # its diagonal entry in the KKT matrix
    movable: float  # 0 if its value is fixed, else 1


class Equation:
    """A bus's P or Q balance, or a linear relation between units: demand + outflow − supply = 0."""

    demand: Lanes
    mismatch: Lanes
    dual: Lanes
    step: Lanes  # of the dual


class Limit:
    value: Lanes  # g
    slack: Lanes
    dual: Lanes
    slack_step: Lanes
    dual_step: Lanes
    s_over_z: Lanes
    weight: Lanes  # z/s, regularised: the factor of ∇g·∇gᵀ in the KKT matrix
    mu_over_z: Lanes  # with the corrector's second-order term taken off μ


class Bound:
    """The limit sign·x − level ≤ 0."""

    limit: Limit
    variable: NlpVariable
    sign: float
    level: float


class BranchLimit:
    """The limit per_flow·(P² + Q²)/2 + per_angle·δ − level ≤ 0 at one end of a branch, and its gradient."""

    limit: Limit
    per_flow: float
    per_angle: float
    level: float
    by_angle: Lanes
    by_near: Lanes
    by_far: Lanes


class Excess:
    """An elastic variable t ≥ 0 by which a limit is exceeded. t is the slack of `own`; the duals sum to its penalty."""

    limit: Limit
    own: Limit


class Cell:
    """An entry of the KKT matrix, or any other field with lanes."""

    value: Lanes


class Bus:
    angle: NlpVariable
    voltage: NlpVariable
    p: Equation
    q: Equation
    g_shunt: float
    b_shunt: float
    cos: Lanes
    sin: Lanes
    p_angle: Cell  # entries of the KKT matrix, named by row and column
    p_voltage: Cell
    q_angle: Cell
    q_voltage: Cell
    angle_voltage: Cell


class End:
    """One end of a branch. The current that enters there is y_near·V_near + y_far·V_far, with y = g + jb."""

    near: Bus
    far: Bus
    g_near: float
    b_near: float
    g_far: float
    b_far: float
    limits: RowTable[BranchLimit]
    p_angle: Cell  # entries of the KKT matrix, named by the near bus's row and the far bus's column
    p_voltage: Cell
    q_angle: Cell
    q_voltage: Cell
    angle_angle: Cell
    angle_voltage: Cell
    voltage_angle: Cell
    voltage_voltage: Cell


class FlowVariable:
    """A variable that its own equation holds equal to the P or the Q at a branch end."""

    variable: NlpVariable
    equation: Equation
    entry: Cell  # of the KKT matrix, where the two meet


class StiffRating:
    """The rating per_flow·(P² + Q²)/2 − level ≤ 0 at one end of a branch of tiny impedance, on variables for its flow.

    As a `BranchLimit` it would put the square of the admittance in the KKT matrix, and rounding would hide the rest.
    A copy of the end adds its flow to those variables' equations, as the end itself does to its bus's balances.
    """

    limit: Limit
    per_flow: float
    level: float
    p: FlowVariable
    q: FlowVariable
    p_q: Cell


class Number:
    value: float


class Term:
    """A unit supplies coefficient·x to an equation."""

    equation: Equation
    coefficient: Lanes


class Coupling:
    """The entry of the KKT matrix in which two terms of a unit meet."""

    first: Term
    second: Term
    entry: Cell


class UnitRow:
    """A variable that enters equations linearly. Its marginal cost is linear_cost + x·polynomial(x)."""

    variable: NlpVariable
    linear_cost: Lanes
    polynomial: RowTable[Number]  # from the highest power down
    terms: RowTable[Term]
    couplings: RowTable[Coupling]


class KktBlock:
    """Where two nodes meet in the KKT matrix. x stands for a node's variable, y for its equation."""

    xx: Lanes
    xy: Lanes
    yx: Lanes
    yy: Lanes


class Update:
    """Eliminating a node subtracts a multiple of `source` from `target`."""

    source: KktBlock
    target: KktBlock


class Link:
    """A block below a node's diagonal, in the rows of a later node."""

    block: KktBlock
    variable: NlpVariable
    equation: Equation
    updates: RowTable[Update]


class Node:
    """A variable and an equation that are eliminated together: mostly a bus's angle and P, or its voltage and Q."""

    variable: NlpVariable
    equation: Equation
    diagonal: KktBlock
    links: RowTable[Link]


class Progress:
    """How each lane's solve stands."""

    outcome: Lanes
    iterations: Lanes
    delta_w: Lanes  # the inertia correction, added to the Hessian's diagonal where the problem is not convex
    one_minus_alpha: Lanes  # α is the last primal step length
    acceptable_count: Lanes  # iterations that have ended close to the tolerances


class Slot:
    """A field through which one sample's numbers enter or leave its lane."""

    lanes: RowTable[Number]


Slots: TypeAlias = RowTable[Slot]


class Workspace(NamedTuple):
    """One thread's tables."""

    variables: RowTable[NlpVariable]
    equations: RowTable[Equation]
    limits: RowTable[Limit]
    bounds: RowTable[Bound]
    excesses: RowTable[Excess]
    buses: RowTable[Bus]
    ends: RowTable[End]
    stiff_ratings: RowTable[StiffRating]
    units: RowTable[UnitRow]
    blocks: RowTable[KktBlock]
    nodes: RowTable[Node]
    nodes_backwards: RowTable[Node]
    progress: RowTable[Progress]
    parameters: Slots  # what differs between samples
    state: Slots  # the iterate and its progress
    loss_weight: float  # of the branch loss in the objective
