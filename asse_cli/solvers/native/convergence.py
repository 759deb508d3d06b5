"""When a lane's solve has converged, and when it should be given up."""

from typing import NamedTuple

from asse_cli.compiled import step
from asse_cli.simd.lanes import Lanes, Mask, in_all_lanes, where
from asse_cli.solvers.native.rows import Workspace

RUNNING, CONVERGED, INFEASIBLE, GAVE_UP = 0.0, 1.0, 2.0, 3.0  # a relaxed program converges if it is feasible

# Rounding can keep a badly scaled grid from the tolerances. As in Ipopt, a point is then accepted after this many
# iterations at an acceptable level.
ACCEPTABLE_ITERATIONS = 5.0
NEAR_FEASIBILITY, NEAR_OPTIMALITY, NEAR_GAP = 10.0, 100.0, 1e4  # times their tolerances
GAP_PER_BARRIER = 10.0  # the largest slack·dual, as a multiple of the final barrier

DIVERGED = 1e30  # a mismatch this large, or NaN, ends the solve
NO_VIOLATION = 1e-10  # a least violation below this is none


class IpmSettings(NamedTuple):
    tolerance: float = 1e-8  # on the mismatches in p.u., and on ∇L over the largest dual
    first_barrier: float = 0.1  # μ at a cold start
    final_barrier: float = 1e-13  # an output at a corner is off by about its square root
    max_iterations: float = 200.0
    max_dual: float = 1e9  # duals diverge where there is no solution
    barrier_per_mismatch: float = 0.0  # μ stays above this multiple of the largest mismatch
    monotone: bool = False  # μ is held until its own problem is nearly solved, and there is no predictor
    avoids_saddles: bool = True  # by inertia correction where the problem is not convex
    full_correction: float = 0.1  # the corrector is scaled down if the predictor's αp·αd is below this
    largest_move: float = 0.5  # in an iteration, of a voltage in p.u. or of an angle across a branch in radians
    unjamming: float = 20.0  # the factor by which the barrier rises when the iterate is jammed against its limits
    violation_precision: float = 0.0  # relative. If given, the program is a relaxed one, and only this is tested
    acceptable_precision: float = 0.0  # a looser one, at which a solve that gets no further is accepted


class Residuals(NamedTuple):
    feasibility: Lanes
    optimality: Lanes
    mean_gap: Lanes  # the complementarity s·z
    largest_gap: Lanes
    largest_dual: Lanes


@step
def measure_residuals(work: Workspace) -> Residuals:
    zero = in_all_lanes(0.0, work.limits)
    feasibility = optimality = total_gap = largest_gap = largest_dual = count = nan_or_zero = zero
    for equation in work.equations:
        feasibility = max(feasibility, abs(equation.mismatch))
        largest_dual = max(largest_dual, abs(equation.dual))
        nan_or_zero += 0.0 * equation.mismatch  # `max` passes over NaN
    for variable in work.variables:
        optimality = max(optimality, abs(variable.movable * variable.gradient))
        nan_or_zero += 0.0 * variable.gradient
    for limit in work.limits:
        feasibility = max(feasibility, abs(limit.value + limit.slack))
        largest_gap = max(largest_gap, limit.slack * limit.dual)
        total_gap += limit.slack * limit.dual
        count += 1.0
    return Residuals(feasibility + nan_or_zero, optimality, total_gap / max(count, 1.0), largest_gap, largest_dual)


@step
def set_outcome(work: Workspace, settings: IpmSettings, residuals: Residuals) -> None:
    progress = work.progress[0]
    may_go_on = (progress.iterations < settings.max_iterations) & (residuals.largest_dual < settings.max_dual)
    outcome = where(may_go_on, RUNNING, GAVE_UP)
    has_waited = progress.acceptable_count >= ACCEPTABLE_ITERATIONS
    if settings.violation_precision:
        violation, error = _violation(work, residuals)
        is_near = error < settings.acceptable_precision * violation
        is_precise = error < settings.violation_precision * violation + 0.1 * NO_VIOLATION
        outcome = where(is_precise | (is_near & has_waited), INFEASIBLE, outcome)
        outcome = where(violation < NO_VIOLATION, CONVERGED, outcome)
    else:
        feasibility = residuals.feasibility / settings.tolerance
        optimality = residuals.optimality / (settings.tolerance * max(residuals.largest_dual, 1.0))
        gap = residuals.largest_gap / (GAP_PER_BARRIER * settings.final_barrier)
        is_near = (feasibility < NEAR_FEASIBILITY) & (optimality < NEAR_OPTIMALITY) & (gap < NEAR_GAP)
        outcome = where((max(max(feasibility, optimality), gap) < 1.0) | (is_near & has_waited), CONVERGED, outcome)
    progress.is_acceptable = where(is_near, 1.0, 0.0)
    progress.outcome = where(residuals.feasibility < DIVERGED, outcome, GAVE_UP)


@step
def is_drifting(settings: IpmSettings, residuals: Residuals) -> Mask:
    """Optimal, but kept from feasibility by long steps along a flat, curved valley, as on a grid with no losses."""
    is_optimal = residuals.optimality < settings.tolerance * max(residuals.largest_dual, 1.0)
    is_complementary = residuals.largest_gap < GAP_PER_BARRIER * settings.final_barrier
    return is_optimal & is_complementary & (residuals.feasibility > settings.tolerance)


@step
def _violation(work: Workspace, residuals: Residuals) -> tuple[Lanes, Lanes]:
    """The relaxed program's objective, and an estimate of its error.

    Far from the violation, duals are 0 and the iterate drifts. So each residual is weighted by its dual.
    """
    violation, error = in_all_lanes(0.0, work.limits), residuals.optimality
    for unit in work.units:
        violation += unit.linear_cost * unit.variable.value
    for equation in work.equations:
        error += abs(equation.dual * equation.mismatch)
    for limit in work.limits:
        error += limit.dual * (limit.slack + abs(limit.value + limit.slack))
        for elastic in limit.elastic:
            violation += (limit.dual + elastic.dual) * elastic.slack
    return violation, error
