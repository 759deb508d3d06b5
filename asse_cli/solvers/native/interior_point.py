"""A primal-dual interior-point method with the predictor and corrector of Mehrotra (1992), on a batch of samples.

Each lane works on a sample of its own, and takes the next one as soon as it is done. The constants were tuned by
counting iterations on PGLib's grids: as they are, stressed to the edge of feasibility, and with wind.
docs/solver.md names the grids that are held out of all tuning.
"""

import math

from asse_cli.arrays import Floats, Ints
from asse_cli.compiled import kernel, step
from asse_cli.solvers.native.convergence import RUNNING, IpmSettings, Residuals, measure_residuals, set_outcome
from asse_cli.solvers.native.derivatives import linearise
from asse_cli.solvers.native.factorisation import factorise
from asse_cli.solvers.native.newton import find_direction, take_step
from asse_cli.solvers.native.rows import Slots, Workspace
from asse_cli.solvers.native.simd import LANES
from asse_cli.solvers.native.simd.lanes import Lanes, in_all_lanes, in_lane, where

IDLE = -1

LEAST_MARGIN, GREATEST_MARGIN = 1e-6, 5e-3  # fraction to the boundary: the share of s and z that a step must leave
SHORT_STEP, FAR_FROM_FEASIBLE = 0.1, 1e-3  # together they show that the iterate is jammed against its limits
GREATEST_UNJAMMING_BARRIER = 1e-2
FIRST_DELTA_W, DELTA_W_RISE, DELTA_W_FALL = 1e-4, 10.0, 0.25  # inertia correction, after Wächter and Biegler (2006)


@kernel
def solve_batch(
    work: Workspace, settings: IpmSettings, start: Floats, parameters: Floats, states: Floats, lane_samples: Ints
) -> None:
    """Solve each row of `parameters` from the one row of `start`, and leave its last iterate in `states`.

    `lane_samples` is each lane's sample, and `IDLE` on entry.
    """
    taken = finished = 0
    while True:
        for lane in range(LANES):
            if lane_samples[lane] == IDLE:
                # A lane with no sample left repeats the last, as stale numbers could be slow to compute with.
                load(work.state, lane, start, 0)
                load(work.parameters, lane, parameters, min(taken, len(parameters) - 1))
                lane_samples[lane] = taken
                taken += 1
        linearise(work)
        residuals = measure_residuals(work)
        set_outcome(work, settings, residuals)
        for lane in range(LANES):
            if in_lane(work.progress[0].outcome, lane) != RUNNING:
                if lane_samples[lane] < len(parameters):
                    _store(work.state, lane, states, lane_samples[lane])
                    finished += 1
                lane_samples[lane] = IDLE
        if finished == len(parameters):
            return
        _iterate(work, settings, residuals)


@step
def load(slots: Slots, lane: int, values: Floats, row: int) -> None:
    for column in range(values.shape[1]):
        slots[column].lanes[lane].value = values[row, column]


@step
def _store(slots: Slots, lane: int, values: Floats, row: int) -> None:
    for column in range(values.shape[1]):
        values[row, column] = slots[column].lanes[lane].value


@step
def _iterate(work: Workspace, settings: IpmSettings, residuals: Residuals) -> None:
    progress, zero = work.progress[0], in_all_lanes(0.0)
    is_convex = factorise(work) <= (0.0 if settings.avoids_saddles else math.inf)

    alpha_p, alpha_d = find_direction(work, zero, zero)
    alpha_p, alpha_d = min(alpha_p, 1.0), min(alpha_d, 1.0)
    mu = _next_mu(work, settings, residuals, alpha_p, alpha_d)

    alpha_p, alpha_d = find_direction(work, mu, min(alpha_p * alpha_d / settings.full_correction, 1.0))
    share = 1.0 - min(max(residuals.mean_gap, LEAST_MARGIN), GREATEST_MARGIN)
    alpha_p = min(min(share * alpha_p, 1.0), settings.largest_move / _largest_move(work))
    alpha_d = min(share * alpha_d, 1.0)

    # Where the inertia is wrong, the step leads to a saddle: stay, and try again with a larger correction.
    take_step(work, where(is_convex, alpha_p, 0.0), where(is_convex, alpha_d, 0.0))
    raised = max(DELTA_W_RISE * progress.delta_w, FIRST_DELTA_W)
    progress.delta_w = where(is_convex, DELTA_W_FALL * progress.delta_w, raised)
    progress.one_minus_alpha = where(is_convex, 1.0 - alpha_p, progress.one_minus_alpha)
    progress.iterations += 1.0


@step
def _next_mu(work: Workspace, settings: IpmSettings, residuals: Residuals, alpha_p: Lanes, alpha_d: Lanes) -> Lanes:
    """Mehrotra's rule: μ is the mean of s·z, times the cube of the share of it left after the predictor's step."""
    gap = left = 0.0
    for limit in work.limits:
        gap += limit.slack * limit.dual
        left += (limit.slack + alpha_p * limit.slack_step) * (limit.dual + alpha_d * limit.dual_step)
    share = min(1.0, left / gap)
    barrier = max(share * share * share * residuals.mean_gap, settings.final_barrier)
    floor = min(settings.barrier_per_mismatch * residuals.feasibility, residuals.mean_gap)
    is_jammed = (work.progress[0].one_minus_alpha > 1.0 - SHORT_STEP) & (residuals.feasibility > FAR_FROM_FEASIBLE)
    unjamming = where(is_jammed, min(settings.unjamming * residuals.mean_gap, GREATEST_UNJAMMING_BARRIER), 0.0)
    return max(barrier, max(floor, unjamming))


@step
def _largest_move(work: Workspace) -> Lanes:
    move = in_all_lanes(0.0)
    for end in work.ends:
        move = max(move, max(abs(end.near.angle.step - end.far.angle.step), abs(end.near.voltage.step)))
    return move
