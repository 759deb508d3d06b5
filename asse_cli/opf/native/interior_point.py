"""A primal-dual interior-point method with Mehrotra's predictor and corrector, on a batch of samples.

Each lane works on a sample of its own, and takes the next one as soon as it is done.
"""

from typing import NamedTuple

from asse_cli.arrays import Floats, Ints
from asse_cli.compiled import kernel, step
from asse_cli.opf.native.derivatives import linearise
from asse_cli.opf.native.factorisation import factorise
from asse_cli.opf.native.lanes import LANES, Lanes, in_all_lanes, in_lane, where
from asse_cli.opf.native.newton import find_direction, take_step
from asse_cli.opf.native.rows import Slot, Workspace
from asse_cli.opf.native.tables import Table

RUNNING, CONVERGED, GAVE_UP = 0.0, 1.0, 2.0
IDLE = -1


class Settings(NamedTuple):
    tolerance: float = 1e-8
    final_barrier: float = 1e-11
    max_iterations: float = 150.0
    max_setbacks: float = 1000.0
    min_centring: float = 0.0
    max_move: float = 0.5
    lag: float = 0.0
    boundary: float = 0.995
    short: float = 0.1
    inertia: float = 0.5
    same: float = 0.0
    corr: float = 1.0


class Errors(NamedTuple):
    feasibility: Lanes
    optimality: Lanes
    mean_gap: Lanes
    largest_gap: Lanes


@kernel
def solve_batch(
    work: Workspace, settings: Settings, start: Floats, parameters: Floats, states: Floats, in_hand: Ints
) -> None:
    """Solve each row of `parameters` from the one row of `start`, and leave its last iterate in `states`."""
    taken = finished = 0
    while True:
        for lane in range(LANES):
            if in_hand[lane] == IDLE:
                # A lane with no sample left repeats the last, as stale numbers could be slow to compute with.
                load(work.state, lane, start, 0)
                load(work.parameters, lane, parameters, min(taken, len(parameters) - 1))
                in_hand[lane] = taken
                taken += 1
        linearise(work)
        errors = _measure(work)
        _judge(work, settings, errors)
        for lane in range(LANES):
            if in_lane(work.progress[0].outcome, lane) != RUNNING:
                if in_hand[lane] < len(parameters):
                    store(work.state, lane, states, in_hand[lane])
                    finished += 1
                in_hand[lane] = IDLE
        if finished == len(parameters):
            return
        _advance(work, settings, errors)


@step
def load(slots: Table[Slot], lane: int, values: Floats, row: int) -> None:
    for column in range(values.shape[1]):
        slots[column].lanes[lane].value = values[row, column]


@step
def store(slots: Table[Slot], lane: int, values: Floats, row: int) -> None:
    for column in range(values.shape[1]):
        values[row, column] = slots[column].lanes[lane].value


@step
def _measure(work: Workspace) -> Errors:
    feasibility = optimality = total_gap = largest_gap = poison = in_all_lanes(0.0)
    largest_price = 1.0
    count = 1e-300
    for equation in work.equations:
        feasibility = max(feasibility, abs(equation.mismatch))
        largest_price = max(largest_price, abs(equation.price))
        poison += 0.0 * equation.mismatch
    for variable in work.variables:
        optimality = max(optimality, abs(variable.movable * variable.gradient))
        poison += 0.0 * variable.gradient
    for limit in work.limits:
        feasibility = max(feasibility, abs(limit.value + limit.slack))
        largest_gap = max(largest_gap, limit.slack * limit.price)
        total_gap += limit.slack * limit.price
        count += 1.0
        limit.slack_step = limit.price_step = 0.0
    return Errors(feasibility + poison, optimality / largest_price, total_gap / count, largest_gap)


@step
def _judge(work: Workspace, settings: Settings, errors: Errors) -> None:
    progress = work.progress[0]
    gap = errors.largest_gap / (10.0 * settings.final_barrier)
    residual = max(errors.feasibility, errors.optimality) / settings.tolerance
    close = (errors.feasibility < 10.0 * settings.tolerance) & (residual < 100.0) & (gap < 100.0)
    progress.near_misses += where(close, 1.0, 0.0)
    converged = (max(residual, gap) < 1.0) | (close & (progress.near_misses > 5.0))
    hopeful = (progress.iterations < settings.max_iterations) & (progress.setbacks < settings.max_setbacks)
    hopeful = hopeful & (residual < 1e30)
    progress.outcome = where(converged, CONVERGED, where(hopeful, RUNNING, GAVE_UP))


@step
def _advance(work: Workspace, settings: Settings, errors: Errors) -> None:
    progress = work.progress[0]
    convex = factorise(work) < settings.inertia
    zero = in_all_lanes(0.0)
    slack_used, price_used = find_direction(work, zero, zero)
    primal, dual = 1.0 / max(slack_used, 1.0), 1.0 / max(price_used, 1.0)
    gap = reached = 0.0
    for limit in work.limits:
        gap += limit.slack * limit.price
        reached += (limit.slack + primal * limit.slack_step) * (limit.price + dual * limit.price_step)
    ratio = min(1.0, reached / gap)
    target = max(ratio * ratio * ratio, settings.min_centring) * errors.mean_gap
    target = max(target, min(errors.mean_gap, settings.lag * max(errors.feasibility, errors.optimality)))
    target = max(target, settings.final_barrier)
    slack_used, price_used = find_direction(work, target, min(1.0, settings.corr * primal * dual))
    share = max(settings.boundary, 1.0 - max(errors.mean_gap, 1e-6))
    move = 0.0
    for end in work.ends:
        move = max(move, abs(end.near.angle.step - end.far.angle.step))
        move = max(move, abs(end.near.voltage.step))
    primal = min(share / max(slack_used, share), settings.max_move / move)
    dual = share / max(price_used, share)
    if settings.same:
        primal = dual = min(primal, dual)
    take_step(work, where(convex, primal, 0.0), where(convex, dual, 0.0))
    progress.damping = where(
        convex, where(progress.damping > 1e-7, progress.damping / 4.0, 0.0), max(1e-4, 10.0 * progress.damping)
    )
    progress.setbacks = where(convex, where(primal < settings.short, progress.setbacks + 1.0, 0.0), progress.setbacks)
    progress.barrier = target
    progress.iterations += 1.0
