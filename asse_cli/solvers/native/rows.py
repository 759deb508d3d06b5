"""What the kernels work on: the rows of a workspace. Everything is in p.u. and radians.

    minimise f(x)  subject to  c(x) = 0 (equations, with duals λ)  and  g(x) + s = 0, s ≥ 0 (limits, with duals z)

The Lagrangian is L = f + λ·c + z·g.
"""

from typing import Annotated, NamedTuple

from asse_cli.simd.lanes import Lanes
from asse_cli.simd.matrices import LaneMatrix
from asse_cli.simd.slots import Cell, Slots
from asse_cli.simd.tables import RowTable


class NlpVariable:
    """A bus's angle or voltage, or a unit's output."""

    value: Lanes
    step: Lanes
    gradient: Lanes  # ∂L/∂x
    curvature: Lanes  # its diagonal entry in the KKT matrix
    movable: Lanes  # 0 if its value is fixed, else 1


class Equation:
    """A bus's P or Q balance, or a linear relation between units: demand + outflow − supply = 0."""

    demand: Lanes
    mismatch: Lanes
    dual: Lanes
    step: Lanes  # of the dual


class Limit:
    """A soft limit may be exceeded by an elastic variable t ≥ 0, at a penalty that the two limits' duals sum to."""

    slack: Lanes
    dual: Lanes
    slack_step: Lanes
    dual_step: Lanes
    level: Lanes  # the constant that g subtracts
    value: Lanes  # g, less t
    weight: Lanes  # z/s, regularised: the factor of ∇g·∇gᵀ in the KKT matrix
    elastic: "RowTable[Limit]"  # none, or the limit t ≥ 0, whose slack is t


class Bound:
    """The limit sign·x − level ≤ 0."""

    limit: Limit
    variable: NlpVariable
    sign: float


class BranchLimit:
    """The limit per_flow·(P² + Q²)/2 + per_angle·δ − level ≤ 0 at one end of a branch, and its gradient."""

    limit: Limit
    per_flow: float
    per_angle: float
    by_angle: Lanes
    by_near: Lanes
    by_far: Lanes
    near_angle: NlpVariable
    far_angle: NlpVariable
    near_voltage: NlpVariable
    far_voltage: NlpVariable


class Bus:
    angle: NlpVariable
    voltage: NlpVariable
    p: Equation
    q: Equation
    g_shunt: float
    b_shunt: float
    is_live: Lanes  # 0 in a dark island, else 1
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
    is_closed: Lanes  # 0 if the branch is out or dark, else 1
    limits: RowTable[BranchLimit]
    p_angle: Cell  # entries of the KKT matrix, named by the near bus's row and the far bus's column
    p_voltage: Cell
    q_angle: Cell
    q_voltage: Cell
    angle_angle: Cell
    angle_voltage: Cell
    voltage_angle: Cell
    voltage_voltage: Cell


class Span:
    """The angles at the two ends of a branch."""

    start: NlpVariable
    finish: NlpVariable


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
    p: FlowVariable
    q: FlowVariable
    p_q: Cell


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
    polynomial: RowTable[Cell]  # from the highest power down
    terms: RowTable[Term]
    couplings: RowTable[Coupling]


class Tile:
    """Where two nodes meet in the KKT matrix. Rows and columns are a node's first pair, and then its second."""

    left: Annotated[LaneMatrix, 4, 2]
    right: Annotated[LaneMatrix, 4, 2]


class Pivots:
    """What the factorisation leaves in place of a diagonal tile."""

    first: Annotated[LaneMatrix, 2, 2]  # the inverse of the first pair's pivot
    coupling: Annotated[LaneMatrix, 2, 2]  # that times the block which joins the two pairs
    second: Annotated[LaneMatrix, 2, 2]  # the inverse of the second pair's pivot


class Link:
    """A tile below a node's diagonal, in the rows of a later node."""

    tile: Tile
    node: "Node"


class Update:
    """What an earlier node subtracts from a node's column: `links` start at the tile in that node's rows."""

    pivots: Pivots
    links: RowTable[Link]


class Node:
    """Two pairs of a variable and an equation: mostly a bus's angle with its P balance, and its voltage with its Q."""

    steps: Annotated[LaneMatrix, 4, 1]  # the right-hand side, on its way to being the solution
    first_variable: NlpVariable
    first_equation: Equation
    second_variable: NlpVariable
    second_equation: Equation
    diagonal: Tile
    pivots: Pivots
    links: RowTable[Link]
    updates: RowTable[Update]
    target: Tile  # its rows of the column that is being factorised


class Pair:
    """A variable and the equation that is eliminated with it, and their diagonal entries in the KKT matrix."""

    variable: NlpVariable
    of_variable: Cell
    of_equation: Cell


class Place:
    node: Node


class Progress:
    """How each lane's solve stands."""

    outcome: Lanes
    iterations: Lanes
    mu: Lanes  # under the monotone rule; 0 before its first iteration
    delta_w: Lanes  # the inertia correction, added to the Hessian's diagonal where the problem is not convex
    one_minus_alpha: Lanes  # α is the last primal step length
    is_acceptable: Lanes  # 1 if the iterate is close to the tolerances
    acceptable_count: Lanes  # earlier iterates that were


class Workspace(NamedTuple):
    """One thread's tables."""

    variables: RowTable[NlpVariable]
    equations: RowTable[Equation]
    limits: RowTable[Limit]
    bounds: RowTable[Bound]
    branch_limits: RowTable[BranchLimit]
    buses: RowTable[Bus]
    ends: RowTable[End]
    spans: RowTable[Span]
    stiff_ratings: RowTable[StiffRating]
    units: RowTable[UnitRow]
    entries: RowTable[Cell]  # of the KKT matrix: all its tiles
    pairs: RowTable[Pair]
    nodes: RowTable[Node]
    backwards: RowTable[Place]
    progress: RowTable[Progress]
    parameters: Slots  # what differs between samples
    state: Slots  # the iterate and its progress
    progress_slots: Slots
    loss_weight: float  # of the branch loss in the objective
    width: int  # the number of lanes
