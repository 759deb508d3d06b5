"""A primal-dual interior-point method with Mehrotra's predictor and corrector, on a batch of samples.

Each lane works on a sample of its own, and takes the next one as soon as it is done. The constants were chosen by
counting iterations on PGLib's grids: as they are, stressed to the edge of feasibility, and with wind.
"""

import math

from asse_cli.arrays import Floats, Ints
from asse_cli.compiled import kernel, step
from asse_cli.solvers.native import LANES
from asse_cli.solvers.native.convergence import RUNNING, Errors, Settings, judge, measure_errors
from asse_cli.solvers.native.derivatives import linearise
from asse_cli.solvers.native.factorisation import factorise
from asse_cli.solvers.native.lanes import Lanes, in_all_lanes, in_lane, where
from asse_cli.solvers.native.newton import find_direction, take_step
from asse_cli.solvers.native.rows import Slot, Workspace
from asse_cli.solvers.native.tables import Table

IDLE = -1

LEAST_MARGIN, GREATEST_MARGIN = 1e-6, 5e-3  # the share of each slack and price that a step must leave
SHORT_STEP, FAR_FROM_FEASIBLE = 0.1, 1e-3  # together they show that the iterate is jammed against its limits
GREATEST_UNJAMMING_BARRIER = 1e-2
FIRST_DAMPING, DAMPING_RISE, DAMPING_FALL = 1e-4, 10.0, 0.25  # close to Ipopt's inertia correction


@kernel
def solve_batch(
    work: Workspace, settings: Settings, start: Floats, parameters: Floats, states: Floats, in_hand: Ints
) -> None:
    """Solve each row of `parameters` from the one row of `start`, and leave its last iterate in `states`.

    `in_hand` is each lane's sample, and `IDLE` on entry.
    """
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
        errors = measure_errors(work)
        judge(work, settings, errors)
        for lane in range(LANES):
            if in_lane(work.progress[0].outcome, lane) != RUNNING:
                if in_hand[lane] < len(parameters):
                    _store(work.state, lane, states, in_hand[lane])
                    finished += 1
                in_hand[lane] = IDLE
        if finished == len(parameters):
            return
        _iterate(work, settings, errors)


@step
def load(slots: Table[Slot], lane: int, values: Floats, row: int) -> None:
    for column in range(values.shape[1]):
        slots[column].lanes[lane].value = values[row, column]


@step
def _store(slots: Table[Slot], lane: int, values: Floats, row: int) -> None:
    for column in range(values.shape[1]):
        values[row, column] = slots[column].lanes[lane].value


@step
def _iterate(work: Workspace, settings: Settings, errors: Errors) -> None:
    progress, zero = work.progress[0], in_all_lanes(0.0)
    is_convex = factorise(work) <= (0.0 if settings.avoids_saddles else math.inf)

    primal, dual = find_direction(work, zero, zero)
    primal, dual = min(primal, 1.0), min(dual, 1.0)
    barrier = _next_barrier(work, settings, errors, primal, dual)

    primal, dual = find_direction(work, barrier, min(primal * dual / settings.full_correction, 1.0))
    share = 1.0 - min(max(errors.mean_gap, LEAST_MARGIN), GREATEST_MARGIN)
    primal = min(min(share * primal, 1.0), settings.largest_move / _largest_move(work))
    dual = min(share * dual, 1.0)

    # Where the step would lead to a saddle, stay, and try again with more damping.
    take_step(work, where(is_convex, primal, 0.0), where(is_convex, dual, 0.0))
    progress.damping = where(
        is_convex, DAMPING_FALL * progress.damping, max(DAMPING_RISE * progress.damping, FIRST_DAMPING)
    )
    progress.shortness = where(is_convex, 1.0 - primal, progress.shortness)
    progress.iterations += 1.0


@step
def _next_barrier(work: Workspace, settings: Settings, errors: Errors, primal: Lanes, dual: Lanes) -> Lanes:
    """Mehrotra's rule: the mean gap, times the cube of the share of it that the predictor's step would leave."""
    gap = left = 0.0
    for limit in work.limits:
        gap += limit.slack * limit.price
        left += (limit.slack + primal * limit.slack_step) * (limit.price + dual * limit.price_step)
    share = min(1.0, left / gap)
    barrier = max(share * share * share * errors.mean_gap, settings.final_barrier)
    waiting = min(settings.barrier_per_mismatch * errors.feasibility, errors.mean_gap)
    is_jammed = (work.progress[0].shortness > 1.0 - SHORT_STEP) & (errors.feasibility > FAR_FROM_FEASIBLE)
    unjamming = where(is_jammed, min(settings.unjamming * errors.mean_gap, GREATEST_UNJAMMING_BARRIER), 0.0)
    return max(barrier, max(waiting, unjamming))


@step
def _largest_move(work: Workspace) -> Lanes:
    move = in_all_lanes(0.0)
    for end in work.ends:
        move = max(move, max(abs(end.near.angle.step - end.far.angle.step), abs(end.near.voltage.step)))
    return move
