"""The search's last resort: move the set-points downhill on the samples' risk itself.

Margins take each limit's swing as given. But it depends on the schedule, since a generator at a limit on P or Q does
not respond, and near the least risk that can be had, this decides. The risk is smoothed, as in sample average
approximation, and minimised by L-BFGS-B until it is at the aim.
"""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from asse_cli.arrays import Floats, Ints
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.schedule import Schedule
from asse_cli.study.operation.exposure import INTACT
from asse_cli.study.operation.margins import Swings
from asse_cli.study.operation.scheduler import Scheduler

MOST_WORK = 20_000  # generators × buses: a gradient takes flows for every set-point
SAMPLES, DECIDING = 4000, 192  # the gradient rests on those that are nearest to a limit
EVALUATIONS = 60
SMOOTHING = 0.08  # of a limit's swing
UNIT_SHARE, UNIT_VM, NUDGE = 0.02, 0.003, 1e-3  # a variable's unit is a share of a range of P, or so many p.u.


class Descent:
    """The variables are the changes in each `pg` that can move, and then in the `vg` of each regulated bus."""

    def __init__(self, scheduler: Scheduler, start: Schedule, swings: Swings, samples: Scenarios) -> None:
        self._scheduler, self._start, self._samples = scheduler, start, samples[:SAMPLES]
        buses, generators = scheduler.problem.network.buses, scheduler.problem.network.generators
        can_move = (generators.pmin_mw < generators.pmax_mw) & ~generators.is_dispatchable_load
        self._moving = np.flatnonzero(generators.in_service & can_move)
        self._regulating = np.flatnonzero(generators.in_service & (start.vg[0] > 0))
        held, self._of_bus = np.unique(generators.regulated_bus[self._regulating], return_inverse=True)
        low = np.r_[generators.pmin_mw[self._moving], buses.vmin[held]]
        high = np.r_[generators.pmax_mw[self._moving], buses.vmax[held]]
        at = np.r_[start.pg_mw[0, self._moving], start.vm[0, held]]
        ranges_mw = (high - low)[: len(self._moving)].clip(max=abs(start.pg_mw).sum())
        self._unit = np.r_[UNIT_SHARE * ranges_mw, np.full(len(held), UNIT_VM)]
        self._bounds = np.column_stack([(low - at).clip(max=0), (high - at).clip(0)]) / self._unit[:, None]
        self._swing = swings.widest / 3
        self._swing[swings.near] = swings.values.std(axis=0)
        self._swing = np.maximum(self._swing, 100 * scheduler.monitor.resolution)
        self._among, self._risk = swings.among, 1.0

    @staticmethod
    def suits(scheduler: Scheduler) -> bool:
        network = scheduler.problem.network
        return bool(network.generators.in_service.sum() * len(network.buses) <= MOST_WORK)

    def towards(self, aim: float) -> Schedule:
        from scipy.optimize import OptimizeResult, minimize

        def stop_at_aim(intermediate_result: OptimizeResult) -> None:
            if self._risk <= aim:
                raise StopIteration

        options = {"maxfun": EVALUATIONS, "maxiter": EVALUATIONS, "maxcor": 30}
        start = np.zeros(len(self._unit))
        found = minimize(self._smoothed, start, jac=True, bounds=self._bounds, callback=stop_at_aim, options=options)
        return self._schedules(found.x[None])

    def _smoothed(self, point: Floats) -> tuple[float, Floats]:
        """The logarithm of the smoothed risk, and its gradient by finite differences."""
        scores, causes = self._scores(point[None], self._samples, self._among)
        self._risk, hits = float(np.mean(scores > 0)), expit(scores[0])
        rows = np.argsort(abs(scores[0]), kind="stable")[:DECIDING]
        points = point + np.vstack([0 * point, NUDGE * np.eye(len(point))])
        nudged = expit(self._scores(points, self._samples[rows], np.setdiff1d(causes[0, rows], INTACT))[0]).sum(axis=1)
        total = hits.sum() + 1
        return float(np.log(total)), (nudged[1:] - nudged[0]) / NUDGE / total

    def _scores(self, points: Floats, samples: Scenarios, among: Ints) -> tuple[Floats, Ints]:
        """(points, samples): the worst excess of any limit, in units of the smoothing; and its contingency."""
        step, row = np.divmod(np.arange(len(points) * len(samples)), len(samples))
        solver, scores, causes = self._scheduler.flows_under(self._schedules(points)), [], []
        for each in self._scheduler.monitor.exposures(solver, replace(samples[row], step=step), among):
            scaled = np.nan_to_num(each.worst / (SMOOTHING * self._swing), nan=-np.inf)
            scores.append(np.where(each.is_lost.any(axis=1), np.inf, scaled.max(axis=1)))
            causes.append(each.cause[np.arange(len(scaled)), scaled.argmax(axis=1)])
        return np.concatenate(scores).reshape(len(points), -1), np.concatenate(causes).reshape(len(points), -1)

    def _schedules(self, points: Floats) -> Schedule:
        schedule = self._start[np.zeros(len(points), np.int64)]
        of_pg, of_vg = np.hsplit(points * self._unit, [len(self._moving)])
        schedule.pg_mw[:, self._moving] += of_pg
        schedule.vg[:, self._regulating] += of_vg[:, self._of_bus]
        return schedule
