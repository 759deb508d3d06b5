"""When a lane's solve has converged, and when it should be given up."""

from typing import NamedTuple

from asse_cli.compiled import step
from asse_cli.solvers.native.lanes import Lanes, Mask, in_all_lanes, where
from asse_cli.solvers.native.rows import Workspace

RUNNING, CONVERGED, INFEASIBLE, GAVE_UP = 0.0, 1.0, 2.0, 3.0  # a relaxed program converges if it is feasible

# Rounding can keep a badly scaled grid from the tolerances. A point is also accepted after this many near misses.
MAX_NEAR_MISSES = 5.0
NEAR_FEASIBILITY, NEAR_OPTIMALITY, NEAR_GAP = 10.0, 100.0, 1e4  # times their tolerances
GAP_PER_BARRIER = 10.0  # the largest slack·price, as a multiple of the final barrier

DIVERGED = 1e30  # a mismatch this large, or NaN, ends the solve
NO_VIOLATION = 1e-10  # a least violation below this is none


class Settings(NamedTuple):
    tolerance: float = 1e-8  # on the mismatches in p.u., and on ∇L over the largest price
    final_barrier: float = 1e-13  # an output at a corner is off by about its square root
    max_iterations: float = 200.0
    max_price: float = 1e9  # prices grow without end where there is no solution
    barrier_per_mismatch: float = 0.0  # the barrier waits above this multiple of the largest mismatch
    avoids_saddles: bool = True  # by damping the step where the problem is not convex
    full_correction: float = 0.1  # if the predictor's two step lengths multiply to less, it is trusted less
    largest_move: float = 0.5  # in an iteration, of a voltage in p.u. or of an angle across a branch in radians
    unjamming: float = 20.0  # the factor by which the barrier rises when the iterate is jammed against its limits
    violation_precision: float = 0.0  # relative. If given, the program is a relaxed one, and this is all that counts


class Errors(NamedTuple):
    feasibility: Lanes
    optimality: Lanes
    mean_gap: Lanes  # of slack·price
    largest_gap: Lanes
    largest_price: Lanes


@step
def measure_errors(work: Workspace) -> Errors:
    feasibility = optimality = total_gap = largest_gap = largest_price = count = nan_or_zero = in_all_lanes(0.0)
    for equation in work.equations:
        feasibility = max(feasibility, abs(equation.mismatch))
        largest_price = max(largest_price, abs(equation.price))
        nan_or_zero += 0.0 * equation.mismatch  # `max` passes over NaN
    for variable in work.variables:
        optimality = max(optimality, abs(variable.movable * variable.gradient))
        nan_or_zero += 0.0 * variable.gradient
    for limit in work.limits:
        feasibility = max(feasibility, abs(limit.value + limit.slack))
        largest_gap = max(largest_gap, limit.slack * limit.price)
        total_gap += limit.slack * limit.price
        count += 1.0
    return Errors(feasibility + nan_or_zero, optimality, total_gap / max(count, 1.0), largest_gap, largest_price)


@step
def judge(work: Workspace, settings: Settings, errors: Errors) -> None:
    """Set each lane's outcome."""
    progress = work.progress[0]
    hopeful = (progress.iterations < settings.max_iterations) & (errors.largest_price < settings.max_price)
    outcome = where(hopeful, RUNNING, GAVE_UP)
    if settings.violation_precision:
        violation, doubt = _violation(work, errors)
        outcome = where(doubt < settings.violation_precision * violation + 0.1 * NO_VIOLATION, INFEASIBLE, outcome)
        outcome = where(violation < NO_VIOLATION, CONVERGED, outcome)
    else:
        outcome = where(_is_optimal(work, settings, errors), CONVERGED, outcome)
    progress.outcome = where(errors.feasibility < DIVERGED, outcome, GAVE_UP)


@step
def _is_optimal(work: Workspace, settings: Settings, errors: Errors) -> Mask:
    progress = work.progress[0]
    feasibility = errors.feasibility / settings.tolerance
    optimality = errors.optimality / (settings.tolerance * max(errors.largest_price, 1.0))
    gap = errors.largest_gap / (GAP_PER_BARRIER * settings.final_barrier)
    is_near = (feasibility < NEAR_FEASIBILITY) & (optimality < NEAR_OPTIMALITY) & (gap < NEAR_GAP)
    progress.near_misses += where(is_near, 1.0, 0.0)
    return (max(max(feasibility, optimality), gap) < 1.0) | (is_near & (progress.near_misses > MAX_NEAR_MISSES))


@step
def _violation(work: Workspace, errors: Errors) -> tuple[Lanes, Lanes]:
    """The relaxed program's objective, and how far it may be from the least.

    Far from the violation, prices are 0 and the iterate drifts. So each residual is weighed by its price.
    """
    violation, doubt = in_all_lanes(0.0), errors.optimality
    for unit in work.units:
        violation += unit.price * unit.variable.value
    for excess in work.excesses:
        violation += (excess.limit.price + excess.own.price) * excess.own.slack
    for equation in work.equations:
        doubt += abs(equation.price * equation.mismatch)
    for limit in work.limits:
        doubt += limit.price * (limit.slack + abs(limit.value + limit.slack))
    return violation, doubt
