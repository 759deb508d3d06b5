"""Newton's step on the optimality conditions ∇L = 0, c = 0, g + s = 0 and s·z = target.

The last two give each limit's steps in terms of the variables' step Δx, with aim = target/z:

    Δz = weight·(g + aim + ∇g·Δx),    Δs = aim − s − (s/z)·Δz
"""

from asse_cli.compiled import step
from asse_cli.solvers.native.factorisation import substitute
from asse_cli.solvers.native.lanes import Lanes, in_all_lanes
from asse_cli.solvers.native.rows import Workspace


@step
def find_direction(work: Workspace, target: Lanes, correction: Lanes) -> tuple[Lanes, Lanes]:
    """Fill in every step, allowing for `correction` times the last direction's second-order error Δs·Δz.

    Returns the multiples of the step at which the first slack, and the first price, would reach 0.
    """
    for limit in work.limits:
        limit.aim = (target - correction * limit.slack_step * limit.price_step) / limit.price
        limit.price_step = limit.weight * (limit.value + limit.aim)
    for excess in work.excesses:
        excess.limit.price_step -= excess.limit.weight * (excess.own.value + excess.own.aim)
    for equation in work.equations:
        equation.step = -equation.mismatch
    for variable in work.variables:
        variable.step = -variable.gradient
    solve_for_steps(work)

    slack_used = price_used = in_all_lanes(0.0)
    for limit in work.limits:
        limit.slack_step = limit.aim - limit.slack - limit.give * limit.price_step
        slack_used = max(slack_used, -limit.slack_step / limit.slack)
        price_used = max(price_used, -limit.price_step / limit.price)
    return 1.0 / slack_used, 1.0 / price_used


@step
def solve_for_steps(work: Workspace) -> None:
    """Find Δx, Δλ and Δz. On entry the first two hold their right-hand sides, and Δz all but its term in Δx."""
    for bound in work.bounds:
        bound.variable.step -= bound.sign * bound.limit.price_step
    for end in work.ends:
        for row in end.limits:
            known = row.limit.price_step
            end.near.angle.step -= known * row.by_angle
            end.far.angle.step += known * row.by_angle
            end.near.voltage.step -= known * row.by_near
            end.far.voltage.step -= known * row.by_far
    for meter in work.meters:
        for variable in (meter.p.variable, meter.q.variable):
            variable.step -= meter.limit.price_step * meter.per_flow * variable.value

    substitute(work)

    for bound in work.bounds:
        bound.limit.price_step += bound.limit.weight * bound.sign * bound.variable.step
    for end in work.ends:
        for row in end.limits:
            change = row.by_angle * (end.near.angle.step - end.far.angle.step)
            change += row.by_near * end.near.voltage.step + row.by_far * end.far.voltage.step
            row.limit.price_step += row.limit.weight * change
    for meter in work.meters:
        for variable in (meter.p.variable, meter.q.variable):
            meter.limit.price_step += meter.limit.weight * meter.per_flow * variable.value * variable.step
    for excess in work.excesses:
        excess.own.price_step = -excess.limit.price_step


@step
def take_step(work: Workspace, primal: Lanes, dual: Lanes) -> None:
    """Move the variables and slacks by one share of their steps, and the prices by another."""
    for variable in work.variables:
        variable.value += primal * variable.movable * variable.step
    for equation in work.equations:
        equation.price += dual * equation.step
    for limit in work.limits:
        limit.slack += primal * limit.slack_step
        limit.price += dual * limit.price_step
