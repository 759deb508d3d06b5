"""The cheapest schedule whose risk of any violation is within a limit, for one step.

Solve the OPF with margins; run its power flow on the search's samples; size the margins by the swings; repeat. The
cheapest schedule within the aim is then verified on fresh samples.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from asse_cli.arrays import Floats
from asse_cli.grid.outages import Elements
from asse_cli.problems.quantities import objective_value
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.schedule import Schedule
from asse_cli.problems.solutions import Solutions
from asse_cli.study.operation.exposure import INTACT
from asse_cli.study.operation.margins import Swings
from asse_cli.study.operation.scheduler import Scheduler
from asse_cli.study.operation.verification import Verification, verify

ROUGH_ROUNDS, ROUNDS, PATIENT_ROUNDS = (
    3,
    12,
    7,
)  # the first use an eighth of the samples; after the last, margins only grow
LOWER_AIMS = (1.0, 0.8, 0.6)  # one for each verification
CLOSE_BELOW, CLOSE_ABOVE = 0.85, 1.02  # of the aim: a risk between them ends the search
LEAST_LOADING = 0.1  # no rating is tightened further: see `_within_reach`
BUS_FLOWS = 50_000_000  # flows × buses that a study's verifications take together, within the limits below
FEWEST_HITS, MOST_HITS = 400, 2500  # that a verification would see at `max_risk`
MOST_SAMPLES, MOST_SEARCHED = 1_000_000, 200_000


@dataclass(frozen=True)
class Step:
    """The time that a schedule is made for. `draw(count, number)` gives independent samples for each number: evenly
    spread ones for number 0, and else random ones."""

    mw: Floats  # (inputs,): their mean
    draw: Callable[[int, int], Scenarios]


@dataclass(frozen=True)
class Effort:
    max_risk: float
    verified: int  # samples

    @classmethod
    def of(cls, max_risk: float, scheduler: Scheduler, steps: int = 1) -> Self:
        each = steps * len(scheduler.problem.network.buses) * (1 + len(scheduler.monitor.security or ()))
        fewest = FEWEST_HITS // 2 if scheduler.monitor.security else FEWEST_HITS
        hits = min(max(0.6 * BUS_FLOWS / each * max_risk, fewest), MOST_HITS)
        return cls(max_risk, min(math.ceil(hits / max_risk), MOST_SAMPLES))

    @property
    def searched(self) -> int:
        return min(self.verified // 2, MOST_SEARCHED)

    @property
    def aim(self) -> float:
        """So far below the limit that the verification's interval is within it, but for a chance of a few percent."""
        error = math.sqrt(self.max_risk * (1 - self.max_risk) / self.verified)
        return max(self.max_risk - 4.5 * error, self.max_risk / 4)


@dataclass(frozen=True)
class Candidate:
    solution: Solutions  # of the OPF
    schedule: Schedule
    objective: float
    headroom: Floats  # (limits,)
    asked: Floats  # (limits,): the margins
    prices: Floats
    risk: float = 1.0  # on the search's samples


@dataclass(frozen=True)
class Found:
    candidate: Candidate
    verification: Verification
    least_cost: Candidate
    rounds: int


def search(scheduler: Scheduler, step: Step, effort: Effort, first: Solutions) -> Found:
    """`first` is the least-cost solution. If no schedule is verified, that of least risk is returned."""
    rounds, numbers = _Rounds(scheduler, step, effort, first), iter(range(1, 100))

    def verified(candidate: Candidate) -> Found:
        scenarios = step.draw(effort.verified, next(numbers))
        return Found(
            candidate,
            verify(scheduler, candidate.schedule, scenarios, effort.max_risk),
            rounds.least_cost,
            rounds.count,
        )

    found = verified(rounds.least_cost) if rounds.least_cost.risk <= effort.max_risk else None
    if found and found.verification.is_met:
        return found
    for share in LOWER_AIMS:
        aim = share * effort.aim
        tried = list(rounds.towards(aim))
        within = [each for each in tried if each.risk <= CLOSE_ABOVE * aim]
        best = (
            min(within, key=lambda each: each.objective)
            if within
            else min([rounds.least_cost, *tried], key=lambda each: each.risk)
        )
        if found is None or best is not found.candidate:
            latest = verified(best)
            found = min(filter(None, (latest, found)), key=lambda each: each.verification.risk.high)
        if found.verification.is_met or not within:
            break
    assert found
    return replace(found, rounds=rounds.count)


class _Rounds:
    def __init__(self, scheduler: Scheduler, step: Step, effort: Effort, first: Solutions) -> None:
        self._scheduler, self._mw, self._samples = scheduler, step.mw, step.draw(effort.searched, 0)
        self._rough, self.count = self._samples[: max(len(self._samples) // 8, min(len(self._samples), 64))], 0
        nothing = np.zeros(len(scheduler.monitor.resolution))
        self._weights: Floats | None = None
        elastic = scheduler.tightened.solve(step.mw, nothing)
        self._try(first, nothing, elastic.prices if elastic else nothing, self._rough)
        self.least_cost = self._latest

    def towards(self, aim: float) -> Iterator[Candidate]:
        """Those that were tried on all the samples."""
        for round_ in range(ROUNDS):
            margins, is_rough = self._margins(aim), self.count < ROUGH_ROUNDS
            if round_ >= PATIENT_ROUNDS and self._latest.risk > aim:
                margins = np.maximum(margins, self._latest.asked)
            if not (found := self._scheduler.tightened.solve(self._mw, margins)):
                return
            before, self.count = self._latest, self.count + 1
            self._try(found.solution, margins, found.prices, self._rough if is_rough else self._samples)
            if not is_rough:
                yield (latest := self._latest)
                is_close = CLOSE_BELOW * aim <= latest.risk <= CLOSE_ABOVE * aim
                is_stuck = round_ > ROUGH_ROUNDS and abs(latest.risk - before.risk) < 0.01 * abs(latest.risk - aim)
                if is_close or is_stuck:
                    return

    def _try(self, solution: Solutions, asked: Floats, prices: Floats, samples: Scenarios) -> None:
        scheduler = self._scheduler
        schedule, objective = scheduler.schedule_of(solution, self._mw), objective_value(scheduler.opf, solution)
        headroom = np.nan_to_num(-scheduler.monitor.excesses(solution)[0], nan=np.inf, posinf=np.inf)
        self._swings = Swings.of(scheduler.monitor, scheduler.flows_under(schedule), samples, headroom)
        self._latest = Candidate(solution, schedule, float(objective[0]), headroom, asked, prices, self._swings.risk)

    def _margins(self, aim: float) -> Floats:
        latest, resolution = self._latest, self._scheduler.monitor.resolution
        weights = self._swings.weights(latest.prices)
        self._weights = weights if self._weights is None else np.sqrt(weights * self._weights)
        is_held, is_missed = latest.headroom < latest.asked + 2 * resolution, latest.headroom < latest.asked
        needed = self._swings.allocate(self._weights, is_held, is_missed, aim)
        return self._within_reach((needed - resolution).clip(0))

    def _within_reach(self, margins: Floats) -> Floats:
        """A branch may take on so much when another fails that unloading it alone is no help. The other is then
        unloaded too, by the share that the first cannot give."""
        network, security = self._scheduler.problem.network, self._scheduler.monitor.security
        buses = len(network.buses)
        voltages, ratings, cause = (
            margins[: 2 * buses].reshape(2, -1),
            margins[2 * buses :],
            self._swings.cause[2 * buses :],
        )
        band = (network.buses.vmax - network.buses.vmin).clip(0)
        voltages *= np.minimum(1, 0.95 * band / voltages.sum(axis=0).clip(1e-12))
        wanted, loading = ratings.copy(), 1 - self._latest.headroom[2 * buses :]
        for branch in np.flatnonzero((wanted > 0.5) & (cause != INTACT)).tolist():
            assert security
            failed = Elements(network).split(security.out[[cause[branch]]].toarray()[0])[1] & np.isfinite(loading)
            ratings[failed] = np.maximum(ratings, 1 - loading * (1 - LEAST_LOADING) / wanted[branch])[failed]
        return np.r_[voltages.ravel(), ratings.clip(0, 1 - LEAST_LOADING)]
