"""Newton's step on the KKT conditions ∇L = 0, c = 0, g + s = 0 and s·z = μ.

The last two give each limit's steps in terms of the variables' step Δx:

    Δz = weight·(g + μ/z + ∇g·Δx),    Δs = μ/z − s − (s/z)·Δz
"""

from asse_cli.compiled import step
from asse_cli.solvers.native.factorisation import substitute
from asse_cli.solvers.native.rows import Workspace
from asse_cli.solvers.native.simd.lanes import Lanes, in_all_lanes


@step
def find_direction(work: Workspace, mu: Lanes, correction: Lanes) -> tuple[Lanes, Lanes]:
    """Fill in every step, allowing for `correction` times the last direction's second-order error Δs·Δz.

    Returns the multiples of the step at which the first slack, and the first dual, would reach 0.
    """
    for limit in work.limits:
        limit.mu_over_z = (mu - correction * limit.slack_step * limit.dual_step) / limit.dual
        limit.dual_step = limit.weight * (limit.value + limit.mu_over_z)
    for excess in work.excesses:
        excess.limit.dual_step -= excess.limit.weight * (excess.own.value + excess.own.mu_over_z)
    for equation in work.equations:
        equation.step = -equation.mismatch
    for variable in work.variables:
        variable.step = -variable.gradient
    solve_for_steps(work)

    slack_used = dual_used = in_all_lanes(0.0)
    for limit in work.limits:
        limit.slack_step = limit.mu_over_z - limit.slack - limit.s_over_z * limit.dual_step
        slack_used = max(slack_used, -limit.slack_step / limit.slack)
        dual_used = max(dual_used, -limit.dual_step / limit.dual)
    return 1.0 / slack_used, 1.0 / dual_used


@step
def solve_for_steps(work: Workspace) -> None:
    """Find Δx, Δλ and Δz. On entry the first two hold their right-hand sides, and Δz all but its term in Δx."""
    for bound in work.bounds:
        bound.variable.step -= bound.sign * bound.limit.dual_step
    for end in work.ends:
        for row in end.limits:
            known = row.limit.dual_step
            end.near.angle.step -= known * row.by_angle
            end.far.angle.step += known * row.by_angle
            end.near.voltage.step -= known * row.by_near
            end.far.voltage.step -= known * row.by_far
    for rating in work.stiff_ratings:
        for variable in (rating.p.variable, rating.q.variable):
            variable.step -= rating.limit.dual_step * rating.per_flow * variable.value

    substitute(work)

    for bound in work.bounds:
        bound.limit.dual_step += bound.limit.weight * bound.sign * bound.variable.step
    for end in work.ends:
        for row in end.limits:
            change = row.by_angle * (end.near.angle.step - end.far.angle.step)
            change += row.by_near * end.near.voltage.step + row.by_far * end.far.voltage.step
            row.limit.dual_step += row.limit.weight * change
    for rating in work.stiff_ratings:
        for variable in (rating.p.variable, rating.q.variable):
            rating.limit.dual_step += rating.limit.weight * rating.per_flow * variable.value * variable.step
    for excess in work.excesses:
        excess.own.dual_step = -excess.limit.dual_step


@step
def take_step(work: Workspace, alpha_p: Lanes, alpha_d: Lanes) -> None:
    """Move the variables and slacks by the primal step length, and the duals by the dual one."""
    for variable in work.variables:
        variable.value += alpha_p * variable.movable * variable.step
    for equation in work.equations:
        equation.dual += alpha_d * equation.step
    for limit in work.limits:
        limit.slack += alpha_p * limit.slack_step
        limit.dual += alpha_d * limit.dual_step
