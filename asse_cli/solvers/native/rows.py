"""What the kernels work on: the rows of a workspace. Everything is in p.u. and radians.

    minimise f(x)  subject to  c(x) = 0 (equations, with prices λ)  and  g(x) + s = 0, s ≥ 0 (limits, with prices z)

The Lagrangian is L = f + λ·c + z·g.
"""

from typing import NamedTuple

from asse_cli.solvers.native.lanes import Lanes
from asse_cli.solvers.native.tables import Table


class Variable:
    """A bus's angle or voltage, or a unit's output."""

    value: Lanes
    step: Lanes
    gradient: Lanes  # ∂L/∂x
    curvature: Lanes  # its diagonal entry in the Newton matrix
    movable: float  # 0 if its value is fixed, else 1


class Equation:
    """A bus's P or Q balance, or a linear relation between units: demand + outflow − supply = 0."""

    demand: Lanes
    mismatch: Lanes
    price: Lanes
    step: Lanes  # of the price


class Limit:
    value: Lanes  # g
    slack: Lanes
    price: Lanes
    slack_step: Lanes
    price_step: Lanes
    give: Lanes  # s/z: how far the slack moves for a unit of price
    weight: Lanes  # how stiffly the limit resists a change in g
    aim: Lanes  # the slack that would meet the barrier's target at today's price


class Bound:
    """The limit sign·x − level ≤ 0."""

    limit: Limit
    variable: Variable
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
    """Lets a limit be exceeded by t ≥ 0, at a penalty. t is the slack of `own`, and the two prices sum to it."""

    limit: Limit
    own: Limit


class Cell:
    """An entry of the Newton matrix, or any other field with lanes."""

    value: Lanes


class Bus:
    angle: Variable
    voltage: Variable
    p: Equation
    q: Equation
    g_shunt: float
    b_shunt: float
    cos: Lanes
    sin: Lanes
    p_angle: Cell  # entries of the Newton matrix, named by row and column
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
    limits: Table[BranchLimit]
    p_angle: Cell  # entries of the Newton matrix, named by the near bus's row and the far bus's column
    p_voltage: Cell
    q_angle: Cell
    q_voltage: Cell
    angle_angle: Cell
    angle_voltage: Cell
    voltage_angle: Cell
    voltage_voltage: Cell


class Reading:
    """A variable that its own equation holds equal to the P or the Q at a branch end."""

    variable: Variable
    equation: Equation
    entry: Cell  # of the Newton matrix, where the two meet


class Meter:
    """The rating per_flow·(P² + Q²)/2 − level ≤ 0 at one end of a branch of tiny impedance, on readings of its flow.

    As a `BranchLimit` it would put the square of the admittance in the Newton matrix, and rounding would hide the rest.
    A copy of the end adds its flow to the readings' equations, as the end itself does to its bus's balances.
    """

    limit: Limit
    per_flow: float
    level: float
    p: Reading
    q: Reading
    p_q: Cell


class Number:
    value: float


class Term:
    """A unit supplies coefficient·x to an equation."""

    equation: Equation
    coefficient: Lanes


class Coupling:
    """The entry of the Newton matrix in which two terms of a unit meet."""

    first: Term
    second: Term
    entry: Cell


class Unit:
    """A variable that enters equations linearly. Its marginal cost is price + x·polynomial(x)."""

    variable: Variable
    price: Lanes
    polynomial: Table[Number]  # from the highest power down
    terms: Table[Term]
    couplings: Table[Coupling]


class Block:
    """Where two nodes meet in the Newton matrix. x stands for a node's variable, y for its equation."""

    xx: Lanes
    xy: Lanes
    yx: Lanes
    yy: Lanes


class Update:
    """Eliminating a node subtracts a multiple of `source` from `target`."""

    source: Block
    target: Block


class Link:
    """A block below a node's diagonal, in the rows of a later node."""

    block: Block
    variable: Variable
    equation: Equation
    updates: Table[Update]


class Node:
    """A variable and an equation that are eliminated together: mostly a bus's angle and P, or its voltage and Q."""

    variable: Variable
    equation: Equation
    diagonal: Block
    links: Table[Link]


class Progress:
    """How each lane's solve stands."""

    outcome: Lanes
    iterations: Lanes
    damping: Lanes  # added to the Hessian's diagonal where the problem is not convex
    shortness: Lanes  # the share of its last step that the iterate could not take
    near_misses: Lanes  # iterations that have ended close to the tolerances


class Slot:
    """A field through which one sample's numbers enter or leave its lane."""

    lanes: Table[Number]


class Workspace(NamedTuple):
    """One thread's tables."""

    variables: Table[Variable]
    equations: Table[Equation]
    limits: Table[Limit]
    bounds: Table[Bound]
    excesses: Table[Excess]
    buses: Table[Bus]
    ends: Table[End]
    meters: Table[Meter]
    units: Table[Unit]
    blocks: Table[Block]
    nodes: Table[Node]
    nodes_backwards: Table[Node]
    progress: Table[Progress]
    parameters: Table[Slot]  # what differs between samples
    state: Table[Slot]  # the iterate and its progress
    loss_weight: float  # of the branch loss in the objective
