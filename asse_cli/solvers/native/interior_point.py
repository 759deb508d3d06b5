"""A primal-dual interior-point method with the predictor and corrector of Mehrotra (1992), on a batch of samples.

Each lane works on a sample of its own, and takes the next one as soon as it is done. The constants were tuned by
counting iterations on PGLib's grids: as they are, stressed to the edge of feasibility, and with wind.
docs/solver.md names the grids that are held out of all tuning.
"""

import math

from asse_cli.arrays import Floats, Ints
from asse_cli.compiled import kernel, step
from asse_cli.simd.lanes import Lanes, in_all_lanes, in_lane, where
from asse_cli.simd.slots import load, store
from asse_cli.solvers.native.convergence import (
    RUNNING,
    IpmSettings,
    Residuals,
    is_drifting,
    measure_residuals,
    set_outcome,
)
from asse_cli.solvers.native.derivatives import linearise
from asse_cli.solvers.native.factorisation import factorise
from asse_cli.solvers.native.newton import aim_corrector, find_direction, take_step
from asse_cli.solvers.native.rows import Workspace

IDLE = -1

LEAST_MARGIN, GREATEST_MARGIN = 1e-6, 5e-3  # fraction to the boundary: the share of s and z that a step must leave
SHORT_STEP, FAR_FROM_FEASIBLE = 0.1, 1e-3  # together they show that the iterate is jammed against its limits
GREATEST_UNJAMMING_BARRIER = 1e-2
BARRIER_FALL, FAST_FALL = 0.2, 1e6  # the monotone rule lowers μ to the lesser of 0.2·μ and 1e6·μ²,
ERROR_PER_BARRIER, LEAST_ERROR = 100.0, 1e-7  # once the error is below either 100·μ or 1e-7
FIRST_DELTA_W, DELTA_W_RISE, DELTA_W_FALL = 1e-4, 10.0, 0.25  # inertia correction, after Wächter and Biegler (2006)
DRIFT_DELTA_W = 1e-5


@kernel
def solve_batch(
    work: Workspace, settings: IpmSettings, starts: Floats, parameters: Floats, states: Floats, lane_samples: Ints
) -> None:
    """Solve each row of `parameters` from its row of `starts`, or the only one, and leave its last iterate in `states`.

    `lane_samples` is each lane's sample, and `IDLE` on entry.
    """
    taken = finished = 0
    while True:
        for lane in range(work.width):
            if lane_samples[lane] == IDLE:
                # A lane with no sample left repeats the last, as stale numbers could be slow to compute with.
                load(work.state, lane, starts, min(taken, len(starts) - 1))
                for slot in work.progress_slots:
                    slot.lanes[lane].value = 0.0
                load(work.parameters, lane, parameters, min(taken, len(parameters) - 1))
                lane_samples[lane] = taken
                taken += 1
        linearise(work)
        residuals = measure_residuals(work)
        set_outcome(work, settings, residuals)
        before = finished
        for lane in range(work.width):
            if in_lane(work.progress[0].outcome, lane) != RUNNING:
                if lane_samples[lane] < len(parameters):
                    store(work.state, lane, states, lane_samples[lane])
                    finished += 1
                lane_samples[lane] = IDLE
        if finished == len(parameters):
            return
        if 2 * (finished - before) < work.width:  # with more lanes idle, it is cheaper to fill them and linearise again
            _iterate(work, settings, residuals)


@step
def _iterate(work: Workspace, settings: IpmSettings, residuals: Residuals) -> None:
    progress = work.progress[0]
    is_convex = factorise(work) <= (0.0 if settings.avoids_saddles else math.inf)

    if settings.monotone:
        mu, correction = _monotone_mu(work, settings, residuals), in_all_lanes(0.0, progress)
    else:
        used = find_direction(work)
        alpha_p, alpha_d = 1.0 / max(used.slack, 1.0), 1.0 / max(used.dual, 1.0)
        mu = _mehrotras_mu(work, settings, residuals, alpha_p, alpha_d)
        correction = min(alpha_p * alpha_d / settings.full_correction, 1.0)

    aim_corrector(work, mu, correction)
    used = find_direction(work)
    share = 1.0 - min(max(residuals.mean_gap, LEAST_MARGIN), GREATEST_MARGIN)
    alpha_p = min(min(share / used.slack, 1.0), settings.largest_move / _largest_move(work))
    alpha_d = min(share / used.dual, 1.0)

    # Where the inertia is wrong, the step leads to a saddle: stay, and try again with a larger correction.
    alpha_p, alpha_d = where(is_convex, alpha_p, 0.0), where(is_convex, alpha_d, 0.0)
    take_step(work, alpha_p, alpha_d, alpha_p if settings.monotone else alpha_d)
    raised = max(DELTA_W_RISE * progress.delta_w, FIRST_DELTA_W)
    lowered = max(DELTA_W_FALL * progress.delta_w, where(is_drifting(settings, residuals), DRIFT_DELTA_W, 0.0))
    progress.delta_w = where(is_convex, lowered, raised)
    progress.one_minus_alpha = where(is_convex, 1.0 - alpha_p, progress.one_minus_alpha)
    progress.acceptable_count += progress.is_acceptable
    progress.iterations += 1.0


@step
def _monotone_mu(work: Workspace, settings: IpmSettings, residuals: Residuals) -> Lanes:
    """The rule of Fiacco and McCormick (1968), much as in Ipopt: slower than Mehrotra's, and surer."""
    progress = work.progress[0]
    mu = where(progress.mu > 0.0, progress.mu, residuals.mean_gap)
    error = max(residuals.feasibility, residuals.optimality / max(residuals.largest_dual, 1.0))
    is_solved = error < max(ERROR_PER_BARRIER * mu, LEAST_ERROR)
    progress.mu = max(where(is_solved, mu * min(BARRIER_FALL, FAST_FALL * mu), mu), settings.final_barrier)
    return progress.mu


@step
def _mehrotras_mu(
    work: Workspace, settings: IpmSettings, residuals: Residuals, alpha_p: Lanes, alpha_d: Lanes
) -> Lanes:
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
    move = in_all_lanes(0.0, work.spans)
    for span in work.spans:
        move = max(move, abs(span.start.step - span.finish.step))
    for bus in work.buses:
        move = max(move, abs(bus.voltage.step))
    return move
