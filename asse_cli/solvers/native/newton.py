"""Newton's step on the KKT conditions ∇L = 0, c = 0, g + s = 0 and s·z = μ.

The last two give each limit's steps in terms of the variables' step Δx:

    Δz = weight·(g + μ/z + ∇g·Δx),    Δs = μ/z − s − (s/z)·Δz

The predictor has μ = 0. The corrector takes the predictor's second-order error Δs·Δz off its μ.
"""

from typing import NamedTuple

from asse_cli.compiled import step
from asse_cli.simd.lanes import Lanes, in_all_lanes
from asse_cli.solvers.native.factorisation import substitute
from asse_cli.solvers.native.rows import Limit, Workspace


class Used(NamedTuple):
    """The largest share of any slack, and of any dual, that the whole step would take away."""

    slack: Lanes
    dual: Lanes


@step
def aim_corrector(work: Workspace, mu: Lanes, correction: Lanes) -> None:
    """Replace the limits' steps by the parts of the corrector's that do not depend on Δx."""
    for limit in work.limits:  # those of elastic variables come last
        mu_over_z = (mu - correction * limit.slack_step * limit.dual_step) / limit.dual
        aim = limit.value + mu_over_z
        for elastic in limit.elastic:
            aim += elastic.slack - (mu - correction * elastic.slack_step * elastic.dual_step) / elastic.dual
        limit.slack_step, limit.dual_step = mu_over_z - limit.slack, limit.weight * aim


@step
def find_direction(work: Workspace) -> Used:
    for equation in work.equations:
        equation.step = -equation.mismatch
    for variable in work.variables:
        variable.step = -variable.gradient
    return solve_for_steps(work)


@step
def solve_for_steps(work: Workspace) -> Used:
    """Find every step. On entry Δx and Δλ hold their right-hand sides, and Δs and Δz their parts without Δx."""
    for bound in work.bounds:
        bound.variable.step -= bound.sign * bound.limit.dual_step
    for row in work.branch_limits:
        known = row.limit.dual_step
        row.near_angle.step -= known * row.by_angle
        row.far_angle.step += known * row.by_angle
        row.near_voltage.step -= known * row.by_near
        row.far_voltage.step -= known * row.by_far
    for rating in work.stiff_ratings:
        for variable in (rating.p.variable, rating.q.variable):
            variable.step -= rating.limit.dual_step * rating.per_flow * variable.value

    substitute(work)

    used = Used(in_all_lanes(0.0, work.limits), in_all_lanes(0.0, work.limits))
    for bound in work.bounds:
        used = _complete(bound.limit, bound.sign * bound.variable.step, used)
    for row in work.branch_limits:
        change = row.by_angle * (row.near_angle.step - row.far_angle.step)
        change += row.by_near * row.near_voltage.step + row.by_far * row.far_voltage.step
        used = _complete(row.limit, change, used)
    for rating in work.stiff_ratings:
        p, q = rating.p.variable, rating.q.variable
        used = _complete(rating.limit, rating.per_flow * (p.value * p.step + q.value * q.step), used)
    return used


@step
def _complete(limit: Limit, change: Lanes, used: Used) -> Used:
    """Complete a limit's steps, given ∇g·Δx."""
    dual_step = limit.dual_step + limit.weight * change
    for elastic in limit.elastic:
        used = _set_steps(elastic, -dual_step, used)
    return _set_steps(limit, dual_step, used)


@step
def _set_steps(limit: Limit, dual_step: Lanes, used: Used) -> Used:
    per_gap = 1.0 / (limit.slack * limit.dual)  # one division serves for both shares
    dual_share = -dual_step * limit.slack * per_gap
    slack_step = limit.slack_step + limit.slack * dual_share
    slack_share = -slack_step * limit.dual * per_gap
    limit.slack_step, limit.dual_step = slack_step, dual_step
    return Used(max(used.slack, slack_share), max(used.dual, dual_share))


@step
def take_step(work: Workspace, alpha_p: Lanes, alpha_d: Lanes, alpha_lambda: Lanes) -> None:
    """Move the variables and slacks by the primal step length, the limits' duals by the dual one, and λ by its own."""
    for variable in work.variables:
        variable.value += alpha_p * variable.movable * variable.step
    for equation in work.equations:
        equation.dual += alpha_lambda * equation.step
    for limit in work.limits:
        limit.slack += alpha_p * limit.slack_step
        limit.dual += alpha_d * limit.dual_step
