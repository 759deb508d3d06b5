"""Rounds of the search: solve the OPF with margins, run its power flow on the samples, and size the margins anew."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from asse_cli.arrays import Bools, Floats
from asse_cli.problems.quantities import objective_value
from asse_cli.problems.scenarios import Scenarios
from asse_cli.problems.schedule import Schedule
from asse_cli.problems.solutions import Solutions
from asse_cli.study.blocks import blocks
from asse_cli.study.operation.cuts import CutPairs, cuts_for
from asse_cli.study.operation.descent import Descent
from asse_cli.study.operation.exposure import BUS_FLOWS
from asse_cli.study.operation.margins import Swings
from asse_cli.study.operation.scheduler import Scheduler

ROUNDS = 20
ROUGH_ROUNDS = 3  # these use an eighth of the samples, as do all while the risk is far above the aim
PATIENT_ROUNDS = 4  # after so many on all the samples, margins only grow; after as many again, the search ends
CLOSE_BELOW, CLOSE_ABOVE, FAR = 0.85, 1.02, 2.0  # of the aim: a risk between the first two ends the search
SHORTEST_REACH = 0.05
STALE_ROUNDS = 6  # in a row that find nothing safer, far above the aim, end the search
DESCENT_REACH = 4.0  # of the aim: the most risk from which a descent is tried
MOST_MARGIN = 0.9  # of a rating, or of the range of a voltage
LEAST_PRICE = 1e-9  # of the objective: a margin whose whole unit costs less holds nothing back


@dataclass(frozen=True)
class Asked:
    """What the OPF made of the margins. Arrays are (limits,), and a cut counts for its branch."""

    margins: Floats  # from the worst that the inputs' mean gives, under any contingency
    drops: Floats  # what was added for a voltage's move under its worst contingency
    prices: Floats
    is_missed: Bools
    pairs: CutPairs  # those whose cuts have held a schedule back


@dataclass(frozen=True)
class Candidate:
    schedule: Schedule
    objective: float
    asked: Asked
    intact_headroom: Floats  # (limits,), at the inputs' mean
    after: Floats  # (contingencies, limits): the excesses there
    swings: Swings
    risk: float  # on the search's samples

    @property
    def prices(self) -> Floats:
        return self.asked.prices


class Rounds:
    """Each starts from `base`. Where margins that reach for the aim at once are missed, and the risk rises, the next
    round reaches half as far, as in a trust-region method."""

    def __init__(self, scheduler: Scheduler, mw: Floats, samples: Scenarios, first: Solutions) -> None:
        self._scheduler, self._mw, self._samples, self.count = scheduler, mw, samples, 0
        self._rough, nothing = samples[: max(len(samples) // 8, 256)], np.zeros(len(scheduler.monitor.resolution))
        elastic, no_pairs = scheduler.tightened.solve(mw, nothing), CutPairs(*np.zeros((2, 0), np.int64))
        asked = Asked(
            nothing,
            nothing,
            _significant(elastic.prices, first, scheduler) if elastic else nothing,
            nothing > 0,
            no_pairs,
        )
        self.base = self.safest = self._try(first, asked, self._rough)
        self._weights = self.base.swings.weights(asked.prices)

    def towards(self, aim: float) -> Iterator[Candidate]:
        """Those that were tried on all the samples."""
        reach, in_full, stale = 1.0, 0, 0
        for _ in range(ROUNDS):
            base, self.count, has_improved = self.base, self.count + 1, False
            least_danger = _danger(self.safest)
            margins = self._margins(aim * max(1, base.risk / aim) ** (1 - reach))
            if in_full >= PATIENT_ROUNDS and base.risk > aim:
                margins = np.maximum(margins, base.asked.margins)
            if found := self._optimise(margins):
                is_rough = self.count <= ROUGH_ROUNDS or base.risk > FAR * aim
                latest = self._try(*found, self._rough if is_rough else self._samples)
                has_improved = self._take(latest, aim)
                if not is_rough:
                    in_full += 1
                    yield latest
                    if CLOSE_BELOW * aim <= latest.risk <= CLOSE_ABOVE * aim or in_full == 2 * PATIENT_ROUNDS:
                        return
            reach = min(1, 1.5 * reach) if has_improved else reach / 2
            stale = stale + 1 if _danger(self.safest) > max(0.99 * least_danger, FAR * aim) else 0
            if reach < SHORTEST_REACH or stale == STALE_ROUNDS:
                return

    def descended(self, start: Candidate, aim: float) -> Candidate | None:
        """From one that margins could not bring to the aim. Its `pg` are then made to balance the inputs' mean."""
        scheduler = self._scheduler
        if start.risk > DESCENT_REACH * aim or not Descent.suits(scheduler):
            return None
        schedule = Descent(scheduler, start.schedule, start.swings, self._samples).towards(aim)
        flow = scheduler.flows_under(schedule).solve(Scenarios.of(self._mw[None]))
        if flow.failures[0]:
            return None
        self.count += 1
        return self._try(flow, start.asked, self._samples, replace(schedule, pg_mw=flow.pg_mw))

    def _take(self, latest: Candidate, aim: float) -> bool:
        """Whether it is progress."""
        base, self.safest = self.base, min(self.safest, latest, key=_danger)
        self._weights = np.sqrt(self._weights * latest.swings.weights(latest.prices))
        is_as_asked = not latest.asked.is_missed.any()
        if is_as_asked or latest.risk <= FAR * aim or _danger(latest) <= _danger(base):
            self.base = latest
        return is_as_asked or latest.risk <= FAR * aim or _danger(latest) < 0.98 * _danger(base)

    def _margins(self, aim: float) -> Floats:
        base, resolution = self.base, self._scheduler.monitor.resolution
        is_held = (base.prices > 0) | (base.swings.headroom < base.asked.margins + 2 * resolution)
        return (base.swings.allocate(self._weights, is_held, base.asked.is_missed, aim) - resolution).clip(0)

    def _optimise(self, margins: Floats) -> tuple[Solutions, Asked] | None:
        """After a contingency, a voltage is taken to move as it does now, and a loading to be linear in pg."""
        scheduler, base, buses = self._scheduler, self.base, self._scheduler.problem.network.buses
        voltages, is_finite = 2 * len(buses), np.isfinite(base.intact_headroom)
        drops = np.subtract(base.intact_headroom, base.swings.headroom, np.zeros(len(margins)), where=is_finite)
        drops = np.maximum(drops, (drops + base.asked.drops) / 2) * (np.arange(len(margins)) < voltages)
        own = (margins + drops).clip(0, MOST_MARGIN)
        both = own[:voltages].reshape(2, -1)
        both *= np.minimum(1, MOST_MARGIN * (buses.vmax - buses.vmin).clip(0) / both.sum(axis=0).clip(1e-12))
        pairs, cuts, per_excess = base.asked.pairs, None, np.zeros(0)
        if scheduler.monitor.security:
            excesses = (base.after + margins + scheduler.monitor.resolution)[:, voltages:]
            if len((pairs := CutPairs.chosen(excesses, pairs)).branch):
                cuts, per_excess = cuts_for(
                    scheduler.monitor, base.schedule, pairs, excesses[pairs.contingency, pairs.branch]
                )
        if not (found := scheduler.tightened.solve(self._mw, own, cuts)):
            return None
        cut_prices = _significant(found.cut_prices * per_excess, found.solution, scheduler)
        prices = _significant(found.prices, found.solution, scheduler) + np.bincount(
            voltages + pairs.branch, cut_prices, len(own)
        )
        is_missed = found.is_missed | (np.bincount(voltages + pairs.branch, found.cut_is_missed, len(own)) > 0)
        was_kept = np.isin(pairs.keys(len(own)), base.asked.pairs.keys(len(own)))
        return found.solution, Asked(margins, drops, prices, is_missed, pairs[was_kept | (cut_prices > 0)])

    def _try(
        self, solution: Solutions, asked: Asked, samples: Scenarios, schedule: Schedule | None = None
    ) -> Candidate:
        """`solution` is the state at the inputs' mean, which gives the schedule if none is given."""
        scheduler, monitor = self._scheduler, self._scheduler.monitor
        schedule, objective = (
            schedule or scheduler.schedule_of(solution, self._mw),
            objective_value(scheduler.opf, solution),
        )
        solver, intact, at_mean = (
            scheduler.flows_under(schedule),
            monitor.excesses(solution),
            Scenarios.of(self._mw[None]),
        )
        chosen = np.arange(len(monitor.security or ()))
        after = [
            monitor.after(solver, at_mean, chosen[some])[0][:, 0]
            for some in blocks(len(chosen), solution.vm.size, BUS_FLOWS)
        ]
        every = np.vstack([intact, *after])
        headroom, intact_headroom = (
            np.where(np.isnan(each), np.inf, -each) for each in (np.fmax.reduce(every), intact[0])
        )
        swings = Swings.of(monitor, solver, samples, headroom)
        return Candidate(schedule, float(objective[0]), asked, intact_headroom, every[1:], swings, swings.risk)


def _danger(candidate: Candidate) -> float:
    """Its risk, and where that is certain, how far past their limits the inputs' mean goes."""
    return candidate.risk + (candidate.risk == 1) * float((-candidate.swings.headroom).clip(0).sum())


def _significant(prices: Floats, solution: Solutions, scheduler: Scheduler) -> Floats:
    """An interior-point method leaves a trace of a price on every limit."""
    return np.where(prices > LEAST_PRICE * abs(objective_value(scheduler.opf, solution)), prices, 0.0)
