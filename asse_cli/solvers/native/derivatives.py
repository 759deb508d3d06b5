"""The mismatches, the limits, the Lagrangian's gradient and the KKT matrix at the present iterate."""

from typing import NamedTuple

from asse_cli.compiled import step
from asse_cli.simd.lanes import Lanes, in_all_lanes, where
from asse_cli.simd.trigonometry import cos_sin
from asse_cli.solvers.native.rows import Bus, End, Limit, StiffRating, UnitRow, Workspace

PRIMAL_REGULARISATION = 1e-8  # keeps a variable with a linear cost and no binding limit from a zero pivot
DUAL_REGULARISATION = 1e-9  # the same for duals. Both change only the step, and leave the solution where it is
FIXED_CURVATURE = 1e40  # so stiff that the variable's step is lost in rounding


class Gradient(NamedTuple):
    """By the angle δ across a branch, and by the voltages at its near and far ends."""

    angle: Lanes
    near: Lanes
    far: Lanes


class Hessian(NamedTuple):
    angle_angle: Lanes
    angle_near: Lanes
    angle_far: Lanes
    near_near: Lanes
    near_far: Lanes
    far_far: Lanes


@step
def linearise(work: Workspace) -> None:
    """Fill the matrix [[∇²L + Σ weight·∇g∇gᵀ, ∇cᵀ], [∇c, 0]], with the units eliminated into their equations."""
    for entry in work.entries:
        entry.value = 0.0
    delta_w = PRIMAL_REGULARISATION + work.progress[0].delta_w
    for variable in work.variables:
        variable.gradient = 0.0
        variable.curvature = delta_w + FIXED_CURVATURE * (1.0 - variable.movable)
    for equation in work.equations:
        equation.mismatch = equation.demand

    for bound in work.bounds:
        limit, variable = bound.limit, bound.variable
        _set_limit(limit, bound.sign * variable.value - limit.level)
        variable.gradient += bound.sign * limit.dual
        variable.curvature += limit.weight
    for unit in work.units:
        _add_unit(unit)
    for bus in work.buses:
        bus.cos, bus.sin = cos_sin(bus.angle.value)
        _add_shunt(bus)
    for end in work.ends:
        _add_end(end, work.loss_weight)
    for rating in work.stiff_ratings:
        _add_stiff_rating(rating, work.loss_weight)
    for pair in work.pairs:
        pair.of_variable.value += pair.variable.curvature
        pair.of_equation.value -= DUAL_REGULARISATION


@step
def _set_limit(limit: Limit, g: Lanes) -> None:
    """The weight is z/s. With an elastic variable it is 1/(s/z + s'/z'), where s' and z' are that one's.

    The steps get the parts of the predictor's that do not depend on Δx: see `newton.py`.
    """
    slack = limit.slack + DUAL_REGULARISATION * limit.dual
    value = g
    for elastic in limit.elastic:
        slack += limit.dual * elastic.slack / elastic.dual
        value -= elastic.slack
        elastic.value = elastic.slack_step = -elastic.slack
    limit.value, limit.weight = value, limit.dual / slack
    limit.slack_step, limit.dual_step = -limit.slack, limit.weight * g


@step
def _add_unit(unit: UnitRow) -> None:
    """A unit with coefficients a and curvature h leaves −a·aᵀ/h among its equations."""
    variable, x = unit.variable, unit.variable.value
    polynomial = slope = 0.0
    for coefficient in unit.polynomial:
        slope = slope * x + polynomial
        polynomial = polynomial * x + coefficient.value
    variable.gradient += unit.linear_cost + x * polynomial
    variable.curvature += polynomial + x * slope
    for term in unit.terms:
        term.equation.mismatch -= term.coefficient * x
        variable.gradient -= term.coefficient * term.equation.dual
    for coupling in unit.couplings:
        coupling.entry.value -= coupling.first.coefficient * coupling.second.coefficient / variable.curvature


@step
def _add_shunt(bus: Bus) -> None:
    """A shunt draws P = g·V² and Q = −b·V²."""
    v, g, b = bus.voltage.value, bus.is_live * bus.g_shunt, bus.is_live * bus.b_shunt
    bus.p.mismatch += g * v * v
    bus.q.mismatch -= b * v * v
    bus.p_voltage.value += 2.0 * g * v
    bus.q_voltage.value -= 2.0 * b * v
    curvature = 2.0 * (bus.p.dual * g - bus.q.dual * b)
    bus.voltage.gradient += curvature * v
    bus.voltage.curvature += curvature


@step
def _add_end(end: End, loss_weight: float) -> None:
    """The power that enters a branch at one end, with δ = θ_near − θ_far:

    P =  g_near·V_near² + V_near·V_far·a,   a = g_far·cos δ + b_far·sin δ,   da/dδ = −b
    Q = −b_near·V_near² + V_near·V_far·b,   b = g_far·sin δ − b_far·cos δ,   db/dδ = a
    """
    near, far, closed = end.near, end.far, end.is_closed
    g_near, b_near = closed * end.g_near, closed * end.b_near
    vn, vf = near.voltage.value, far.voltage.value
    cos, sin = near.cos * far.cos + near.sin * far.sin, near.sin * far.cos - near.cos * far.sin
    a, b = closed * (end.g_far * cos + end.b_far * sin), closed * (end.g_far * sin - end.b_far * cos)
    p, q = vn * (g_near * vn + vf * a), vn * (vf * b - b_near * vn)
    dp = Gradient(-vn * vf * b, vf * a + 2.0 * g_near * vn, vn * a)
    dq = Gradient(vn * vf * a, vf * b - 2.0 * b_near * vn, vn * b)
    _add_to_balance(end, p, q, dp, dq)

    # L depends on this end through P, Q and δ. These are its derivatives by each.
    zero = in_all_lanes(0.0, end)
    by_p, by_q, by_angle = near.p.dual + loss_weight, near.q.dual, zero
    hessian = Hessian(zero, zero, zero, zero, zero, zero)
    for row in end.limits:
        limit, k, per_angle = row.limit, row.per_flow, closed * row.per_angle
        angle = where(closed > 0.0, near.angle.value - far.angle.value, limit.level - 1.0)  # open: within its limit
        _set_limit(limit, 0.5 * k * (p * p + q * q) + row.per_angle * angle - limit.level)
        dg = _combine(k * p, dp, k * q, dq, per_angle)
        row.by_angle, row.by_near, row.by_far = dg
        by_p += limit.dual * k * p
        by_q += limit.dual * k * q
        by_angle += limit.dual * per_angle
        hessian = _plus_outer(hessian, limit.dual * k, dp)
        hessian = _plus_outer(hessian, limit.dual * k, dq)
        hessian = _plus_outer(hessian, limit.weight, dg)

    mutual, turned = by_p * a + by_q * b, by_q * a - by_p * b
    hessian = Hessian(
        hessian.angle_angle - vn * vf * mutual,
        hessian.angle_near + vf * turned,
        hessian.angle_far + vn * turned,
        hessian.near_near + 2.0 * (by_p * g_near - by_q * b_near),
        hessian.near_far + mutual,
        hessian.far_far,
    )
    _add_to_lagrangian(end, _combine(by_p, dp, by_q, dq, by_angle), hessian)


@step
def _add_stiff_rating(rating: StiffRating, loss_weight: float) -> None:
    limit, k, p, q = rating.limit, rating.per_flow, rating.p.variable, rating.q.variable
    _set_limit(limit, 0.5 * k * (p.value * p.value + q.value * q.value) - limit.level)
    for flow in (rating.p, rating.q):
        variable, slope = flow.variable, k * flow.variable.value
        flow.equation.mismatch -= variable.value
        flow.entry.value -= 1.0
        variable.gradient += limit.dual * slope - flow.equation.dual
        variable.curvature += limit.dual * k + limit.weight * slope * slope
    rating.p_q.value += limit.weight * k * k * p.value * q.value
    p.gradient -= loss_weight  # the copy of the end has counted its P as loss a second time


@step
def _add_to_balance(end: End, p: Lanes, q: Lanes, dp: Gradient, dq: Gradient) -> None:
    near = end.near
    near.p.mismatch += p
    near.p_angle.value += dp.angle
    near.p_voltage.value += dp.near
    end.p_angle.value -= dp.angle
    end.p_voltage.value += dp.far
    near.q.mismatch += q
    near.q_angle.value += dq.angle
    near.q_voltage.value += dq.near
    end.q_angle.value -= dq.angle
    end.q_voltage.value += dq.far


@step
def _add_to_lagrangian(end: End, gradient: Gradient, hessian: Hessian) -> None:
    near, far = end.near, end.far
    near.angle.gradient += gradient.angle
    near.voltage.gradient += gradient.near
    far.angle.gradient -= gradient.angle
    far.voltage.gradient += gradient.far
    near.angle.curvature += hessian.angle_angle
    near.voltage.curvature += hessian.near_near
    near.angle_voltage.value += hessian.angle_near
    far.angle.curvature += hessian.angle_angle
    far.voltage.curvature += hessian.far_far
    far.angle_voltage.value -= hessian.angle_far
    end.angle_angle.value -= hessian.angle_angle
    end.angle_voltage.value += hessian.angle_far
    end.voltage_angle.value -= hessian.angle_near
    end.voltage_voltage.value += hessian.near_far


@step
def _combine(by_p: Lanes, dp: Gradient, by_q: Lanes, dq: Gradient, by_angle: Lanes) -> Gradient:
    """The chain rule, for a function of P, Q and δ."""
    return Gradient(
        by_p * dp.angle + by_q * dq.angle + by_angle, by_p * dp.near + by_q * dq.near, by_p * dp.far + by_q * dq.far
    )


@step
def _plus_outer(h: Hessian, weight: Lanes, d: Gradient) -> Hessian:
    """h + weight·d·dᵀ"""
    return Hessian(
        h.angle_angle + weight * d.angle * d.angle,
        h.angle_near + weight * d.angle * d.near,
        h.angle_far + weight * d.angle * d.far,
        h.near_near + weight * d.near * d.near,
        h.near_far + weight * d.near * d.far,
        h.far_far + weight * d.far * d.far,
    )
