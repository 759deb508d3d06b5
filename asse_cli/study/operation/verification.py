"""A schedule's risk, counted on samples that had no part in choosing it."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from asse_cli.arrays import Bools, Floats, Ints
from asse_cli.estimation.estimates import Estimate
from asse_cli.estimation.risks import proportion
from asse_cli.problems.quantities import objective_value
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.schedule import Schedule
from asse_cli.study.operation.scheduler import Scheduler

HOPELESS = 1000  # samples after which a count ends, if it is far above the limit


@dataclass(frozen=True)
class Verification:
    max_risk: float
    scenarios: Scenarios
    causes: Counter[tuple[int, int]]  # the samples that violate each limit, by its worst contingency
    lost: Ints  # (1 + contingencies,): those with no solution, or with demand in the dark
    objective: Floats  # (samples,), in the intact grid: NaN with no solution
    intact: Ints  # (2, limits + 3): see `_hits`
    anywhere: Ints  # the same, there or under any contingency

    @property
    def of_limits(self) -> Ints:
        """(limits,): the samples that violate each, under any contingency."""
        return self.anywhere[0, :-3]

    @property
    def risk(self) -> Estimate:
        return proportion(self.anywhere[1, -1], len(self.scenarios))

    @property
    def is_met(self) -> bool:
        return bool(self.risk.high <= self.max_risk)


def verify(scheduler: Scheduler, schedule: Schedule, scenarios: Scenarios, max_risk: float) -> Verification:
    monitor, voltages = scheduler.monitor, 2 * len(scheduler.problem.network.buses)
    intact, anywhere = np.zeros((2, 2, len(monitor.resolution) + 3), np.int64)
    count, lost = 0, np.zeros(1 + len(monitor.security or ()), np.int64)
    causes, objective = Counter[tuple[int, int]](), []
    for each in monitor.exposures(scheduler.flows_under(schedule), scenarios):
        rows, count = np.flatnonzero(each.is_violated), count + len(each.worst)
        is_beyond, is_dark, has_failed = each.worst[rows] > 0, each.is_dark[rows], each.has_failed[rows]
        intact += _hits(each.intact[rows] > 0, is_dark[:, :1], has_failed[:, :1], voltages)
        anywhere += _hits(is_beyond, is_dark, has_failed, voltages)
        causes.update(zip(is_beyond.nonzero()[1].tolist(), each.cause[rows][is_beyond].tolist(), strict=True))
        lost += each.is_lost.sum(axis=0)
        objective.append(np.where(each.has_failed[:, 0], np.nan, objective_value(monitor.problem, each.solutions)))
        if (
            count >= HOPELESS // (4 if monitor.security else 1)
            and proportion(anywhere[1, -1], count).low > 2 * max_risk
        ):
            break
    return Verification(max_risk, scenarios[:count], causes, lost, np.concatenate(objective), intact, anywhere)


def _hits(is_beyond: Bools, is_dark: Bools, has_failed: Bools, voltages: int) -> Ints:
    """The samples that violate each limit, a voltage, a rating, and anything: first among those whose intact grid has
    a solution, and then with each one that has a failure counted as a hit."""
    voltage, rating = (part.any(axis=1) for part in np.hsplit(is_beyond, [voltages]))
    hits = np.column_stack([is_beyond, voltage, rating, voltage | rating | is_dark.any(axis=1)])
    return np.array([hits[~has_failed[:, 0]].sum(axis=0), (hits | has_failed.any(axis=1, keepdims=True)).sum(axis=0)])
